"""Which operations must keep their order, and an order of the rest that joins wires late."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from math import prod

from quditir.backends.simulator.clusters.wiring import moved_wires
from quditir.ir.operations import Operation
from quditir.ir.wires import Wire


class Precedence:
    """For each operation added so far, the nearest earlier ones that it may not pass."""

    def __init__(self) -> None:
        self.needs: list[list[int]] = []
        self._last_move: dict[Wire, int] = {}
        self._readers: dict[Wire, list[int]] = defaultdict(list)  # since the wire last moved

    def add(self, wires: Sequence[Wire], moved: Sequence[Wire]) -> None:
        at, needs = len(self.needs), []
        for wire in wires:
            if wire in self._last_move:
                needs.append(self._last_move[wire])
            if wire in moved:
                needs += self._readers.pop(wire, ())
                self._last_move[wire] = at
            else:
                self._readers[wire].append(at)
        self.needs.append(needs)


def joining_late(ops: Sequence[Operation]) -> list[Operation]:
    """All that can run in the clusters as they are, then the smallest join, and so on."""
    precedence, spans = Precedence(), [op.wires for op in ops]
    followers: list[list[int]] = [[] for _ in ops]
    for at, op in enumerate(ops):
        precedence.add(spans[at], moved_wires(op))
        for earlier in precedence.needs[at]:
            followers[earlier].append(at)
    waiting_for = [len(needs) for needs in precedence.needs]
    clusters = _Sizes(wire for span in spans for wire in span)
    ready = [at for at, count in enumerate(waiting_for) if not count]
    joins: list[int] = []
    ordered = []
    while ready or joins:
        if not ready:
            clusters.join(spans[min(joins, key=lambda at: clusters.joined_size(spans[at]))])
            ready, joins = joins, []
        at = ready.pop()
        if len(spans[at]) > 1 and clusters.are_apart(spans[at]):
            joins.append(at)
            continue
        ordered.append(ops[at])
        for later in followers[at]:
            waiting_for[later] -= 1
            if not waiting_for[later]:
                ready.append(later)
    return ordered


class _Sizes:
    """Clusters of wires, each known by one of its wires."""

    def __init__(self, wires: Iterable[Wire]) -> None:
        self._head = {wire: wire for wire in wires}
        self._size = {wire: wire.dim for wire in self._head}

    def are_apart(self, wires: Sequence[Wire]) -> bool:
        return len(set(map(self._head.get, wires))) > 1

    def joined_size(self, wires: Sequence[Wire]) -> int:
        return prod(self._size[head] for head in {self._head[wire] for wire in wires})

    def join(self, wires: Sequence[Wire]) -> None:
        heads = {self._head[wire] for wire in wires}
        self._size[wires[0]] = self.joined_size(wires)
        self._head = {w: wires[0] if head in heads else head for w, head in self._head.items()}
