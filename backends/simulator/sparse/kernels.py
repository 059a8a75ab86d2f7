"""Compiled loops that find keys, which are rows of 63-bit words, among other rows.

`slots` is an open-addressed hash table, a power of two long, of row numbers; -1 is empty.
In the busiest loops an index is made unsigned, which spares numba's test for a negative one.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from quditir.backends.simulator.system.machine import inner_kernel, kernel

_MIXER = np.uint64(0x9E3779B97F4A7C15)
_ROOMY_ROWS = 2**14  # up to here, a hash table is given four times the room that it needs
NO_SLOTS = np.full(8, -1, dtype=np.int32)


@kernel
def _empty_slots(count: int) -> Any:
    size = 8
    while size < 2 * count:
        size *= 2
    slots = np.empty(size, np.int32)
    for slot in range(size):
        slots[slot] = -1
    return slots


@inner_kernel
def _mixed_in(code: Any, word: Any) -> Any:
    """The hash code of a key, one word further on. It starts at 0."""
    code = (code ^ np.uint64(word)) * _MIXER
    return code ^ (code >> np.uint64(29))


@inner_kernel
def _first_slot(slots: Any, code: Any) -> Any:
    return ((code * _MIXER) >> np.uint64(32)) & np.uint64(len(slots) - 1)


@inner_kernel
def _next_slot(slots: Any, slot: Any) -> Any:
    return (slot + np.uint64(1)) & np.uint64(len(slots) - 1)


@inner_kernel
def _slot(slots: Any, rows: Any, keys: Any, at: int) -> Any:
    """The slot that holds `keys[at]` among `rows`, or the empty one where it belongs."""
    code = np.uint64(0)
    for word in range(keys.shape[1]):
        code = _mixed_in(code, keys[at, word])
    slot = _first_slot(slots, code)
    while slots[slot] >= 0:
        difference = 0
        for word in range(keys.shape[1]):
            difference |= rows[slots[slot], word] ^ keys[at, word]
        if difference == 0:
            break
        slot = _next_slot(slots, slot)
    return np.int64(slot)


@kernel
def index_rows(rows: Any) -> Any:
    # A table that is mostly empty is read twice as fast, as long as it fits the processor's cache.
    slots = _empty_slots(4 * len(rows) if len(rows) <= _ROOMY_ROWS else len(rows))
    for at in range(len(rows)):
        slots[_slot(slots, rows, rows, at)] = at
    return slots


@kernel
def positions(rows: Any, keys: Any) -> Any:
    """The row that equals each key, or -1."""
    slots, found = index_rows(rows), np.empty(len(keys), np.int64)
    for at in range(len(keys)):
        found[at] = slots[_slot(slots, rows, keys, at)]
    return found


@inner_kernel
def _number_keys(keys: Any, mask: Any, table: Any, numbers: Any, progress: Any, width: Any) -> Any:
    """Number more keys by their masked words. New words join the table, while it has room.

    `progress`, which is also returned, is how many keys are done and how many rows are in use.
    """
    (rows, slots), (done, count) = table, progress
    for at in range(np.uint64(done), np.uint64(len(keys))):
        code = np.uint64(0)
        for word in range(width):
            code = _mixed_in(code, keys[at, word] & mask[word])
        slot = _first_slot(slots, code)
        while slots[slot] >= 0:
            row, difference = np.uint32(slots[slot]), 0
            for word in range(width):
                difference |= rows[row, word] ^ (keys[at, word] & mask[word])
            if difference == 0:
                break
            slot = _next_slot(slots, slot)
        if slots[slot] < 0:
            if count == len(rows):
                return np.int64(at), count
            for word in range(width):
                rows[count, word] = keys[at, word] & mask[word]
            slots[slot] = count
            count += 1
        numbers[at] = slots[slot]
    return len(keys), count


@kernel
def look_up(keys: Any, mask: Any, known: Any, slots: Any) -> Any:
    """The number of each key's masked word, and the words not in `known`, which number on."""
    numbers, width = np.empty(len(keys), np.int32), len(mask)
    rows, progress = known, (np.int64(0), len(known))
    while True:
        # With a constant width the compiler removes the inner loops, which halves the time.
        if width == 1:
            progress = _number_keys(keys, mask, (rows, slots), numbers, progress, np.int64(1))
        elif width == 2:
            progress = _number_keys(keys, mask, (rows, slots), numbers, progress, np.int64(2))
        else:
            progress = _number_keys(keys, mask, (rows, slots), numbers, progress, width)
        done, count = progress
        if done == len(keys):
            return numbers, rows[len(known) : count]
        # Other threads may be reading the caller's table, so new words go in a larger copy.
        room = count + len(keys) - done
        if room > 4 * count + 1024:
            room = 4 * count + 1024
        full, rows, slots = rows, np.empty((room, width), np.int64), _empty_slots(room)
        for at in range(count):
            for word in range(width):
                rows[at, word] = full[at, word]
            slots[_slot(slots, rows, rows, at)] = at
