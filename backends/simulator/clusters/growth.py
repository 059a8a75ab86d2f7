"""Growing a dense state from a basis word: small clusters first, then ever larger joins."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from quditir.backends.simulator.clusters.cuts import best_cut
from quditir.backends.simulator.clusters.joining import joined
from quditir.backends.simulator.clusters.order import joining_late
from quditir.backends.simulator.clusters.small import Levels, SmallClusters
from quditir.backends.simulator.norms import weight_of
from quditir.backends.simulator.stages.stage import Values
from quditir.backends.simulator.states import DenseState, Layout
from quditir.ir.operations import Operation
from quditir.ir.wires import Wire

# Past either of these, numpy's slower gates cost more than it takes to plan a cut.
_LARGEST_UNCUT = 2**17  # amplitudes
_MOST_WORK_UNCUT = 2**24  # amplitudes times operations
_ALWAYS_UNCUT = 2**14  # amplitudes


class Growth:
    """A plan for some operations that are all `is_small`. The caller applies `left_over`."""

    def __init__(self, layout: Layout, ops: Sequence[Operation]) -> None:
        self._layout, self._ops = layout, ops
        self._halves: list[_GrownHalf] = []
        self.left_over: list[Operation] = []
        if _is_worth_cutting(layout.size, len(ops)):
            halves, bonds, self.left_over = best_cut(layout.wires, ops)
            self._halves = [_GrownHalf(half.wires, bonds, half.ops) for half in halves]
        else:
            self._ops = joining_late(ops)

    def run(self, start: Levels, values: Values, dtype: Any) -> tuple[DenseState, float]:
        """The state, and its squared norm."""
        if not self._halves:
            clusters = SmallClusters(start, values)
            for op in self._ops:
                clusters.apply(op)
            amplitudes = clusters.amplitudes(self._layout.wires).astype(dtype, copy=False)
            return DenseState(self._layout, amplitudes), weight_of(amplitudes)
        first, second = (half.run(start, values, dtype) for half in self._halves)
        smaller = min(first, second, key=len)
        smaller *= smaller.shape[1] ** 0.5  # each bond's Hadamard divided it by the root of 2
        return joined(self._layout, self._halves[0].wires, first, second, dtype)


def _is_worth_cutting(size: int, operations: int) -> bool:
    return size > _ALWAYS_UNCUT and (size > _LARGEST_UNCUT or size * operations > _MOST_WORK_UNCUT)


class _GrownHalf:
    def __init__(self, wires: list[Wire], bonds: list[Wire], ops: Sequence[Operation]) -> None:
        from quditir.backends.simulator.dense.engine import DenseRun

        layout = Layout([*wires, *bonds])
        self.wires, self._terms, self._growth = wires, 2 ** len(bonds), Growth(layout, ops)
        left_over = self._growth.left_over
        self._rest = DenseRun(left_over, layout) if left_over else None

    def run(self, start: Levels, values: Values, dtype: Any) -> Any:
        """A row for each word of the wires, and a column for each word of the bonds."""
        state, _ = self._growth.run(start, values, dtype)
        if self._rest:
            self._rest.apply(state, values)
        return state.amplitudes.reshape(-1, self._terms)
