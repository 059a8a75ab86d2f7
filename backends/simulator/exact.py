"""Exact evolution: one exponential of the sum of a Trotter program's terms.

The basis is all that the terms reach from the initial state, which for a gauge theory is its
physical sector.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from quditir.backends.simulator.engines import Engine
from quditir.backends.simulator.expectations import kept_start
from quditir.backends.simulator.hamiltonians import Hamiltonian
from quditir.backends.simulator.initial import initial_state as make_state
from quditir.backends.simulator.norms import require_same_norm, run_checked, total_weight
from quditir.backends.simulator.promises import require_start
from quditir.backends.simulator.results import Result
from quditir.backends.simulator.states import Layout, SparseState, State
from quditir.backends.simulator.trajectories.plan import without_noise
from quditir.diagnostics import QuditirError
from quditir.ir.checker import check
from quditir.ir.meaning import expanded, parts_of
from quditir.ir.operations import Operation, Repeat
from quditir.ir.program import Program, walk
from quditir.ir.unrolling import conserved_promises, inlined

_LONGEST = 1e7  # the norm of the exponent, to which the time taken is proportional


def evolve_exactly(
    program: Program, params: Mapping[str, float] | None = None, *, initial_state: Any = None
) -> Result:
    """The limit of `program` as its `electric`, `plaquette` and `evolve` steps get finer.

    Any operations that come before the first of those prepare the state. Noise is left out.

    >>> coarse, fine = (quditir.Lattice.ladder(1).program(3, steps) for steps in (1, 500))
    >>> exact = quditir.evolve_exactly(coarse).observables["face_a"]
    >>> abs(exact - quditir.simulate(fine).observables["face_a"]) < 1e-3
    True
    """
    return ExactEvolution(program).run(params, initial_state=initial_state)


class ExactEvolution:
    """Keeps the basis and the matrix's pattern for as long as the initial support stays."""

    def __init__(self, program: Program) -> None:
        check(program)
        program = without_noise(program)
        if other := program.first_not_unitary:
            message = f"exact evolution leaves noise out, but cannot follow {other.count_name}"
            raise QuditirError(message, other.location)
        body = tuple(
            expanded(inlined(program), lambda op: None if op.is_evolution else parts_of(op))
        )
        evolves = [any(op.is_evolution for op in walk([top])) for top in body]
        if not any(evolves):
            raise QuditirError(
                "exact evolution needs electric, plaquette or evolve steps, and this program has "
                "none; if it was compiled, give the source program instead"
            )
        start = evolves.index(True)
        self._program, self._layout = program, Layout(program.wires)
        self._prepare = Engine(replace(program, body=body[:start]), self._layout, "sparse")
        self.counts: dict[Operation, int] = defaultdict(int)
        for term, count in _terms(body[start:], 1):
            self.counts[term] += count
        self._vertices = conserved_promises(program)
        self._matrix: Hamiltonian | None = None

    def initial(self, given: Any) -> State:
        return make_state(given, self._program.inputs, self._prepare)

    def prepared(self, state: State, values: Mapping[str, float]) -> SparseState:
        """The state that the first step finds."""
        require_start(self._program, state)
        state = run_checked(self._prepare, state, values)
        assert isinstance(state, SparseState)
        return state

    def run(
        self, params: Mapping[str, float] | None = None, *, initial_state: Any = None
    ) -> Result:
        from scipy.sparse.linalg import expm_multiply

        program = self._program
        program.check_values(params)
        values = program.values(params)
        initial = self.initial(initial_state)
        kept = kept_start(program, initial)
        start = self.prepared(initial, values)
        if self._matrix is None or not np.array_equal(self._matrix.seeds, start.keys):
            self._matrix = Hamiltonian(self.counts, self._layout, start.keys)
        exponent = self._matrix.at(values)
        if not (size := abs(exponent).sum(axis=0).max()) < _LONGEST:
            raise QuditirError(
                f"the exact exponent has norm {size:.3g}, past the limit of {_LONGEST:.0e}"
            )
        vector = np.zeros(exponent.shape[0], dtype=np.complex128)
        vector[: len(start.keys)] = start.amplitudes
        end = SparseState(self._layout, self._matrix.basis, expm_multiply(-1j * exponent, vector))
        require_same_norm(total_weight(start), total_weight(end), 1e-9 + 1e-14 * size)
        return Result(program, values, end, self._vertices, kept)


def _terms(body: Iterable[Operation], count: int) -> Iterator[tuple[Operation, int]]:
    for op in body:
        if isinstance(op, Repeat):
            yield from _terms(op.body, count * op.count)
        elif op.is_evolution:
            yield op, count
        else:
            raise QuditirError(
                f"exact evolution sums electric, plaquette and evolve steps, and cannot take "
                f"{op.count_name} among them",
                op.location,
            )
