"""Growing a dense state from a basis word: small clusters first, then ever larger joins."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from quditir.backends.simulator.clusters.cuts import Half
from quditir.backends.simulator.clusters.joining import joined
from quditir.backends.simulator.clusters.order import joining_late
from quditir.backends.simulator.clusters.search import CutSearch
from quditir.backends.simulator.clusters.small import Levels, SmallCircuit
from quditir.backends.simulator.clusters.terms import fewer_terms
from quditir.backends.simulator.norms import weight_of
from quditir.backends.simulator.stages.stage import Values
from quditir.backends.simulator.states import DenseState, Layout
from quditir.ir.operations import Operation
from quditir.ir.wires import Wire

_ANY_ORDER = 2**13  # amplitudes; a gate on fewer takes about the same time on any cluster
_ALWAYS_UNCUT = 2**14  # amplitudes
# Past either of these, gates on the whole cluster cost more than it takes to plan a cut.
_LARGEST_UNCUT = 2**18  # amplitudes
_MOST_WORK_UNCUT = 2**24  # amplitudes scaled


class Growth:
    """A plan for some operations that are all `is_small`. The caller applies `left_over`."""

    def __init__(self, layout: Layout, ops: Sequence[Operation]) -> None:
        self._layout, self._uncut = layout, SmallCircuit(ops)
        self._halves: list[GrownHalf] = []
        self.left_over: list[Operation] = []
        if layout.size <= _ANY_ORDER:
            return
        if layout.size <= _LARGEST_UNCUT:
            ordered, work = joining_late(ops)
            if layout.size <= _ALWAYS_UNCUT or work <= _MOST_WORK_UNCUT:
                self._uncut = SmallCircuit(ordered)
                return
        halves, bonds, self.left_over = CutSearch(layout.wires, ops).for_joining()
        self._halves = [GrownHalf(half, bonds) for half in halves]

    def run(self, start: Levels, values: Values, dtype: Any) -> tuple[DenseState, float]:
        """The state, and its squared norm."""
        if not self._halves:
            clusters = self._uncut.run(start, values)
            amplitudes = clusters.amplitudes(self._layout.wires).astype(dtype, copy=False)
            return DenseState(self._layout, amplitudes), weight_of(amplitudes)
        first, second = (half.run(start, values, dtype) for half in self._halves)
        smaller = min(first, second, key=len)
        smaller *= smaller.shape[1] ** 0.5  # each bond's Hadamard divided it by the root of 2
        first, second = fewer_terms(first, second)
        return joined(self._layout, self._halves[0].wires, first, second, dtype)


class GrownHalf:
    """One side of a cut, with the bonds as its last wires."""

    def __init__(self, half: Half, bonds: list[Wire]) -> None:
        from quditir.backends.simulator.dense.engine import DenseRun

        layout = Layout([*half.wires, *bonds])
        self.wires, self._terms = half.wires, 2 ** len(bonds)
        self._growth = Growth(layout, half.ops)
        left_over = self._growth.left_over
        self._rest = DenseRun(left_over, layout) if left_over else None

    def run(self, start: Levels, values: Values, dtype: Any) -> Any:
        """A row for each word of the wires, and a column for each word of the bonds."""
        state, _ = self._growth.run(start, values, dtype)
        if self._rest:
            self._rest.apply(state, values)
        return state.amplitudes.reshape(-1, self._terms)
