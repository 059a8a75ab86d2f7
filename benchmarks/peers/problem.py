"""A circuit in plain arrays, from which each peer builds its own."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from math import prod
from typing import Any

import numpy as np

import quditir

Run = Callable[[], Any]  # what is timed; it returns the state, or the observable's value
MEMORY = 12 * 2**30  # bytes that a peer may use
STRETCH = 300  # gates for one search for a path: longer ones save few passes over the state


class Unsupported(Exception):
    """The peer has no way to express this problem."""


@dataclass(frozen=True)
class Gate:
    """A matrix on one wire, where each control wire is at its level."""

    matrix: Any
    target: int
    controls: tuple[tuple[int, int], ...]
    name: str
    levels: tuple[int, ...]
    angle: float | None

    @property
    def wires(self) -> list[int]:
        return sorted([self.target, *(wire for wire, _ in self.controls)])

    def tensor(self, dims: Sequence[int]) -> Any:
        """The whole gate, with an output axis for each of `wires`, and then an input axis."""
        shape = [dims[wire] for wire in self.wires]
        tensor = np.eye(prod(shape), dtype=complex).reshape(shape * 2)
        active = tuple(dict(self.controls).get(wire, slice(None)) for wire in self.wires)
        tensor[active * 2] = self.matrix
        return tensor

    def full_matrix(self, dims: Sequence[int]) -> Any:
        size = prod(dims[wire] for wire in self.wires)
        return self.tensor(dims).reshape(size, size)


@dataclass(frozen=True)
class Problem:
    """Gates to run. The answer is the final state, or the expectation of an observable."""

    dims: list[int]
    gates: list[Gate]
    observed: dict[int, Any]  # the observable's matrix on each of its wires; empty for the state
    start: Any = None  # the state before the gates; with none, each wire is at level 0

    def start_tensor(self) -> Any:
        if self.start is not None:
            return self.start.reshape(self.dims)
        tensor = np.zeros(self.dims, dtype=complex)
        tensor.flat[0] = 1
        return tensor

    def light_cone(self) -> list[int]:
        """The places in `gates` of those that can change the observable."""
        reached, places = set(self.observed), []
        for place in reversed(range(len(self.gates))):
            wires = self.gates[place].wires
            if not reached.isdisjoint(wires):
                reached.update(wires)
                places.append(place)
        return places[::-1]

    def require_room_for_state(self) -> None:
        """For a peer that holds the whole state, whatever it is asked."""
        if 16 * prod(self.dims) > MEMORY:
            raise Unsupported("too wide")

    def require_equal_dimensions(self) -> None:
        if len(set(self.dims)) > 1:
            raise Unsupported("no mixed wires")

    def require_neighbours(self) -> None:
        if any(gate.wires[-1] - gate.wires[0] > 1 for gate in self.gates):
            raise Unsupported("neighbours only")

    def answer_from(self, state: Any) -> Any:
        """For a peer with no observables of its own. Ours here are all diagonal."""
        if not self.observed:
            return state
        others = tuple(wire for wire in range(len(self.dims)) if wire not in self.observed)
        weights = (abs(np.reshape(state, self.dims)) ** 2).sum(axis=others)
        for wire in sorted(self.observed, reverse=True):
            weights = weights @ np.diag(self.observed[wire])
        return weights


def gates_alone(flat: quditir.Program) -> quditir.Program:
    """The same gates with no promises, and with the auxiliaries as ordinary wires."""
    registers = tuple(replace(register, aux=False) for register in flat.registers)
    return replace(flat, registers=registers, body=tuple(op for op in flat.body if op.wires))


def problem_of(flat: quditir.Program, observed: Sequence[int] = (), start: Any = None) -> Problem:
    """`flat` holds elementary gates. The observable is `Z<0,1>` on each wire of `observed`."""
    number = {wire: at for at, wire in enumerate(flat.wires)}
    dims = [wire.dim for wire in flat.wires]
    gates, matrices = [], {}
    for op in gates_alone(flat).body:
        (target,) = op.targets
        angle = None if op.angle is None else float(op.angle)
        kind = op.name, tuple(op.levels), angle
        if (kind, target.dim) not in matrices:
            matrices[kind, target.dim] = matrix_of(replace(op, controls=()))
        controls = tuple((number[wire], level) for wire, level in op.controls)
        gates.append(Gate(matrices[kind, target.dim], number[target], controls, *kind))
    paulis = {wire: np.diag([1, -1] + [0j] * (dims[wire] - 2)) for wire in observed}
    return Problem(dims, gates, paulis, start)


def matrix_of(op: Any) -> Any:
    """An operation's matrix over its own wires, in their order."""
    builder = quditir.Builder()
    own = {wire: builder.qudit(f"w{at}", wire.dim) for at, wire in enumerate(op.wires)}
    builder.append(op.mapped(own.__getitem__, lambda angle: angle))
    return quditir.unitary(builder.build())
