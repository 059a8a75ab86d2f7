"""The search for a cheap cut, among many candidates at once, by an estimate of the time."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from itertools import groupby
from math import log2
from typing import Any, NamedTuple

import numpy as np

from quditir.backends.simulator.clusters.cuts import Cut, cut_along
from quditir.backends.simulator.clusters.wiring import moved_wires, size_of
from quditir.ir.operations import Gate, Operation
from quditir.ir.wires import Wire

_BOND_LIMITS = (0, 2, 4, 5)  # tried in turn, where some operations are to be left over
_TOO_MANY_BONDS = 40
_AMPLITUDES_PER_CANDIDATE = 128  # so that the search stays a small part of the run
_MOST_CANDIDATES = 2**13
# Costs for each amplitude, where a gate on the dense engine costs 1.
_PASS_COST = 20  # to read it from memory and write it back
_WRITING_COST = 10  # to write it for the first time
_TERM_COST = 0.25  # to add one product of the halves to it; about half of them drop out
_REORDERING_COST = 6  # if the wires of the halves alternate
_HALF_GATE_COST = 0.4  # for a gate in a half, where many run before the half has its full size
# The halves are held beside the state: a small share of it, or else little memory in any case.
_HALVES_SHARE = 0.2
_LITTLE_MEMORY = 2**20  # amplitudes
_LARGEST_SHARE = 0.6  # so that cutting the halves in their turn comes to an end


class _Step(NamedTuple):
    """An operation, with its wires as numbers."""

    wires: list[int]
    moved: list[int]
    takes_bond: bool


class CutSearch:
    """Each of its arrays has an entry for each candidate."""

    def __init__(self, wires: Sequence[Wire], ops: Sequence[Operation]) -> None:
        self._wires, self._ops, self._size = wires, ops, size_of(wires)
        self._number = {wire: at for at, wire in enumerate(wires)}
        most = min(self._size // _AMPLITUDES_PER_CANDIDATE, _MOST_CANDIDATES)
        self._sides = _candidates(len(wires), most)
        logs = np.array([log2(wire.dim) for wire in wires]) @ self._sides
        self._share = np.exp2(-logs) + np.exp2(logs) / self._size  # of both halves, less bonds

    def for_reading(self) -> Cut | None:
        """A cut with nothing left over, if means cost less on its halves than on the state."""
        terms = np.exp2(self._crossings())
        costs = self._halves_cost(terms, len(self._ops)) + self._share * terms**2 * _TERM_COST
        chosen = int(costs.argmin())
        if costs[chosen] > _WRITING_COST + _PASS_COST + _TERM_COST * terms[chosen]:
            return None
        return self._cut(chosen, [0] * len(self._ops))

    def for_joining(self) -> Cut:
        """The cut that gives the whole state soonest."""
        alternations = (self._sides[1:] ^ self._sides[:-1]).sum(axis=0, dtype=np.uint8)
        reordering = _REORDERING_COST * (alternations > 1)
        terms = np.exp2(self._crossings())
        costs = self._halves_cost(terms, len(self._ops)) + _TERM_COST * terms + reordering
        best = costs.min(), int(costs.argmin()), [0] * len(self._ops)
        if best[0] <= _PASS_COST:  # which is the least that anything left over would cost
            return self._cut(*best[1:])
        steps, sets = list(map(self._step, self._ops)), list(map(_as_set, self._sides))
        least = np.inf
        for limit in _BOND_LIMITS:
            left_over, with_bonds = _follow(steps, sets, limit)
            late = _memberships(left_over, len(costs))
            terms = np.exp2(_memberships(with_bonds, len(costs)))
            costs = self._halves_cost(terms, len(steps) - late) + _TERM_COST * terms + reordering
            costs += late + _PASS_COST * (late > 0)
            if costs.min() >= least:  # more bonds have stopped paying
                break
            least = costs.min()
            if least < best[0]:
                best = least, int(costs.argmin()), left_over
        return self._cut(*best[1:])

    def _crossings(self) -> Any:
        """How many bonds it takes to leave nothing over."""
        spans: Counter[tuple[Wire, ...]] = Counter()
        for op in self._ops:
            if len(wires := op.wires) > 1:
                spans[wires] += 1 if isinstance(op, Gate) else _TOO_MANY_BONDS
        total = np.zeros(len(self._share), dtype=np.int32)
        for wires, count in spans.items():
            first, second, *others = (self._sides[self._number[wire]] for wire in wires)
            crosses = first ^ second
            for side in others:
                crosses |= first ^ side
            total += crosses * np.uint8(min(count, _TOO_MANY_BONDS))
        return np.minimum(total, _TOO_MANY_BONDS)

    def _halves_cost(self, terms: Any, gates: Any) -> Any:
        halves = self._share * terms
        fits = halves <= max(_HALVES_SHARE, min(_LARGEST_SHARE, _LITTLE_MEMORY / self._size))
        return np.where(fits, halves * (_WRITING_COST + _HALF_GATE_COST * gates), np.inf)

    def _step(self, op: Operation) -> _Step:
        number = self._number.__getitem__
        wires, moved = list(map(number, op.wires)), list(map(number, moved_wires(op)))
        return _Step(wires, moved, isinstance(op, Gate))

    def _cut(self, chosen: int, left_over: Sequence[int]) -> Cut:
        side_of = dict(zip(self._wires, self._sides[:, chosen].tolist()))
        return cut_along(side_of, self._ops, [bool(each >> chosen & 1) for each in left_over])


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
    runs = [(each.to_bytes(width, "little"), len(list(same))) for each, same in groupby(sets)]
    packed = np.frombuffer(b"".join(bits for bits, _ in runs), np.uint8)
    flags = np.unpackbits(packed, bitorder="little").reshape(-1, 8 * width)
    times = np.array([count for _, count in runs], dtype=np.uint16)
    return np.einsum("i,ij->j", times, flags)[:candidates].astype(np.float64)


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
