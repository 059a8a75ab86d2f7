"""One gate on a small dense state, with nothing planned beforehand."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from quditir.backends.simulator.system.machine import inner_kernel, kernel
from quditir.ir.gates import Entries
from quditir.ir.operations import Gate
from quditir.ir.wires import Wire

_SHORT_ROW = 8  # amplitudes; a loop takes longer to start on a shorter row than to finish it
_NO_MORE = np.empty((0, 3), dtype=np.int64)


def apply_gate(amplitudes: Any, strides: Mapping[Wire, int], gate: Gate, entries: Entries) -> None:
    """Change the flat array in place. The gate has at least one wire."""
    controls = [(strides[wire], wire.dim, level) for wire, level in gate.controls]
    if gate.target is None:
        (stride, dim, level), other_level = controls.pop(), -1
    else:
        stride, dim, level = strides[gate.target], gate.target.dim, gate.levels[0]
        other_level = gate.levels[1] if len(gate.levels) > 1 else -1
    control = controls.pop() if controls else (len(amplitudes), 1, 0)
    more = np.array(controls, dtype=np.int64) if controls else _NO_MORE
    _apply(amplitudes, stride, dim, level, other_level, *control, more, *map(complex, entries))


@kernel
def _apply(
    amplitudes: Any,
    stride: int,
    dim: int,
    level: int,
    other_level: int,
    control_stride: int,
    control_dim: int,
    control_level: int,
    more: Any,
    a: complex,
    b: complex,
    c: complex,
    d: complex,
) -> None:
    """`other_level` is -1 for a gate on one level. `more` has a row for each further control.

    The target and the control cut the other wires into three stretches, with a loop for each.
    """
    low, high = (stride, dim), (control_stride, control_dim)
    if stride > control_stride:
        low, high = high, low
    outer = len(amplitudes) // (high[0] * high[1]), high[0] * high[1]  # a count, and a step
    middle, inner = (high[0] // (low[0] * low[1]), low[0] * low[1]), (low[0], 1)
    if inner[0] < _SHORT_ROW:
        if middle[0] > inner[0]:
            inner, middle = middle, inner
        if inner[0] < _SHORT_ROW < outer[0]:
            inner, outer = outer, inner
    first = level * stride + control_level * control_stride
    gap = 0 if other_level < 0 else (other_level - level) * stride
    for i in range(outer[0]):
        for j in range(middle[0]):
            start = first + i * outer[1] + j * middle[1]
            if len(more) == 0:
                _along(amplitudes, start, inner, gap, (a, b, c, d))
                continue
            for at in range(start, start + inner[0] * inner[1], inner[1]):
                if _all_hold(more, at):
                    _along(amplitudes, at, (1, 1), gap, (a, b, c, d))


@inner_kernel
def _all_hold(controls: Any, at: int) -> bool:
    held = 0
    while held < len(controls) and at // controls[held, 0] % controls[held, 1] == controls[held, 2]:
        held += 1
    return held == len(controls)


@inner_kernel
def _along(amplitudes: Any, start: int, row: Any, gap: int, entries: Any) -> None:
    """Apply the matrix to a row of pairs that are `gap` apart, or with no gap only its corner."""
    (count, step), (a, b, c, d) = row, entries
    if gap == 0:
        for n in range(count):
            amplitudes[np.uint64(start + n * step)] *= a
        return
    for n in range(count):
        upper, lower = np.uint64(start + n * step), np.uint64(start + n * step + gap)
        x, y = amplitudes[upper], amplitudes[lower]
        amplitudes[upper], amplitudes[lower] = a * x + b * y, c * x + d * y
