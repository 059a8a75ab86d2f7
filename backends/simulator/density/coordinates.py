"""Between a Hermitian matrix and its real coordinates in `real_basis`, on every axis at once.

A Hermitian matrix S + iA is first held as the real matrix S + A. Along each axis, every pair of
entries (i, j) and (j, i) is then replaced by its sum and its difference. A coordinate with k
differences comes from S alone if k is even, and from A alone if k is odd. It lacks only the factors
of i in its k Y matrices, which leave a sign. So no step needs complex numbers.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from quditir.backends.simulator.stages.stage import Ints, strides
from quditir.backends.simulator.system.machine import kernel
from quditir.backends.simulator.system.threads import in_parallel

SHARED_FROM = 2**17  # coordinates; fewer are not worth a second thread
_BLOCK = 32  # rows and columns that are read together, since they lie close in the tensor


def offsets(axes: Sequence[tuple[int, int]]) -> Ints:
    """The place of every setting of some axes, each given by its size and its stride."""
    found = np.zeros(1, dtype=np.int64)
    for size, stride in axes:
        found = np.add.outer(found, np.arange(0, size * stride, stride)).ravel()
    return found


def to_real(matrix: Any, places: Ints, counts: Sequence[int]) -> Any:
    """The flat tensor of a matrix that has only these `places` among the words over `counts`."""
    rows, columns = _paired_places(counts)
    flat = np.zeros(len(rows) ** 2)
    flat[rows[places, None] + columns[places]] = matrix.real + matrix.imag
    _mix_pairs(flat, np.array(counts), 1.0)
    _change_signs(flat, np.array(counts))
    return flat


def to_matrix(flat: Any, counts: Sequence[int]) -> Any:
    """The matrix over every word. It overwrites `flat`."""
    _change_signs(flat, np.array(counts))
    _mix_pairs(flat, np.array(counts), -1.0)
    rows, columns = _paired_places(counts)
    matrix = np.empty((len(rows), len(rows)), dtype=np.complex128)
    work = partial(_fill_hermitian, matrix, flat, rows, columns)
    in_parallel(work, len(rows), len(flat) >= SHARED_FROM)
    return matrix


def _paired_places(counts: Sequence[int]) -> tuple[Ints, Ints]:
    """What a matrix's row, and its column, add to a place in the tensor."""
    steps = strides([count**2 for count in counts]).tolist()
    rows = offsets([(count, count * step) for count, step in zip(counts, steps)])
    return rows, offsets(list(zip(counts, steps)))


@kernel
def _mix_pairs(flat: Any, counts: Any, direction: float) -> None:
    """Turn each pair by an eighth of a circle, one way or the other, along every axis."""
    cos, inner = 0.5**0.5, len(flat)
    sin = direction * cos
    for count in counts:
        span, inner = inner, inner // count**2
        for start in range(0, len(flat), span):
            for i in range(count):
                for j in range(i):
                    upper = np.uint64(start + (j * count + i) * inner)
                    lower = np.uint64(start + (i * count + j) * inner)
                    for n in range(np.uint64(inner)):
                        a, b = flat[upper + n], flat[lower + n]
                        flat[upper + n], flat[lower + n] = cos * a + sin * b, cos * b - sin * a


@kernel
def _differences(counts: Any) -> Any:
    """For each setting of these axes, how many of them hold a difference."""
    found = np.zeros(1, dtype=np.int64)
    for count in counts:
        wider = np.empty(len(found) * count**2, dtype=np.int64)
        for at in range(len(wider)):
            wider[at] = found[at // count**2] + (at // count % count > at % count)
        found = wider
    return found


@kernel
def _change_signs(flat: Any, counts: Any) -> None:
    """Negate the coordinates whose number of differences is 1 or 2, modulo 4."""
    cut = len(counts) // 2
    outer, inner = _differences(counts[:cut]), _differences(counts[cut:])
    for at in range(len(outer)):
        row = flat[at * len(inner) : (at + 1) * len(inner)]
        for n in range(len(inner)):
            row[n] *= 1 - ((outer[at] + inner[n] + 1) & 2)


@kernel
def _fill_hermitian(matrix: Any, flat: Any, rows: Any, columns: Any, first: int, end: int) -> None:
    for top in range(first, end, _BLOCK):
        for left in range(0, len(rows), _BLOCK):
            for i in range(top, min(top + _BLOCK, end)):
                for j in range(left, min(left + _BLOCK, len(rows))):
                    a = flat[np.uint64(rows[i] + columns[j])]
                    b = flat[np.uint64(rows[j] + columns[i])]
                    matrix[i, j] = complex(0.5 * (a + b), 0.5 * (a - b))
