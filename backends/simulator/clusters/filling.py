"""Seeing from a circuit's first gates that its state fills up, with no run of an engine."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from quditir.backends.simulator.clusters.small import Levels, SmallCircuit
from quditir.backends.simulator.clusters.wiring import moved_wires, size_of
from quditir.backends.simulator.stages.stage import Values
from quditir.ir.operations import Gate, Operation
from quditir.ir.program import walk
from quditir.ir.wires import Wire

_OPERATIONS_PER_WIRE = 6  # that are looked at, so that a sparse circuit loses next to no time
_ENOUGH = 2**31  # words; no sparse state holds so many


class Filling:
    """Runs what it can of `opening`, the start of `body`, on single wires, and then on pairs.

    In a wide circuit it tries the first few wires before all of them, since they may be enough.
    """

    def __init__(
        self, opening: Sequence[Operation], body: Sequence[Operation], wires: Sequence[Wire]
    ) -> None:
        opening = opening[: _OPERATIONS_PER_WIRE * len(wires)]
        self._trials = [_Trial(opening, body, wires, most_wires) for most_wires in (1, 2)]
        few = next((n for n in range(len(wires)) if size_of(wires[:n]) > _ENOUGH), None)
        if few is not None:
            self._trials.insert(0, _Trial(opening, body, wires[:few], 1))

    def passes(self, most: int, start: Levels, values: Values) -> bool:
        """Whether those operations alone occupy more than `most` basis states."""
        return any(trial.passes(most, start, values) for trial in self._trials)


@dataclass
class _Trial:
    opening: Sequence[Operation]
    body: Sequence[Operation]
    wires: Sequence[Wire]  # those that it may use
    most_wires: int  # in a cluster

    def passes(self, most: int, start: Levels, values: Values) -> bool:
        if self._bound <= most or self._all.run(start, values).occupied() <= most:
            return False
        return self._lasting is self._all or self._lasting.run(start, values).occupied() > most

    @cached_property
    def _all(self) -> SmallCircuit:
        return self._taken(avoided=set())

    @cached_property
    def _bound(self) -> int:
        """The most basis states that its operations could occupy."""
        mixing = [op for op in self._all.ops if not (isinstance(op, Gate) and op.name == "x")]
        return size_of({wire for op in mixing if moved_wires(op) for wire in op.wires})

    @cached_property
    def _lasting(self) -> SmallCircuit:
        """The sparse engine may undo a change of basis before it opens the next, and stay thin."""
        openers, own = _changes_of_basis(self._all.ops), set(self.wires)
        changes = _changes_of_basis(walk(self.body))
        counts = Counter(_signature(gate) for gate in changes if gate.target in own)
        # A Hadamard is its own inverse, so it must come twice.
        undone = {op for op in openers if counts[_inverse_signature(op)] > (op.angle is None)}
        return self._taken(avoided=undone) if undone else self._all

    def _taken(self, avoided: set[Gate]) -> SmallCircuit:
        cluster_of: dict[Wire, Sequence[Wire]] = {}
        free, taken = set(self.wires), []
        for op in self.opening:
            wires = op.wires
            is_avoided = avoided and isinstance(op, Gate) and op in avoided
            if is_avoided or not free.issuperset(wires):
                free.difference_update(wires)
            elif len(wires) < 2:
                taken.append(op)
            elif len({w for at in wires for w in cluster_of.get(at, [at])}) <= self.most_wires:
                cluster_of.update(dict.fromkeys(wires, wires))
                taken.append(op)
            else:
                free.difference_update(wires)
            if not free:
                break
        return SmallCircuit(taken)


def _changes_of_basis(ops: Iterable[Operation]) -> list[Gate]:
    return [op for op in ops if isinstance(op, Gate) and op.name in ("h", "rx", "ry")]


def _signature(gate: Gate) -> object:
    return gate.name, gate.levels, gate.target, gate.angle


def _inverse_signature(gate: Gate) -> object:
    return gate.name, gate.levels, gate.target, None if gate.angle is None else -gate.angle
