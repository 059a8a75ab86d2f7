"""Multiplying two halves out, so that each amplitude is written once, in its final place."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from quditir.backends.simulator.clusters.wiring import size_of
from quditir.backends.simulator.dense.blas import one_blas_thread
from quditir.backends.simulator.norms import weight_of
from quditir.backends.simulator.states import DenseState, Layout, require_dense_fits
from quditir.backends.simulator.system.threads import in_parallel
from quditir.ir.wires import Wire

_TILE = 2**16  # amplitudes; they stay in the cache while they are put in order and weighed
_LONG_ROW = 200  # amplitudes; numpy scales such a row faster than BLAS does
_WORTH_THREADS = 2**18  # amplitudes


def joined(
    layout: Layout, first_wires: Sequence[Wire], first: Any, second: Any, dtype: Any
) -> tuple[DenseState, float]:
    """The state `first @ second.T`, and its squared norm.

    The rows of `first` are the words of `first_wires`, and those of `second` the words of the
    other wires, both in the order of `layout`.
    """
    require_dense_fits(layout, dtype)
    state = DenseState(layout, np.empty(layout.size, dtype=dtype))
    split = len(layout.wires)
    while split and size_of(layout.wires[split - 1 :]) <= _TILE:
        split -= 1
    outer, inner = layout.wires[:split], layout.wires[split:]
    if inner[0] not in first_wires:  # then a tile may need no reordering
        first, second = second, first
        first_wires = [wire for wire in layout.wires if wire not in first_wires]
    outer_first, outer_second = _places(outer, first_wires)
    inner_first, inner_second = _places(inner, first_wires)
    rows, columns = inner_first[-1] + 1, inner_second[-1] + 1
    order = inner_first * columns + inner_second
    in_order = bool((np.diff(order) == 1).all())
    first = first.astype(dtype, copy=False).reshape(-1, rows, first.shape[1])
    second = second.astype(dtype, copy=False).reshape(-1, columns, second.shape[1])
    tiles = state.amplitudes.reshape(-1, rows * columns)
    weights = np.empty(len(tiles))
    is_one_long_term = first.shape[2] == 1 and columns >= _LONG_ROW
    multiply: Any = np.multiply if is_one_long_term else np.matmul

    def fill(start: int, stop: int) -> None:
        buffer = np.empty(rows * columns, dtype=dtype)
        for at in range(start, stop):
            product = (tiles[at] if in_order else buffer).reshape(rows, columns)
            multiply(first[outer_first[at]], second[outer_second[at]].T, out=product)
            if not in_order:
                buffer.take(order, out=tiles[at], mode="clip")  # any other mode makes a copy
            weights[at] = weight_of(tiles[at])

    with one_blas_thread():
        in_parallel(fill, len(tiles), layout.size >= _WORTH_THREADS)
    return state, float(weights.sum())


def _places(wires: Sequence[Wire], chosen: Sequence[Wire]) -> tuple[Any, Any]:
    """For each word of `wires`, the index of its part on `chosen`, and of its part on the rest."""
    places, sizes = [np.zeros(1, dtype=np.intp), np.zeros(1, dtype=np.intp)], [1, 1]
    for wire in reversed(wires):
        own = 0 if wire in chosen else 1
        places[own] = np.add.outer(np.arange(wire.dim) * sizes[own], places[own]).ravel()
        places[1 - own] = np.tile(places[1 - own], wire.dim)
        sizes[own] *= wire.dim
    return places[0], places[1]
