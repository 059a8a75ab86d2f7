"""Which wires the operations of a body join."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from math import prod
from typing import TypeVar

from quditir.ir.gates import GATES
from quditir.ir.operation import changed_wires
from quditir.ir.operations import Block, Gate, Operation
from quditir.ir.wires import Wire

Item = TypeVar("Item")
_DIAGONAL = {name for name, kind in GATES.items() if kind.basis == "z"}


def size_of(wires: Iterable[Wire]) -> int:
    return prod(wire.dim for wire in wires)


def moved_wires(op: Operation) -> Sequence[Wire]:
    """The wires whose level `op` can change. Two operations that move no shared wire commute."""
    if isinstance(op, Gate):
        return () if op.target is None or op.name in _DIAGONAL else (op.target,)
    return changed_wires(op)


def connected(
    items: Iterable[Item], wires_of: Callable[[Item], Iterable[Wire]]
) -> list[list[Item]]:
    """The items, in order, in as many groups as share no wire. Those with no wire make one."""
    parent: dict[Wire | None, Wire | None] = {}

    def root(wire: Wire | None) -> Wire | None:
        while (above := parent.setdefault(wire, wire)) != wire:
            parent[wire] = parent[above]  # which halves the path for the next search
            wire = parent[wire]
        return wire

    anchored = []
    for item in items:
        wires = iter(wires_of(item))
        anchor = root(next(wires, None))
        for wire in wires:
            parent[root(wire)] = anchor
        anchored.append((item, anchor))
    groups = defaultdict(list)
    for item, anchor in anchored:
        groups[root(anchor)].append(item)
    return list(groups.values())


def joined_wires(body: Iterable[Operation]) -> list[set[Wire]]:
    """The sets of wires that `body` joins. A wire that it never touches is in none."""
    set_of: dict[Wire, set[Wire]] = {}
    for span in _spans(body):
        for wire in span:
            own = set_of.get(wire) or set_of.setdefault(wire, {wire})
            if own is not (first := set_of[span[0]]):
                smaller, larger = sorted((own, first), key=len)
                larger |= smaller
                set_of.update(dict.fromkeys(smaller, larger))
    return list({id(wires): wires for wires in set_of.values()}.values())


def _spans(body: Iterable[Operation]) -> dict[tuple[Wire, ...], None]:
    """The distinct tuples of wires, in order."""
    found: dict[tuple[Wire, ...], None] = {}
    for op in body:
        if isinstance(op, Block):
            found |= _spans(op.inner)
        else:
            found[op.wires] = None
    return found


def shared_out(body: Iterable[Operation], owner: dict[Wire, int]) -> dict[int, list[Operation]]:
    """The body of each owner of wires, repeats included. Global phases go to owner 0."""
    bodies: dict[int, list[Operation]] = defaultdict(list)
    for op in body:
        if isinstance(op, Block):
            for number, inner in shared_out(op.inner, owner).items():
                bodies[number].append(op.with_inner(tuple(inner)))
        else:
            bodies[owner[op.wires[0]] if op.wires else 0].append(op)
    return bodies
