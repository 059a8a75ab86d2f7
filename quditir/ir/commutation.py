"""Which operations commute, judged from what each does to the levels of its wires."""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

from quditir.ir.gates import GATES
from quditir.ir.operations import Electric, Evolve, Gate, Mux, Operation
from quditir.ir.wires import Wire


class Action(NamedTuple):
    """What an operation does to one wire: the levels it involves, and its eigenbasis there.

    Actions commute if they share no level, or if they share a basis. An empty basis is shared
    with nothing.
    """

    levels: frozenset[int]
    basis: tuple[str | int, ...]

    def commutes(self, other: Action) -> bool:
        shared = self.basis and self.basis == other.basis
        return bool(shared) or self.levels.isdisjoint(other.levels)


DIAGONAL = ("z",)


@cache
def _on_levels(basis: str, levels: tuple[int, ...]) -> Action:
    if basis == "z":
        return Action(frozenset(levels), DIAGONAL)
    return Action(frozenset(levels), (basis, *(levels if basis == "h" else sorted(levels))))


@cache
def _on_all(dim: int, diagonal: bool) -> Action:
    return Action(frozenset(range(dim)), DIAGONAL if diagonal else ())


def actions(op: Operation) -> dict[Wire, Action]:
    """The action of `op` on each of its wires.

    A wire that a promise speaks of is read in full, so nothing that could break the promise
    moves across the operation.
    """
    if isinstance(op, Gate):
        found = {wire: _on_levels("z", (level,)) for wire, level in op.controls}
        if op.target:
            levels = op.levels[1:] if op.name == "z" else op.levels
            found[op.target] = _on_levels(GATES[op.name].basis, levels)
        return found
    found = {wire: _on_all(wire.dim, True) for wire in op.control_wires}
    if isinstance(op, Mux):
        found[op.target] = _on_levels(GATES[op.name].basis, op.levels)
    elif isinstance(op, Evolve) and not op.given:
        found.update((wire, _on_levels(axis.lower(), levels)) for axis, levels, wire in op.factors)
    else:
        found.update((wire, _on_all(wire.dim, isinstance(op, Electric))) for wire in op.targets)
    return found


def changed_wires(op: Operation) -> list[Wire]:
    """The wires whose level `op` can change."""
    return [wire for wire, action in actions(op).items() if action.basis != DIAGONAL]
