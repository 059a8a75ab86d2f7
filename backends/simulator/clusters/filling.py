"""Seeing from a circuit's first gates that its state fills up, with no run of an engine."""

from __future__ import annotations

from collections import Counter
from collections.abc import Container, Sequence
from functools import cached_property
from math import isclose, pi

from quditir.backends.simulator.clusters.small import Levels, SmallClusters
from quditir.backends.simulator.clusters.wiring import moved_wires, size_of
from quditir.backends.simulator.stages.stage import Values
from quditir.ir.angles import Angle, evaluate, params_of
from quditir.ir.operations import Gate, Operation
from quditir.ir.wires import Wire

_OPERATIONS_PER_WIRE = 6  # that are looked at, so that a sparse circuit loses next to no time
_MOST_WIRES = 2  # in a cluster


class Filling:
    """Runs what it can of `opening`, the first operations of `body`, on wires and pairs alone."""

    def __init__(self, opening: Sequence[Operation], body: Sequence[Operation], wires: int) -> None:
        self._opening, self._body = opening[: _OPERATIONS_PER_WIRE * wires], body

    def passes(self, most: int, start: Levels, values: Values) -> bool:
        """Whether those operations alone occupy more than `most` basis states."""
        if self._bound <= most:
            return False
        clusters = SmallClusters(start, values)
        for op in self._lasting:
            clusters.apply(op)
        return clusters.occupied() > most

    @cached_property
    def _bound(self) -> int:
        mixing = [op for op in self._in_pairs(()) if not (isinstance(op, Gate) and op.name == "x")]
        return size_of({wire for op in mixing if moved_wires(op) for wire in op.wires})

    @cached_property
    def _lasting(self) -> list[Operation]:
        """The sparse engine may undo a change of basis before it opens the next, and stay thin."""
        turns = Counter(map(_turn, self._body))
        return self._in_pairs({turn for turn, count in turns.items() if turn and count > 1})

    def _in_pairs(self, avoided_turns: Container[object]) -> list[Operation]:
        cluster_of: dict[Wire, frozenset[Wire]] = {}
        stopped: set[Wire] = set()
        taken = []
        for op in self._opening:
            wires = op.wires
            if stopped.isdisjoint(wires):
                cluster = frozenset(wires).union(*(cluster_of.get(wire, ()) for wire in wires))
                if len(cluster) <= _MOST_WIRES and _turn(op) not in avoided_turns:
                    cluster_of.update(dict.fromkeys(cluster, cluster))
                    taken.append(op)
                    continue
            stopped.update(wires)
        return taken


def _turn(op: Operation) -> object:
    """What a Hadamard or a quarter turn has in common with its inverse; None for any other."""
    if not isinstance(op, Gate) or op.controls or op.name not in ("h", "rx", "ry"):
        return None
    return (op.name, op.levels, op.target) if op.angle is None or _is_quarter(op.angle) else None


def _is_quarter(angle: Angle) -> bool:
    return not params_of(angle) and isclose(abs(evaluate(angle, {})), pi / 2)
