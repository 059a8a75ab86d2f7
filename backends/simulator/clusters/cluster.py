"""One cluster: some wires with all of their operations, run from a basis word."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from quditir.backends.simulator.clusters.filling import Filling
from quditir.backends.simulator.clusters.growth import Growth
from quditir.backends.simulator.clusters.small import Levels, is_small
from quditir.backends.simulator.dense.blas import one_blas_thread
from quditir.backends.simulator.engines import Engine, Watcher
from quditir.backends.simulator.norms import require_same_norm, rounding_allowed, total_weight
from quditir.backends.simulator.stages.stage import Values
from quditir.backends.simulator.states import DenseState, SparseState, State
from quditir.ir.operations import Gate, Operation, Repeat

_LONGEST_OPENING = 1024  # operations; by then the gates have nearly always joined every wire
_ALWAYS_DENSE = 2**17  # amplitudes; the sparse engine would take longer to plan such a cluster
_FEW_LEFT_OVER = 16  # operations
# Unrolling a repeat saves work on the state, but each copy of a gate must then be planned.
_AMPLITUDES_PER_UNROLLED = 2**12


class Cluster:
    """The *opening* is the first operations of the body, which can run before wires are joined."""

    def __init__(self, engine: Engine) -> None:
        self.engine = engine

    def run(self, start: Levels, values: Values) -> State:
        most, turns_dense = self.engine.capacity()
        if turns_dense and self.fills(most, start, values):
            return self.grown(start, values)
        return self.stepped(start, values)

    def run_soonest(self, start: Levels, values: Values) -> State:
        """`run`, for a caller that does not mind if a small, thin state comes back dense."""
        is_tiny = self.engine.layout.size <= _ALWAYS_DENSE
        return self.grown(start, values) if is_tiny else self.run(start, values)

    def fills(self, most: int, start: Levels, values: Values) -> bool:
        """Whether the opening shows that the state takes more than `most` entries."""
        return self.engine.layout.size > most and self._filling.passes(most, start, values)

    @cached_property
    def is_shallow(self) -> bool:
        """Whether `grown` leaves next to nothing to do on the whole state."""
        is_all_opening = self._opening[1] == len(self.engine.body)
        return is_all_opening and len(self._plan[1].body) <= _FEW_LEFT_OVER

    def stepped(self, start: Levels, values: Values, watcher: Watcher | None = None) -> State:
        """The final state, with all the wires held together from the start."""
        engine, layout = self.engine, self.engine.layout
        keys = layout.pack({wire: start[wire] for wire in layout.wires if wire in start}, 1)
        word = SparseState(layout, keys, np.ones(1, dtype=np.complex128))
        state = engine.run(word, values, watcher)
        self.require_unit_norm(total_weight(state))
        return state

    def grown(self, start: Levels, values: Values) -> DenseState:
        """The final state, which must fit as a dense one, with the wires joined late."""
        growth, rest = self._plan
        with one_blas_thread():
            state, weight = growth.run(start, values, self.engine.dtype)
        if rest.body:
            rest.run(state, values)
            with one_blas_thread():
                weight = total_weight(state)
        self.require_unit_norm(weight)
        return state

    def require_unit_norm(self, weight: float) -> None:
        require_same_norm(1.0, weight, rounding_allowed(self.engine, self.engine.size))

    @cached_property
    def _filling(self) -> Filling:
        return Filling(self._opening[0], self.engine.body, self.engine.layout.wires)

    @cached_property
    def _plan(self) -> tuple[Growth, Engine]:
        (opening, taken), layout = self._opening, self.engine.layout
        growth = Growth(layout, opening)
        return growth, self.engine.on(layout, [*growth.left_over, *self.engine.body[taken:]])

    @cached_property
    def _opening(self) -> tuple[list[Operation], int]:
        """Its operations, and how many statements of the body they stand for."""
        ops: list[Operation] = []
        worth_unrolling = self.engine.layout.size // _AMPLITUDES_PER_UNROLLED
        for taken, op in enumerate(self.engine.body):
            room = _LONGEST_OPENING - len(ops)
            if room and isinstance(op, Gate):  # the usual case, which needs no more thought
                ops.append(op)
                continue
            parts = self._flat([op], min(room, worth_unrolling) if isinstance(op, Repeat) else room)
            if parts is None:
                return ops, taken
            ops += parts
        return ops, len(self.engine.body)

    def _flat(self, body: Sequence[Operation], room: int) -> list[Operation] | None:
        """`body` unrolled, or None if that takes more room or only an engine can run it."""
        ops: list[Operation] = []
        for op in body:
            if isinstance(op, Repeat):
                if (inner := self._flat(op.body, (room - len(ops)) // op.count)) is None:
                    return None
                ops += inner * op.count
            elif len(ops) < room and not self.engine.stops_at(op) and is_small(op):
                ops.append(op)
            else:
                return None
        return ops
