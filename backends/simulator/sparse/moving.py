"""Compiled loops that move a sparse state's entries: along columns, and into shards.

A `state` here is a pair of arrays, keys and amplitudes, and `columns` has the fields of `Columns`.
A key may be longer than the columns' changes, when it carries a tag.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from quditir.backends.simulator.sparse.kernels import (
    _empty_slots,
    _first_slot,
    _mixed_in,
    _next_slot,
)
from quditir.backends.simulator.system.machine import inner_kernel, kernel

# What is dropped: sums that cancelled to within rounding of their terms, and weights too small
# to show in any sum with the norm.
_CANCELLED = 1e-13**2
_NEGLIGIBLE = 1e-17**2
_GROUP_ENTRIES = 2**10  # so many images are added up at a time, within the fastest cache


@inner_kernel
def _weight(amplitude: Any) -> Any:
    return amplitude.real * amplitude.real + amplitude.imag * amplitude.imag


@inner_kernel
def _copy_row(state: Any, at: Any, to: Any, row: Any) -> None:
    (keys, amplitudes), (to_keys, to_amplitudes) = state, to
    to_keys[row, 0], to_amplitudes[row] = keys[at, 0], amplitudes[at]
    for word in range(1, keys.shape[1]):
        to_keys[row, word] = keys[at, word]


@inner_kernel
def _steady_code(keys: Any, at: Any, changing: Any) -> Any:
    """A hash of the bits that are not `changing`. Two states can meet only if theirs agree."""
    code = _mixed_in(np.uint64(0), keys[at, 0] & ~changing[0])
    for word in range(1, keys.shape[1]):
        code = _mixed_in(code, keys[at, word] & ~(changing[word] if word < len(changing) else 0))
    return np.int64(_mixed_in(code, np.int64(1)) >> np.uint64(32))


@inner_kernel
def _change_in_place(state: Any, numbers: Any, columns: Any, merge_all: bool, leaving: Any) -> Any:
    """Apply the columns that have one entry, and list the other states' rows in `leaving`.

    Returns how many those are, how many images they have, and the weight that the columns lose.
    """
    (keys, amplitudes), (starts, changes, factors, losses, idle, _, _) = state, columns
    busy = np.uint64(0)
    for at in range(len(numbers)):  # without a branch, since no branch here could be predicted
        leaving[busy] = at
        busy += np.uint64(merge_all | (not idle[np.uint32(numbers[at])]))
    left, entries, lost = 0, 0, 0.0
    for n in range(busy):
        row = np.uint32(leaving[n])
        number = np.uint32(numbers[row])
        first, length = np.uint64(starts[number]), starts[number + 1] - starts[number]
        lost += losses[number] * _weight(amplitudes[row])
        if length == 1 and not merge_all:
            keys[row, 0] ^= changes[first, 0]
            for word in range(1, changes.shape[1]):
                keys[row, word] ^= changes[first, word]
            amplitudes[row] *= factors[first]
        else:
            leaving[left] = row
            left += 1
            entries += length
    return left, entries, lost


@inner_kernel
def _chain_groups(
    keys: Any, numbers: Any, columns: Any, rows: Any, groups: Any, following: Any
) -> Any:
    """Link `rows` into groups whose images cannot meet, and return the most images in a group.

    A row of `groups` gets its first row and its count of images; `following` gets each next row.
    """
    starts, _, _, _, _, changing, _ = columns
    for group in range(len(groups)):
        groups[group, 0], groups[group, 1] = -1, 0
    most = 0
    for n in range(len(rows)):
        row = np.int64(rows[n])
        group = _steady_code(keys, row, changing) & (len(groups) - 1)
        following[row], groups[group, 0] = groups[group, 0], row
        groups[group, 1] += starts[numbers[row] + 1] - starts[numbers[row]]
        if groups[group, 1] > most:
            most = groups[group, 1]
    return most


@inner_kernel
def _add_images(
    state: Any, numbers: Any, columns: Any, groups: Any, following: Any, sums: Any, slots: Any
) -> Any:
    """Add up the images of each group's states, and return how many are distinct.

    `sums` gets their keys, their amplitudes, and the weight of all the terms in each.
    """
    (keys, amplitudes), (starts, changes, factors, _, _, _, _) = state, columns
    images, totals, scales = sums
    end = np.uint64(0)
    for group in range(len(groups)):
        at, first = groups[group, 0], np.int64(end)
        while at >= 0:
            number, amplitude = np.uint32(numbers[at]), amplitudes[at]
            for entry in range(np.uint64(starts[number]), np.uint64(starts[number + 1])):
                images[end, 0] = keys[at, 0] ^ changes[entry, 0]
                code = _mixed_in(np.uint64(0), images[end, 0])
                for word in range(1, keys.shape[1]):
                    change = changes[entry, word] if word < changes.shape[1] else 0
                    images[end, word] = keys[at, word] ^ change
                    code = _mixed_in(code, images[end, word])
                slot, term = _first_slot(slots, code), amplitude * factors[entry]
                # A slot that an earlier group filled counts as empty.
                while slots[slot] >= first and not _same_rows(images, np.uint64(slots[slot]), end):
                    slot = _next_slot(slots, slot)
                if slots[slot] < first:
                    slots[slot], totals[end], scales[end] = end, term, _weight(term)
                    end += np.uint64(1)
                else:
                    totals[np.uint32(slots[slot])] += term
                    scales[np.uint32(slots[slot])] += _weight(term)
            at = np.int64(following[at])
    return np.int64(end)


@inner_kernel
def _same_rows(keys: Any, one: Any, other: Any) -> Any:
    word = 0
    while word < keys.shape[1] and keys[one, word] == keys[other, word]:
        word += 1
    return word == keys.shape[1]


@inner_kernel
def _put_back(state: Any, count: int, gaps: Any, sums: Any, distinct: int) -> Any:
    """Put the sums that did not cancel in `gaps`, which ascend, and then after the `count` rows.

    Returns the new count, and the weight dropped.
    """
    images, totals, scales = sums
    kept, dropped = 0, 0.0
    for image in range(distinct):
        weight = _weight(totals[image])
        if weight <= _CANCELLED * scales[image] or weight < _NEGLIGIBLE:
            dropped += weight
        else:
            row = np.int64(gaps[kept]) if kept < len(gaps) else count + kept - len(gaps)
            _copy_row((images, totals), image, state, row)
            kept += 1
    # A gap that is left takes the last state. The latest goes first, so that no gap is moved.
    for gap in range(len(gaps) - 1, kept - 1, -1):
        _copy_row(state, count - len(gaps) + gap, state, np.int64(gaps[gap]))
    return count - len(gaps) + kept, dropped


@kernel
def send(keys: Any, amplitudes: Any, numbers: Any, columns: Any, merge_all: bool) -> Any:
    """Send the first `len(numbers)` states along the columns with those numbers, in place.

    Returns the keys and amplitudes, which are new arrays if they had to grow, how many states they
    now hold, and the weight dropped.
    """
    state, count, width = (keys, amplitudes), len(numbers), keys.shape[1]
    leaving = np.empty(count + 1, np.int32)
    left, entries, lost = _change_in_place(state, numbers, columns, merge_all, leaving)
    if left == 0:
        return keys, amplitudes, count, lost

    group_count = 1
    while group_count * _GROUP_ENTRIES < entries:
        group_count *= 2
    groups, following = np.empty((group_count, 2), np.int64), np.empty(count, np.int32)
    most = _chain_groups(keys, numbers, columns, leaving[:left], groups, following)
    images = np.empty((entries + 1, width), np.int64)
    sums = images, np.empty(entries, np.complex128), np.empty(entries, np.float64)
    slots = _empty_slots(2 * most if most < 4 * _GROUP_ENTRIES else most)
    distinct = _add_images(state, numbers, columns, groups, following, sums, slots)

    if count - left + distinct > len(keys):
        room = count - left + distinct + count // 4
        larger = np.empty((room, width), np.int64), np.empty(room, np.complex128)
        for row in range(count):
            _copy_row(state, row, larger, row)
        state = larger
    count, dropped = _put_back(state, count, leaving[:left], sums, distinct)
    return state[0], state[1], count, lost + dropped


@kernel
def choose_shards(keys: Any, changing: Any, homes: Any, counts: Any) -> None:
    """Put each key's shard in `homes`, and add it to that shard's entry of `counts`."""
    for at in range(len(keys)):
        # The top bits, as the lowest choose its group within the shard.
        homes[at] = (_steady_code(keys, at, changing) >> 24) & (len(counts) - 1)
        counts[homes[at]] += 1


@kernel
def deal(state: Any, homes: Any, free: Any, to: Any) -> None:
    """Copy each state to the row of `to` that is `free` for its shard, and move that row on."""
    for at in range(len(homes)):
        _copy_row(state, at, to, free[homes[at]])
        free[homes[at]] += 1
