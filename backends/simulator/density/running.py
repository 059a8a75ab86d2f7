"""From an initial state to a result, by the density engine."""

from __future__ import annotations

import threading
from collections.abc import Sequence
from dataclasses import replace
from math import prod
from typing import Any

import numpy as np

from quditir.backends.simulator.density.engine import DensityRun
from quditir.backends.simulator.density.mixed import Mixed, total
from quditir.backends.simulator.density.reading import MixedReader
from quditir.backends.simulator.engines import Engine
from quditir.backends.simulator.initial import format_word
from quditir.backends.simulator.initial import initial_state as make_state
from quditir.backends.simulator.mixed import MixedResult, Summary
from quditir.backends.simulator.promises import broken, require_start, stray
from quditir.backends.simulator.stages.stage import Amplitudes, Values
from quditir.backends.simulator.states import Layout, State
from quditir.backends.simulator.system.machine import require_memory
from quditir.diagnostics import QuditirError, unknown
from quditir.ir.constraints import Constraint
from quditir.ir.program import Program
from quditir.ir.wires import Word

_NOTHING = 1e-14  # probabilities add here, and not amplitudes, so rounding leaves this much


class DensityResult(MixedResult):
    """A `MixedResult` of the density engine, which is exact and has the matrix itself.

    >>> result = quditir.simulate(quditir.parse("qudit<2> q; h<0,1> q; dephase(0.25) q;"),
    ...                           engine="density")
    >>> result.density_matrix().real.round(6).tolist()
    [[0.5, 0.25], [0.25, 0.5]]
    """

    def __init__(
        self, program: Program, values: Values, summary: Summary, branches: dict[Word, Mixed]
    ) -> None:
        super().__init__(program, values, summary, lambda: _diagonal(total(branches.values())))
        digits: Sequence[Any] = program.digits
        self._branches = {format_word(word, digits): state for word, state in branches.items()}

    def density_matrix(self, digits: str | None = None) -> Amplitudes:
        """The matrix over the data wires, with the auxiliaries traced out.

        Given a word of `digit_probabilities`, it is the matrix of the runs that end with that word.
        Its trace is 1, less any weight above a wire's levels on a wider site.
        """
        if digits is not None and digits not in self._branches:
            raise QuditirError(unknown("outcome", str(digits), self._branches))
        state = total(self._branches.values()) if digits is None else self._branches[digits]
        sites, size = self._sites, prod(wire.dim for wire in self._sites)
        require_memory(16 * size**2, f"a density matrix over {len(sites)} wires")
        state = state.traced([wire for wire in self._program.wires if wire not in sites.values()])
        scale = 1 / state.trace
        state = state.only(~stray(self._program, state.entries()))
        occupied: Amplitudes = scale * state.matrix
        at = state.entries().index(sites)
        if np.array_equal(at, np.arange(size)):
            return occupied
        matrix = np.zeros((size, size), dtype=np.complex128)
        matrix[np.ix_(at, at)] = occupied
        return matrix


def _diagonal(state: Mixed) -> State:
    diagonal = state.diagonal()
    occurs = state.weights > _NOTHING
    return replace(diagonal, keys=diagonal.keys[occurs], amplitudes=diagonal.amplitudes[occurs])


class Densities:
    """One program, prepared to run at many parameter values. It answers as `Trajectories` does.

    `promises` are the conserved laws that the final state is checked against.
    """

    def __init__(
        self,
        program: Program,
        promises: Sequence[Constraint],
        *,
        postselect: bool,
        most_words: int | None = None,
    ) -> None:
        self._program, self._promises, self._postselect = program, promises, postselect
        self._run, self._lock = DensityRun(program, most_words=most_words), threading.Lock()

    def start(self, initial_state: Any) -> State:
        engine = Engine(Program(), Layout(self._program.wires), "sparse")
        state = make_state(initial_state, self._program.inputs, engine)
        require_start(self._program, state)
        norm = np.linalg.norm(state.amplitudes)
        return replace(state, amplitudes=state.amplitudes / norm)

    def run(self, values: Values, start: State) -> DensityResult:
        program = self._program
        with self._lock:  # the caches belong to one run at a time
            ends = self._run.run(values, start)
        branches = {word: self._selected(state) for word, state in ends}
        branches = {word: state for word, state in branches.items() if state.trace > 0}
        kept = sum(state.trace for state in branches.values())
        if not kept > _NOTHING:
            raise QuditirError("the run keeps no shot: post-selection discards them all")
        scale = 1 / kept if abs(kept - 1) > _NOTHING else 1  # rounding is not worth a copy
        branches = {
            word: state.scaled(scale)
            for word, state in branches.items()
            if state.trace > _NOTHING * kept
        }
        state = total(branches.values())
        entries, weights = state.entries(), state.weights
        observables = MixedReader(program, values, state, start).observables()
        unphysical = float(weights[broken(self._promises, entries, program.outputs)].sum())
        summary = Summary(
            engine="density",
            observables=observables,
            errors=dict.fromkeys(observables, 0.0),
            kept=1.0 if kept > 1 - 1e-12 else kept,
            aux_weight=float(weights[stray(program, entries)].sum()),
            unphysical_weight=unphysical if self._promises else None,
            digits={word: branch.trace for word, branch in branches.items()},
        )
        return DensityResult(program, values, summary, branches)

    def _selected(self, state: Mixed) -> Mixed:
        if not self._postselect:
            return state
        entries, program = state.entries(), self._program
        fails = stray(program, entries) | broken(self._promises, entries, program.outputs)
        return state.only(~fails)
