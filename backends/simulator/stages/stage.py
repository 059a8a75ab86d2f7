"""Stages: what both engines apply. A stage is known by the images of its wires' basis words."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from quditir.ir.angles import params_of
from quditir.ir.operation import changed_wires
from quditir.ir.operations import Operation
from quditir.ir.wires import Wire

Ints = NDArray[np.int64]
Amplitudes = NDArray[np.complex128]
Values = Mapping[str, float]


class Images(NamedTuple):
    """Nonzero matrix entries in order of `source`: that input goes to `digits`, by `amplitudes`.

    No entry is listed twice.
    """

    source: Ints
    digits: Ints
    amplitudes: Amplitudes


class Stage:
    """An operator on `wires` that changes the levels of those in `changed` only."""

    wires: tuple[Wire, ...]
    changed: frozenset[Wire]
    involved: set[tuple[Wire, int]]  # the levels that it reads or changes
    params: frozenset[str]
    mixes: bool  # whether a basis state can go to several
    partner: Stage | None = None  # a later stage that undoes this change of basis
    closes = False  # whether it is such a later stage

    def images(self, digits: Ints, values: Values) -> Images:
        """The columns of the words in the rows of `digits`."""
        raise NotImplementedError

    def support(self) -> Ints:
        """Words, closed under the stage, outside which it is the identity."""
        return grid([range(wire.dim) for wire in self.wires])


class OperationStage(Stage):
    def __init__(self, op: Operation) -> None:
        self.wires = op.wires
        self.changed = frozenset(changed_wires(op))
        self.involved = {(w, n) for w, action in op.wire_actions().items() for n in action.levels}
        self.params = frozenset().union(*map(params_of, op.angles))
        self.mixes = bool(self.changed)


def grid(sets: Sequence[Sequence[int]]) -> Ints:
    """Every word over these level sets, one a row, in increasing order of position."""
    words = np.empty((*map(len, sets), len(sets)), dtype=np.int64)
    for position, levels in enumerate(sets):
        words[..., position].swapaxes(position, -1)[:] = levels
    return words.reshape(-1, len(sets)) if sets else words.reshape(1, 0)


def joined(left: Ints, right: Ints) -> Ints:
    """Every row of `left` followed by every row of `right`."""
    return np.hstack([np.repeat(left, len(right), axis=0), np.tile(right, (len(left), 1))])


def strides(dims: Sequence[int]) -> Ints:
    """The place values of a mixed-radix index whose first digit is the most significant."""
    return np.array([1, *dims[:0:-1]], dtype=np.int64).cumprod()[::-1][: len(dims)].copy()


def in_source_order(parts: Sequence[Images]) -> Images:
    source, digits, amplitudes = (np.concatenate(arrays) for arrays in zip(*parts))
    order = np.argsort(source, kind="stable")
    order = order[amplitudes[order] != 0]
    return Images(source[order], digits[order], amplitudes[order].astype(np.complex128))
