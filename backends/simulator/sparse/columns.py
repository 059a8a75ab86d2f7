"""The columns of an operator's matrix, in the form in which they are applied to keys."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from quditir.backends.simulator.stages.stage import Amplitudes, Ints, Stage, Values
from quditir.backends.simulator.states import Keys, SparseState
from quditir.backends.simulator.system.machine import kernel

_NOISE = 1e-14  # an entry of a stage's unitary matrix; thousands of gates round to about this
_ROUNDING = 1e-15  # how far from 1 a few changes of basis and their undoing leave an amplitude


class Columns(NamedTuple):
    """A sparse matrix. Column n has the entries from `starts[n]` up to `starts[n + 1]`."""

    starts: Ints
    changes: Keys  # for each entry, the bits of a key that flip
    factors: Amplitudes
    losses: NDArray[np.float64]  # for each column, the weight left out of it as rounding noise
    idle: NDArray[np.bool_]  # for each column, whether it leaves its word exactly as it was
    changing: Ints  # the bits that any entry flips
    longest: int

    def followed_by(self, more: Columns) -> Columns:
        return Columns(
            starts=np.concatenate([self.starts, more.starts[1:] + self.starts[-1]]),
            changes=np.concatenate([self.changes, more.changes]),
            factors=np.concatenate([self.factors, more.factors]),
            losses=np.concatenate([self.losses, more.losses]),
            idle=np.concatenate([self.idle, more.idle]),
            changing=self.changing | more.changing,
            longest=max(self.longest, more.longest),
        )


def columns_from(source: Ints, changes: Keys, factors: Amplitudes, losses: Any) -> Columns:
    """From entries in any order, each with its column's number, and a loss for each column."""
    lengths = np.bincount(source, minlength=len(losses))
    starts = np.zeros(len(losses) + 1, dtype=np.int64)
    lengths.cumsum(out=starts[1:])
    columns = Columns(
        starts=starts,
        changes=np.empty(changes.shape, dtype=np.int64),
        factors=np.empty(len(factors), dtype=np.complex128),
        losses=losses,
        idle=np.zeros(len(losses), dtype=np.bool_),
        changing=np.zeros(changes.shape[1], dtype=np.int64),
        longest=int(lengths.max()),
    )
    _fill(tuple(columns), source, np.ascontiguousarray(changes), factors, lengths)
    return columns


def columns_of_stage(stage: Stage, words: Keys, fields: Ints, values: Values) -> Columns:
    """`fields` has a row of (word, shift, mask) for each of the stage's wires."""
    digits = np.ascontiguousarray((words[:, fields[:, 0]] >> fields[:, 1]) & fields[:, 2])
    source, after, factors = stage.images(digits, values)
    changes = np.zeros((len(source), words.shape[1]), dtype=np.int64)
    losses, kept = np.zeros(len(words)), np.empty(len(source), dtype=np.bool_)
    _compare(digits, source, np.ascontiguousarray(after), factors, fields, changes, kept, losses)
    if not kept.all():
        source, changes, factors = source[kept], changes[kept], factors[kept]
    return columns_from(source, changes, factors, losses)


def tagged(words: Keys) -> Keys:
    """Each word with its number in one more word of the key, so that all can run as one state."""
    keys = np.empty((len(words), words.shape[1] + 1), dtype=np.int64)
    keys[:, :-1], keys[:, -1] = words, np.arange(len(words))
    return keys


def columns_of_tagged(words: Keys, images: SparseState) -> Columns:
    """From what `tagged(words)`, each with amplitude 1, has become."""
    source = images.keys[:, -1].copy()
    changes = images.keys[:, :-1] ^ words[source]
    columns = columns_from(source, changes, images.amplitudes, np.zeros(len(words)))
    if images.dropped:  # it is not known by column, so those that do anything share it
        busy = ~columns.idle
        columns.losses[busy] = images.dropped / max(1, int(np.count_nonzero(busy)))
    return columns


@kernel
def _compare(
    before: Any,
    source: Any,
    after: Any,
    factors: Any,
    fields: Any,
    changes: Any,
    kept: Any,
    losses: Any,
) -> None:
    """Fill in the bits that each entry flips and whether it is `kept`, or else add to `losses`."""
    for entry in range(len(source)):
        weight = factors[entry].real ** 2 + factors[entry].imag ** 2
        kept[entry] = not weight < _NOISE * _NOISE
        if not kept[entry]:
            losses[source[entry]] += weight
        for n in range(len(fields)):
            flipped = before[source[entry], n] ^ after[entry, n]
            changes[entry, fields[n, 0]] |= flipped << fields[n, 1]


@kernel
def _fill(columns: Any, source: Any, changes: Any, factors: Any, to_come: Any) -> None:
    """Put each entry in its column. `to_come` starts as the columns' lengths, and is used up."""
    starts, their_changes, their_factors, _, idle, changing, _ = columns
    for entry in range(len(source)):
        column, factor, flipped = source[entry], factors[entry], 0
        place = starts[column + 1] - to_come[column]
        to_come[column] -= 1
        for word in range(changes.shape[1]):
            their_changes[place, word] = changes[entry, word]
            changing[word] |= changes[entry, word]
            flipped |= changes[entry, word]
        their_factors[place] = factor
        is_one = (factor.real - 1) ** 2 + factor.imag**2 < _ROUNDING * _ROUNDING
        if is_one and starts[column + 1] - starts[column] == 1:
            their_factors[place], idle[column] = 1, flipped == 0
