"""An order of the operations that has the same effect, and joins wires as late as it can."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from math import prod

from quditir.backends.simulator.clusters.wiring import moved_wires, size_of
from quditir.ir.operations import Gate, Operation
from quditir.ir.wires import Wire


def joining_late(ops: Sequence[Operation]) -> tuple[list[Operation], int]:
    """All that can run in the clusters as they are, then the smallest join, and so on.

    Also returns the work that this order takes, in amplitudes scaled.
    """
    spans = [op.wires for op in ops]
    followers: list[list[int]] = [[] for _ in ops]
    waiting_for = []
    for at, needs in enumerate(_needs(ops, spans)):
        waiting_for.append(len(needs))
        for earlier in needs:
            followers[earlier].append(at)
    clusters = _Sizes(wire for span in spans for wire in span)
    ready = [at for at, count in enumerate(waiting_for) if not count]
    joins: list[int] = []
    ordered, work = [], 0
    while ready or joins:
        if not ready:
            clusters.join(spans[min(joins, key=lambda at: clusters.joined_size(spans[at]))])
            ready, joins = joins, []
        at = ready.pop()
        if len(spans[at]) > 1 and clusters.are_apart(spans[at]):
            joins.append(at)
            continue
        ordered.append(ops[at])
        work += clusters.work_of(ops[at], spans[at])
        for later in followers[at]:
            waiting_for[later] -= 1
            if not waiting_for[later]:
                ready.append(later)
    return ordered, work


def _needs(ops: Sequence[Operation], spans: Sequence[Sequence[Wire]]) -> Iterator[list[int]]:
    """For each operation, the nearest earlier ones that it may not pass."""
    last_move: dict[Wire, int] = {}
    readers: dict[Wire, list[int]] = defaultdict(list)  # since the wire last moved
    for at, (op, wires) in enumerate(zip(ops, spans)):
        needs, moved = [], moved_wires(op)
        for wire in wires:
            if wire in last_move:
                needs.append(last_move[wire])
            if wire in moved:
                needs += readers.pop(wire, ())
                last_move[wire] = at
            else:
                readers[wire].append(at)
        yield needs


class _Sizes:
    """Clusters of wires, each known by one of its wires."""

    def __init__(self, wires: Iterable[Wire]) -> None:
        self._head = {wire: wire for wire in wires}
        self._size = {wire: wire.dim for wire in self._head}

    def are_apart(self, wires: Sequence[Wire]) -> bool:
        return len(set(map(self._head.get, wires))) > 1

    def work_of(self, op: Operation, wires: Sequence[Wire]) -> int:
        """How many amplitudes it changes. Mixing one counts as much as scaling three."""
        size = self._size[self._head[wires[0]]] if wires else 0
        if not isinstance(op, Gate):
            return size * (3 + size_of(wires) // 8)  # BLAS is quick with a matrix
        return size // size_of(wires) * len(op.levels) * (3 if moved_wires(op) else 1)

    def joined_size(self, wires: Sequence[Wire]) -> int:
        return prod(self._size[head] for head in {self._head[wire] for wire in wires})

    def join(self, wires: Sequence[Wire]) -> None:
        heads = {self._head[wire] for wire in wires}
        self._size[wires[0]] = self.joined_size(wires)
        self._head = {w: wires[0] if head in heads else head for w, head in self._head.items()}
