"""Multiplying two halves out, so that each amplitude is written once, in its final place.

The last wires are the *inner* ones, and their words make a *tile* of the state. A tile is the
product of a block of rows from each half, and the *outer* wires choose the two blocks.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from quditir.backends.simulator.clusters.wiring import size_of
from quditir.backends.simulator.states import DenseState, Layout
from quditir.backends.simulator.system.machine import inner_kernel, kernel
from quditir.backends.simulator.system.threads import each_in_parallel
from quditir.ir.wires import Wire

_TILE = 2**16  # amplitudes, so that a tile stays in the cache
_JOB = 2**18  # amplitudes that a thread takes at a time


def joined(
    layout: Layout, first_wires: Sequence[Wire], first: Any, second: Any, dtype: Any
) -> tuple[DenseState, float]:
    """The state `first @ second.T`, and its squared norm.

    The rows of `first` are the words of `first_wires`, and those of `second` the words of the
    other wires, both in the order of `layout`. The caller has made sure that the state fits.
    """
    split = len(layout.wires)
    while split and size_of(layout.wires[split - 1 :]) <= _TILE:
        split -= 1
    outer, inner = layout.wires[:split], layout.wires[split:]
    second_wires = [wire for wire in layout.wires if wire not in first_wires]
    halves = [_half(first, first_wires, outer, inner), _half(second, second_wires, outer, inner)]
    # The innermost loops run along the longer blocks.
    short, long = sorted(halves, key=lambda half: half[0].shape[1])
    state = DenseState(layout, np.empty(layout.size, dtype=dtype))
    tiles = state.amplitudes.reshape(size_of(outer), -1)
    jobs = max(1, min(len(tiles), layout.size // _JOB))

    def fill(job: int) -> float:
        start, stop = len(tiles) * job // jobs, len(tiles) * (job + 1) // jobs
        return float(_fill(tiles, start, stop, short, long))

    return state, sum(each_in_parallel(fill, jobs))


def _half(
    matrix: Any, own: Sequence[Wire], outer: Sequence[Wire], inner: Sequence[Wire]
) -> tuple[Any, Any, Any]:
    """Its blocks, the block that each tile takes, and each row's offset in a tile."""
    block_of, blocks = np.zeros(1, dtype=np.int64), 1
    for wire in reversed(outer):
        step = blocks if wire in own else 0
        block_of = np.add.outer(np.arange(wire.dim) * step, block_of).ravel()
        blocks *= wire.dim if wire in own else 1
    offsets, stride = np.zeros(1, dtype=np.int64), 1
    for wire in reversed(inner):
        if wire in own:
            offsets = np.add.outer(np.arange(wire.dim) * stride, offsets).ravel()
        stride *= wire.dim
    return np.ascontiguousarray(matrix).reshape(blocks, len(offsets), -1), block_of, offsets


@kernel
def _fill(tiles: Any, start: int, stop: int, short: Any, long: Any) -> float:
    """Write these tiles, a row of the short block at a time, and return their squared norm."""
    short_blocks, short_block_of, short_offsets = short
    long_blocks, long_block_of, long_offsets = long
    _, length, terms = long_blocks.shape
    # Real and imaginary parts lie apart, so that the compiler can vectorise the loops over them.
    parts, sums, weights = np.empty((terms, 2, length)), np.zeros((2, length)), np.zeros(length)
    for at in range(start, stop):
        if at == start or long_block_of[at] != long_block_of[at - 1]:
            _take_apart(long_blocks[long_block_of[at]], parts)
        for row in range(len(short_offsets)):
            _add_terms(short_blocks[short_block_of[at], row], parts, sums)
            _move_out(sums, tiles[at, short_offsets[row] :], long_offsets, weights)
    total = 0.0
    for n in range(length):
        total += weights[n]
    return total


@inner_kernel
def _take_apart(block: Any, parts: Any) -> None:
    for n in range(block.shape[0]):
        for term in range(block.shape[1]):
            parts[term, 0, n], parts[term, 1, n] = block[n, term].real, block[n, term].imag


@inner_kernel
def _add_terms(factors: Any, parts: Any, sums: Any) -> None:
    """Add each factor times its term to `sums`, two at a time. About half of the factors are 0."""
    waiting = -1
    for term in range(len(factors)):
        if factors[term] != 0 and waiting < 0:
            waiting = term
        elif factors[term] != 0:
            _add_two(factors[waiting], parts[waiting], factors[term], parts[term], sums)
            waiting = -1
    if waiting >= 0:
        _add_one(factors[waiting], parts[waiting], sums)


@inner_kernel
def _add_one(a: Any, x: Any, sums: Any) -> None:
    for n in range(sums.shape[1]):
        total = complex(sums[0, n], sums[1, n]) + a * complex(x[0, n], x[1, n])
        sums[0, n], sums[1, n] = total.real, total.imag


@inner_kernel
def _add_two(a: Any, x: Any, b: Any, y: Any, sums: Any) -> None:
    for n in range(sums.shape[1]):
        total = complex(sums[0, n], sums[1, n]) + a * complex(x[0, n], x[1, n])
        total += b * complex(y[0, n], y[1, n])
        sums[0, n], sums[1, n] = total.real, total.imag


@inner_kernel
def _move_out(sums: Any, to: Any, offsets: Any, weights: Any) -> None:
    """Put the sums at their `offsets`, add them to the `weights`, and leave zeros behind."""
    length = len(offsets)
    if offsets[length - 1] == length - 1:  # side by side, which can be vectorised too
        for n in range(length):
            to[n] = complex(sums[0, n], sums[1, n])
    else:
        for n in range(length):
            to[np.uint64(offsets[n])] = complex(sums[0, n], sums[1, n])
    for n in range(length):
        weights[n] += sums[0, n] * sums[0, n] + sums[1, n] * sums[1, n]
        sums[0, n] = sums[1, n] = 0
