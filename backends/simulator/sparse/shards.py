"""A sparse state while it is being changed, in parts that threads can work on independently.

Two basis states can meet only if they agree on every wire that the operations leave alone. So the
state is dealt into *shards* by the levels of those wires, and no amplitude crosses between shards.
How it is dealt depends on the state alone, so any number of threads gives the very same result.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from quditir.backends.simulator.sparse.columns import Columns
from quditir.backends.simulator.sparse.kernels import NO_SLOTS, look_up
from quditir.backends.simulator.sparse.moving import choose_shards, deal, send
from quditir.backends.simulator.stages.stage import Amplitudes, Ints
from quditir.backends.simulator.states import Keys, SparseState
from quditir.backends.simulator.system.threads import each_in_parallel

# A smaller shard takes less time to work on than to hand to a thread. A much larger one no longer
# fits the processor's cache.
_SHARD_STATES = 2**15
_MOST_SHARDS = 2**8  # a shard's number is one byte
_WORD_GROUPS = 8  # into which many words are divided, to be numbered on several threads
Numbers = NDArray[np.int32]  # for each state of a shard, the column that it goes along
_Answer = TypeVar("_Answer")


class Overflow(Exception):
    """The state would pass its capacity. The state that the caller holds has not been changed."""

    def __init__(self, entries: int) -> None:
        self.entries = entries


class Shard:
    """The first `count` rows of its arrays are states, and the rest is room to grow."""

    def __init__(self, keys: Keys, amplitudes: Amplitudes) -> None:
        self._keys, self._amplitudes = keys, amplitudes
        self.count, self.dropped = len(keys), 0.0

    @property
    def keys(self) -> Keys:
        return self._keys[: self.count]

    @property
    def amplitudes(self) -> Amplitudes:
        return self._amplitudes[: self.count]

    def send(self, numbers: Numbers, columns: Columns, merge_all: bool) -> None:
        """Send each state along the column with its number, and add up the states that meet.

        Under a unitary, the image of a column with one entry meets no other state, so it is not
        searched for unless `merge_all` is set.
        """
        self._keys, self._amplitudes, self.count, lost = send(
            self._keys, self._amplitudes, numbers, tuple(columns), merge_all
        )
        self.dropped += lost


class Shards:
    """A copy of `state` to work on, for operations that change only the bits in `changing`."""

    def __init__(self, state: SparseState, changing: Ints, capacity: int) -> None:
        self._layout, self._changing, self.capacity = state.layout, changing, capacity
        self._take(state)

    def _take(self, state: SparseState) -> None:
        self.parts, self._dropped = _dealt(state, self._changing), state.dropped
        self.count = self._count_when_dealt = len(state.keys)

    def each(self, work: Callable[[int], _Answer]) -> list[_Answer]:
        """`work` for the number of each shard, on all threads."""
        return each_in_parallel(work, len(self.parts))

    def send(self, numbers: Sequence[Numbers], columns: Columns, merge_all: bool = False) -> None:
        """`Shard.send` for each shard; raises `Overflow` if the images would pass the capacity."""
        if self.count * columns.longest > self.capacity:
            lengths = np.diff(columns.starts)
            entries = sum(self.each(lambda n: int(lengths[numbers[n]].sum())))
            if entries > self.capacity:
                raise Overflow(entries)
        self.each(lambda n: self.parts[n].send(numbers[n], columns, merge_all))
        self.count = sum(shard.count for shard in self.parts)

    def deal_again_if_grown(self) -> None:
        if self.count > 4 * max(self._count_when_dealt, _SHARD_STATES):
            self._take(self.gathered())

    def gathered(self) -> SparseState:
        dropped = self._dropped + sum(shard.dropped for shard in self.parts)
        if len(self.parts) == 1:
            return SparseState(self._layout, self.parts[0].keys, self.parts[0].amplitudes, dropped)
        starts = np.cumsum([0, *(shard.count for shard in self.parts)])
        keys = np.empty((self.count, self.parts[0].keys.shape[1]), dtype=np.int64)
        amplitudes = np.empty(self.count, dtype=np.complex128)

        def copy_out(n: int) -> None:
            keys[starts[n] : starts[n + 1]] = self.parts[n].keys
            amplitudes[starts[n] : starts[n + 1]] = self.parts[n].amplitudes

        self.each(copy_out)
        return SparseState(self._layout, keys, amplitudes, dropped)


def numbered(words: Keys, first: int) -> tuple[Numbers, Keys]:
    """For each word a number from `first` on, which equal words share, and the word of each."""
    no_bits = np.zeros(words.shape[1], dtype=np.int64)
    empty_table = ~no_bits, words[:0], NO_SLOTS
    if len(words) < 2 * _SHARD_STATES:
        numbers, distinct = look_up(words, *empty_table)
        return numbers + first, distinct
    # Equal words hash to the same group, so each group can be numbered alone.
    homes, numbers = np.empty(len(words), dtype=np.uint8), np.empty(len(words), dtype=np.int32)
    choose_shards(words, no_bits, homes, np.zeros(_WORD_GROUPS, dtype=np.int64))

    def number_group(group: int) -> tuple[Ints, Numbers, Keys]:
        rows = np.flatnonzero(homes == group)
        own, distinct = look_up(words.take(rows, axis=0), *empty_table)
        return rows, own, distinct

    groups = each_in_parallel(number_group, _WORD_GROUPS)
    for rows, own, distinct in groups:
        numbers[rows] = own + first
        first += len(distinct)
    return numbers, np.concatenate([distinct for _, _, distinct in groups])


def _dealt(state: SparseState, changing: Ints) -> list[Shard]:
    size = len(state.keys)
    if size < 2 * _SHARD_STATES:
        return [Shard(state.keys.copy(), state.amplitudes.astype(np.complex128))]
    shards = min(_MOST_SHARDS, 2 ** ((size // _SHARD_STATES).bit_length() - 1))
    slices = [slice(*ends) for ends in pairwise(size * n // shards for n in range(shards + 1))]
    homes = np.empty(size, dtype=np.uint8)

    def count_by_shard(n: int) -> Ints:
        counts = np.zeros(shards, dtype=np.int64)
        choose_shards(state.keys[slices[n]], changing, homes[slices[n]], counts)
        return counts

    # Each slice of the state gets its own stretch of each shard, so no two threads share a row.
    counts = np.column_stack(each_in_parallel(count_by_shard, shards))
    first_rows = counts.cumsum().reshape(shards, shards) - counts
    keys, amplitudes = np.empty(state.keys.shape, np.int64), np.empty(size, np.complex128)

    def deal_slice(n: int) -> None:
        rows, free = slices[n], first_rows[:, n].copy()
        deal((state.keys[rows], state.amplitudes[rows]), homes[rows], free, (keys, amplitudes))

    each_in_parallel(deal_slice, shards)
    bounds = pairwise([*first_rows[:, 0], size])
    return [Shard(keys[start:end], amplitudes[start:end]) for start, end in bounds if end > start]
