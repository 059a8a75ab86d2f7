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
from math import log2
from typing import Any, NamedTuple

import numpy as np

from quditir.backends.simulator.clusters.wiring import moved_wires, size_of
from quditir.ir.operations import Gate, Operation
from quditir.ir.wires import Control, Wire

_BOND_LIMITS = (6, 5, 4, 2, 0)  # tried in turn
_AMPLITUDES_PER_CANDIDATE = 512  # so that the search stays a small part of the run
_MOST_CANDIDATES = 2**14
# Costs for each amplitude, where a gate on the dense engine costs 1.
_PASS_COST = 20  # to read it from memory and write it back
_WRITING_COST = 10  # to write it for the first time
_TERM_COST = 0.5  # to add one product of the halves to it
_HALF_GATE_COST = 0.4  # for a gate in a half, where many run before the half has its full size
# The halves are held beside the state: a small share of it, or else little memory in any case.
_HALVES_SHARE = 0.2
_LITTLE_MEMORY = 2**20  # amplitudes


@dataclass
class Half:
    wires: list[Wire]  # without the bonds
    ops: list[Operation] = field(default_factory=list)


class Cut(NamedTuple):
    halves: tuple[Half, Half]
    bonds: list[Wire]
    left_over: list[Operation]


class _Step(NamedTuple):
    """An operation, with its wires as numbers."""

    wires: list[int]
    moved: list[int]
    takes_bond: bool


def best_cut(wires: Sequence[Wire], ops: Sequence[Operation]) -> Cut:
    """The cheapest of many ways to cut two or more wires, by an estimate of the time."""
    number = {wire: at for at, wire in enumerate(wires)}
    steps = [
        _Step([number[w] for w in op.wires], [number[w] for w in moved_wires(op)], _is_gate(op))
        for op in ops
    ]
    size = size_of(wires)
    sides = _candidates(len(wires), min(size // _AMPLITUDES_PER_CANDIDATE, _MOST_CANDIDATES))
    logs = sum(side * log2(wire.dim) for side, wire in zip(sides, wires))
    share = np.exp2(-logs) + np.exp2(logs) / size  # of both halves, without their bonds
    sets = [_as_set(side) for side in sides]
    best: tuple[float, int, list[int]] = (np.inf, 0, [])
    for limit in _BOND_LIMITS:
        left_over, with_bonds = _follow(steps, sets, limit)
        costs = _costs(size, share, left_over, with_bonds)
        if costs.min() > best[0] and np.isfinite(costs.min()):
            break
        if costs.min() < best[0]:
            best = costs.min(), int(costs.argmin()), left_over
    _, chosen, left_over = best
    side_of = dict(zip(wires, sides[:, chosen].tolist()))
    return _cut(side_of, ops, [bool(each >> chosen & 1) for each in left_over])


def _is_gate(op: Operation) -> bool:
    return isinstance(op, Gate)


def _candidates(wires: int, most: int) -> Any:
    """The side of each wire, in a column for each cut: every cut, or else a seeded sample."""
    if 2 ** (wires - 1) <= most:
        codes = np.arange(1, 2 ** (wires - 1), dtype=np.uint16)
        return (codes >> np.arange(wires, dtype=np.uint16)[::-1, None] & 1).astype(np.uint8)
    in_order = np.tri(wires, wires - 1, -1, dtype=np.uint8)
    drawn = np.random.default_rng(0).integers(2, size=(wires, most), dtype=np.uint8)
    return np.hstack([in_order, np.eye(wires, dtype=np.uint8), drawn])


def _as_set(flags: Any) -> int:
    """A set of candidates is an integer with a bit for each, so that all are followed at once."""
    return int.from_bytes(np.packbits(flags, bitorder="little").tobytes(), "little")


def _memberships(sets: Sequence[int], candidates: int) -> Any:
    """For each candidate, how many of `sets` hold it."""
    width = (candidates + 7) // 8
    packed = np.frombuffer(b"".join(s.to_bytes(width, "little") for s in sets if s), np.uint8)
    flags = np.unpackbits(packed, bitorder="little").reshape(-1, 8 * width)
    return flags.sum(axis=0, dtype=np.uint16)[:candidates]


def _follow(steps: Sequence[_Step], sides: list[int], limit: int) -> tuple[list[int], list[int]]:
    """The candidates that leave each step over, and those with at least 1, 2, ... bonds."""
    moved_later, used_later = [0] * len(sides), [0] * len(sides)  # by a step that is left over
    at_least = [-1] + [0] * limit  # -1 has every bit set
    left_over = []
    for wires, moved, takes_bond in steps:
        waits = crosses = 0
        for wire in wires:
            waits |= used_later[wire] if wire in moved else moved_later[wire]
            crosses |= sides[wire] ^ sides[wires[0]]
        if crosses:
            waits |= crosses & at_least[limit] if takes_bond else crosses
            bonded = crosses & ~waits
            for count in range(limit, 0, -1):
                at_least[count] |= at_least[count - 1] & bonded
        for wire in wires:
            used_later[wire] |= waits
        for wire in moved:
            moved_later[wire] |= waits
        left_over.append(waits)
    return left_over, at_least[1:]


def _costs(size: int, share: Any, left_over: list[int], with_bonds: list[int]) -> Any:
    late = _memberships(left_over, len(share)).astype(np.float64)
    terms = np.exp2(_memberships(with_bonds, len(share)), dtype=np.float64)
    halves = share * terms
    costs = halves * (_WRITING_COST + _HALF_GATE_COST * (len(left_over) - late))
    costs += _TERM_COST * terms + late + _PASS_COST * (late > 0)
    fits = halves <= max(_HALVES_SHARE, min(0.6, _LITTLE_MEMORY / size))
    return np.where(fits, costs, np.inf)


def _cut(side_of: dict[Wire, int], ops: Sequence[Operation], waits: Sequence[bool]) -> Cut:
    first, second = (Half([w for w in side_of if side_of[w] == side]) for side in (0, 1))
    cut, spare = Cut((first, second), [], []), _spare_wires(side_of)
    for op, is_left_over in zip(ops, waits):
        home = side_of[op.wires[0]] if op.wires else 0
        if is_left_over:
            cut.left_over.append(op)
        elif all(side_of[wire] == home for wire in op.wires):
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
    bonds = (Wire("a bond", at, 2) for at in range(len(taken) + _BOND_LIMITS[0]))
    return (bond for bond in bonds if bond not in taken)
