"""Seeing from a circuit's first gates that its state fills up, with no run of an engine."""

from __future__ import annotations

from collections import Counter
from collections.abc import Container, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import isclose, pi

from quditir.backends.simulator.clusters.small import Levels, SmallClusters
from quditir.backends.simulator.clusters.wiring import moved_wires, size_of
from quditir.backends.simulator.stages.stage import Values
from quditir.ir.angles import Angle, evaluate, params_of
from quditir.ir.operations import Gate, Operation
from quditir.ir.program import walk
from quditir.ir.wires import Wire

_OPERATIONS_PER_WIRE = 6  # that are looked at, so that a sparse circuit loses next to no time


class Filling:
    """Runs what it can of `opening`, the start of `body`, on single wires, and then on pairs."""

    def __init__(self, opening: Sequence[Operation], body: Sequence[Operation], wires: int) -> None:
        opening = opening[: _OPERATIONS_PER_WIRE * wires]
        self._trials = [_Trial(opening, body, most_wires) for most_wires in (1, 2)]

    def passes(self, most: int, start: Levels, values: Values) -> bool:
        """Whether those operations alone occupy more than `most` basis states."""
        for trial in self._trials:
            if trial.bound > most:
                clusters = SmallClusters(start, values)
                for op in trial.lasting:
                    clusters.apply(op)
                if clusters.occupied() > most:
                    return True
        return False


@dataclass
class _Trial:
    opening: Sequence[Operation]
    body: Sequence[Operation]
    most_wires: int  # in a cluster

    @cached_property
    def bound(self) -> int:
        """The most basis states that its operations could occupy."""
        mixing = [op for op in self._all if not (isinstance(op, Gate) and op.name == "x")]
        return size_of({wire for op in mixing if moved_wires(op) for wire in op.wires})

    @cached_property
    def lasting(self) -> list[Operation]:
        """The sparse engine may undo a change of basis before it opens the next, and stay thin."""
        if not any(map(_turn, self._all)):
            return self._all
        turns = Counter(map(_turn, walk(self.body)))
        return self._taken({turn for turn, count in turns.items() if turn and count > 1})

    @cached_property
    def _all(self) -> list[Operation]:
        return self._taken(())

    def _taken(self, avoided_turns: Container[object]) -> list[Operation]:
        cluster_of: dict[Wire, Sequence[Wire]] = {}
        stopped: set[Wire] = set()
        taken = []
        for op in self.opening:
            wires = op.wires
            if not stopped.isdisjoint(wires) or (avoided_turns and _turn(op) in avoided_turns):
                stopped.update(wires)
            elif len(wires) < 2:
                taken.append(op)
            elif len({w for at in wires for w in cluster_of.get(at, [at])}) <= self.most_wires:
                cluster_of.update(dict.fromkeys(wires, wires))
                taken.append(op)
            else:
                stopped.update(wires)
        return taken


def _turn(op: Operation) -> object:
    """What a Hadamard or a quarter turn has in common with its inverse; None for any other."""
    if not isinstance(op, Gate) or op.controls or op.name not in ("h", "rx", "ry"):
        return None
    return (op.name, op.levels, op.target) if op.angle is None or _is_quarter(op.angle) else None


def _is_quarter(angle: Angle) -> bool:
    if isinstance(angle, float):
        return isclose(abs(angle), pi / 2)
    return not params_of(angle) and isclose(abs(evaluate(angle, {})), pi / 2)
