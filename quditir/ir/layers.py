"""Layers: each operation goes just after the last one on any of its wires, controls included."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from quditir.ir.operations import Operation
from quditir.ir.wires import Wire


def layer_numbers(run: Iterable[Operation], front: dict[Wire, int] | None = None) -> list[int]:
    """The layer of each operation, from 1; a global phase has layer 0.

    `front` holds each wire's last layer so far, and is advanced.
    """
    front = {} if front is None else front
    numbers = []
    for op in run:
        wires = op.wires
        layer = max([front.get(wire, 0) for wire in wires]) + 1 if wires else 0
        for wire in wires:
            front[wire] = layer
        numbers.append(layer)
    return numbers


def in_layers(run: Sequence[Operation]) -> list[list[Operation]]:
    """The operations grouped by layer; the first group holds the global phases."""
    numbers = layer_numbers(run)
    layers: list[list[Operation]] = [[] for _ in range(max(numbers, default=0) + 1)]
    for op, number in zip(run, numbers):
        layers[number].append(op)
    return layers


def is_layered(run: Sequence[Operation]) -> bool:
    """Whether the operations come layer by layer, as `schedule` leaves them."""
    numbers = layer_numbers(run)
    return numbers == sorted(numbers)
