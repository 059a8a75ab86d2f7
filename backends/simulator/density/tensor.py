"""A crowded density matrix as a real tensor, and transfer matrices applied to it in tiles.

A *tile* holds all the coordinates of a few axes, for `_LANES` settings of the others. It fits in
the processor's cache, and takes every step that it can before it goes back to memory.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache, partial
from math import prod
from typing import Any

import numpy as np

from quditir.backends.simulator.density.coordinates import SHARED_FROM, offsets, to_matrix, to_real
from quditir.backends.simulator.density.mixed import Mixed, distinct, require_room
from quditir.backends.simulator.density.transfers import Levels, Transfer, fused
from quditir.backends.simulator.stages.stage import Ints, grid, strides
from quditir.backends.simulator.system.machine import kernel
from quditir.backends.simulator.system.threads import in_parallel
from quditir.ir.wires import Wire

_LANES = 64
_TILE_ROWS = 1536
_LOOK_AHEAD = 64  # steps that may be passed over in the search for one that fits a tile


class TensorRun:
    """Transfer matrices on wires that stay among `levels`. All other wires share the last axis."""

    def __init__(self, transfers: Sequence[Transfer], levels: Levels) -> None:
        self._levels = levels
        self._sizes = {wire: len(own) ** 2 for wire, own in levels.items()}
        groups = _groups(fused(transfers, self._sizes), self._sizes)
        self._sweeps = [(wires, _tables(steps, wires, self._sizes)) for wires, steps in groups]

    def apply(self, state: Mixed) -> Mixed:
        levels, layout = self._levels, state.layout
        rest, rest_places = distinct(state.keys_without(levels))
        counts = [*map(len, levels.values()), len(rest)]
        require_room(prod(counts))
        own_places = [np.searchsorted(own, state.level(wire)) for wire, own in levels.items()]
        places = np.ravel_multi_index([*own_places, rest_places], counts)
        flat = to_real(state.matrix, places, counts)
        steps = dict(zip(levels, strides([count**2 for count in counts]).tolist()))
        for wires, tables in self._sweeps:
            rows = offsets([(self._sizes[wire], steps[wire]) for wire in wires])
            others = [(self._sizes[wire], steps[wire]) for wire in levels if wire not in wires]
            bases = offsets([*others, (len(rest) ** 2, 1)])
            work = partial(_sweep, flat, rows, bases, *tables)
            in_parallel(work, -(-len(bases) // _LANES), len(flat) >= SHARED_FROM)
        words = grid(list(levels.values()))
        keys = layout.pack(dict(zip(levels, words.T)), len(words))[:, None] | rest
        return Mixed(layout, keys.reshape(-1, layout.words), to_matrix(flat, counts)).pruned()


def _groups(
    steps: Sequence[Transfer], sizes: Mapping[Wire, int]
) -> Iterator[tuple[list[Wire], list[Transfer]]]:
    """The steps that share a tile, with its wires. A step may pass those on other wires."""
    pending = list(reversed(steps))
    while pending:
        wires: dict[Wire, None] = {}
        taken: list[Transfer] = []
        passed: list[Transfer] = []
        blocked: set[Wire] = set()
        while pending and len(passed) < _LOOK_AHEAD:
            step = pending.pop()
            wider = wires | dict.fromkeys(step.wires)
            fits = not taken or prod(sizes[wire] for wire in wider) <= _TILE_ROWS
            if fits and blocked.isdisjoint(step.wires):
                wires = wider
                taken.append(step)
            else:
                blocked.update(step.wires)
                passed.append(step)
        pending += reversed(passed)
        yield [wire for wire in sizes if wire in wires], taken


def _tables(steps: Sequence[Transfer], wires: Sequence[Wire], sizes: Mapping[Wire, int]) -> Any:
    """For each step and row of the tile, the rows that it is a sum of, with their factors."""
    step_of = dict(zip(wires, strides([sizes[wire] for wire in wires]).tolist()))
    parts, bounds = [], [(0, 0)]
    for step in steps:
        own = _tile_offsets(*[(sizes[wire], step_of[wire]) for wire in step.wires])
        idle = _tile_offsets(*[(sizes[w], step_of[w]) for w in wires if w not in step.wires])
        lengths, sources, factors = _by_rows(step.matrix, own)
        parts.append((lengths, own, sources, factors, idle))
        bounds.append((bounds[-1][0] + len(own), bounds[-1][1] + len(idle)))
    lengths, *tables = map(np.concatenate, zip(*parts))
    return np.array(bounds), np.append(0, lengths.cumsum()), *tables


@lru_cache(maxsize=1024)
def _tile_offsets(*axes: tuple[int, int]) -> Ints:
    return offsets(axes)


@kernel
def _by_rows(matrix: Any, places: Any) -> tuple[Any, Any, Any]:
    """How many entries each row has, and for each entry its column's place and its value."""
    lengths, count = np.zeros(len(matrix), np.int64), 0
    sources, factors = np.empty(matrix.size, np.int64), np.empty(matrix.size)
    for row in range(len(matrix)):
        for column in range(len(matrix)):
            if matrix[row, column] != 0:
                sources[count], factors[count] = places[column], matrix[row, column]
                lengths[row] += 1
                count += 1
    return lengths, sources[:count].copy(), factors[:count].copy()


@kernel
def _sweep(
    flat: Any,
    rows: Any,
    bases: Any,
    bounds: Any,
    starts: Any,
    targets: Any,
    sources: Any,
    factors: Any,
    spectators: Any,
    first_tile: int,
    end_tile: int,
) -> None:
    tile, spare = np.zeros(len(rows) * _LANES), np.zeros(len(rows) * _LANES)
    # Unsigned indices spare the test for a negative one, which would stop vector instructions.
    width = np.uint64(_LANES)
    for number in range(first_tile, end_tile):
        own = bases[number * _LANES : (number + 1) * _LANES]
        lanes, occupied = np.uint64(len(own)), False
        for row in range(len(rows)):
            at, offset = np.uint64(row * _LANES), rows[row]
            for lane in range(lanes):
                value = flat[np.uint64(own[lane] + offset)]
                tile[at + lane] = value
                occupied |= value != 0
        if not occupied:
            continue
        for step in range(len(bounds) - 1):
            for idle in spectators[bounds[step, 1] : bounds[step + 1, 1]]:
                for row in range(bounds[step, 0], bounds[step + 1, 0]):
                    at = np.uint64((idle + targets[row]) * _LANES)
                    entry, end = starts[row], starts[row + 1]
                    # Two entries at a time, after an odd one, halve the writes.
                    if (end - entry) % 2:
                        a, x = np.uint64((idle + sources[entry]) * _LANES), factors[entry]
                        for lane in range(width):
                            spare[at + lane] = x * tile[a + lane]
                        entry += 1
                    else:
                        for lane in range(width):
                            spare[at + lane] = 0.0
                    for pair in range(entry, end, 2):
                        a, x = np.uint64((idle + sources[pair]) * _LANES), factors[pair]
                        b, y = np.uint64((idle + sources[pair + 1]) * _LANES), factors[pair + 1]
                        for lane in range(width):
                            spare[at + lane] += x * tile[a + lane] + y * tile[b + lane]
            tile, spare = spare, tile
        for row in range(len(rows)):
            at, offset = np.uint64(row * _LANES), rows[row]
            for lane in range(lanes):
                flat[np.uint64(own[lane] + offset)] = tile[at + lane]
