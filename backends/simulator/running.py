"""The simulator's public face."""

from __future__ import annotations

from collections.abc import Mapping
from math import prod
from typing import Any

import numpy as np

from quditir.backends.simulator.clusters.results import PiecewiseResult
from quditir.backends.simulator.clusters.routes import Routes
from quditir.backends.simulator.engines import Engine
from quditir.backends.simulator.expectations import kept_start
from quditir.backends.simulator.initial import initial_state as make_state
from quditir.backends.simulator.mixtures import MixedSimulator, Options
from quditir.backends.simulator.norms import run_checked
from quditir.backends.simulator.promises import require_kept, require_start, stray
from quditir.backends.simulator.results import Result
from quditir.backends.simulator.stages.stage import Amplitudes, Values, grid
from quditir.backends.simulator.states import Layout, SparseState, State
from quditir.backends.simulator.system.machine import require_memory
from quditir.diagnostics import QuditirError
from quditir.ir.checker import check
from quditir.ir.program import Program
from quditir.ir.starts import zero_promises
from quditir.ir.unrolling import conserved_promises
from quditir.ir.wires import Wire

Params = Mapping[str, float] | None


class Simulator:
    """A program, prepared once to be run at many parameter values and from many states.

    `engine` is `auto`, `sparse`, `dense` or `density`. `dtype` may be `complex64`, which halves a
    dense state. With `check_promises`, a run stops with an error at the first promise it breaks.

    A program that measures or is noisy gives a `MixedResult`: from its density matrix if that is
    small, or else from `trajectories`, which `seed` makes repeatable. `postselect` keeps only what
    ends with Gauss's law holding and the auxiliaries at level 0.

    >>> simulator = quditir.Simulator(quditir.parse("qudit<3> a, b; csum a, b;"))
    >>> [list(simulator.run(initial_state=word).probabilities()) for word in ("10", "22")]
    [['11'], ['21']]
    """

    def __init__(
        self,
        program: Program,
        *,
        engine: str = "auto",
        dtype: Any = "complex128",
        check_promises: bool = False,
        trajectories: int | None = None,
        seed: int | None = None,
        postselect: bool = False,
    ) -> None:
        check(program)
        self._program, self._checks = program, check_promises
        self._seed, self._vertices = seed, conserved_promises(program)
        self._mixed = None
        options = Options(engine, dtype, check_promises, trajectories, seed, postselect)
        if options.give_a_mixture(program):
            self._mixed = MixedSimulator(program, self._vertices, options)
            return
        self._routes = Routes(program, self._vertices, engine, dtype, check_promises)

    def run(self, params: Params = None, *, initial_state: Any = None) -> Result:
        """Run from a basis word, a mapping of words to amplitudes or a flat array; else from 0."""
        if self._mixed:
            return self._mixed.run(params, initial_state, self._seed)
        program = self._program
        program.check_values(params)
        values = program.values(params)
        state = make_state(initial_state, program.inputs, self._routes.engine)
        require_start(program, state, conserved_too=self._checks)
        with self._routes.lock:  # the engines' caches belong to one run at a time
            result = self._result(state, values)
        if self._checks:
            excused = program.error_bound(params) ** 2
            require_kept("that the auxiliaries end at level 0", result.aux_weight - excused, None)
        return result

    def _result(self, state: State, values: Values) -> Result:
        program, routes = self._program, self._routes
        start, word = kept_start(program, state), routes.word_of(state)
        if word is None:
            state = run_checked(routes.engine, state, values)
        elif isinstance(final := routes.run(word, values), State):
            state = final
        else:
            return PiecewiseResult(program, values, final, self._vertices, word)
        return Result(program, values, state, self._vertices, start)


def simulate(
    program: Program,
    params: Params = None,
    *,
    initial_state: Any = None,
    engine: str = "auto",
    dtype: Any = "complex128",
    check_promises: bool = False,
    trajectories: int | None = None,
    seed: int | None = None,
    postselect: bool = False,
) -> Result:
    """Run `program`, at any stage of lowering, once. See `Simulator` for the options.

    >>> program = quditir.parse("param t; qudit<3> q; ry<0,2>(t) q; observe top = P<2> q;")
    >>> round(quditir.simulate(program, {"t": numpy.pi / 2}).observables["top"], 6)
    0.5
    """
    simulator = Simulator(
        program,
        engine=engine,
        dtype=dtype,
        check_promises=check_promises,
        trajectories=trajectories,
        seed=seed,
        postselect=postselect,
    )
    return simulator.run(params, initial_state=initial_state)


def unitary(program: Program, params: Params = None) -> Amplitudes:
    """The matrix of a small program over the wires that are not auxiliaries.

    >>> quditir.unitary(quditir.parse("qudit<3> q; shift q;")).real.round().astype(int)
    array([[0, 0, 1],
           [1, 0, 0],
           [0, 1, 0]])
    """
    check(program)
    program.check_values(params)
    if other := program.first_not_unitary:
        message = f"the program has no unitary: {other.count_name} is not unitary"
        raise QuditirError(message, other.location)
    if promises := zero_promises(program):
        raise QuditirError(
            f"the program has no unitary: it holds only under the promise {promises[0].description}"
        )
    wires = program.data_wires
    size = prod(wire.dim for wire in wires)
    require_memory(48 * size * size, f"the unitary of {len(wires)} wires")
    # All columns run at once, each marked by the level of a wire that nothing touches.
    column = Wire("", None, size)
    layout = Layout([*program.wires, column])
    words = grid([range(wire.dim) for wire in wires])
    keys = layout.pack(
        {**dict(zip(program.inputs.values(), words.T)), column: np.arange(size)}, size
    )
    start = SparseState(layout, keys, np.ones(size, dtype=np.complex128))
    matrix = np.zeros(size * size, dtype=np.complex128)
    for entries in run_checked(Engine(program, layout), start, program.values(params)).entries():
        clean = ~stray(program, entries)
        matrix[entries.index({**program.outputs, column: column})[clean]] = entries.amplitudes[
            clean
        ]
    return matrix.reshape(size, size)
