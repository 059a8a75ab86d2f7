"""Cutting a circuit's wires in two, so that most of its gates run on halves of the state.

A controlled gate across the cut is a sum of two products: its controls fail and nothing happens,
or they hold and it acts. A *bond* is an extra two-level wire in both halves that numbers these two
terms. The state is the sum, over the words of all bonds, of the product of the halves. Each bond
doubles that work, so past a few the crossing gates, and all that must follow them, are *left over*
for the whole state.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import count
from typing import NamedTuple

from quditir.ir.operations import Gate, Operation
from quditir.ir.wires import Control, Wire


@dataclass
class Half:
    wires: list[Wire]  # without the bonds
    ops: list[Operation] = field(default_factory=list)


class Cut(NamedTuple):
    halves: tuple[Half, Half]
    bonds: list[Wire]
    left_over: list[Operation]


def cut_along(side_of: dict[Wire, int], ops: Sequence[Operation], waits: Sequence[bool]) -> Cut:
    """`waits` marks the operations to leave over. Any other that crosses must be a gate."""
    first, second = (Half([w for w in side_of if side_of[w] == side]) for side in (0, 1))
    cut, spare = Cut((first, second), [], []), _spare_wires(side_of)
    for op, is_left_over in zip(ops, waits):
        home, *others = [side_of[wire] for wire in op.wires] or [0]
        if is_left_over:
            cut.left_over.append(op)
        elif 1 - home not in others:
            cut.halves[home].ops.append(op)
        else:
            assert isinstance(op, Gate)
            cut.bonds.append(bond := next(spare))
            near = tuple(each for each in op.controls if side_of[each.wire] == home)
            far = tuple(each for each in op.controls if side_of[each.wire] != home)
            # One half records whether the controls hold, and the other tries both answers.
            cut.halves[1 - home].ops.append(Gate("x", (0, 1), bond, None, far))
            cut.halves[home].ops.append(Gate("h", (0, 1), bond))
            cut.halves[home].ops.append(replace(op, controls=(*near, Control(bond, 1))))
    return cut


def _spare_wires(taken: dict[Wire, int]) -> Iterator[Wire]:
    """No program's wire has this name, but the bonds of an enclosing cut do."""
    bonds = (Wire("a bond", at, 2) for at in count())
    return (bond for bond in bonds if bond not in taken)
