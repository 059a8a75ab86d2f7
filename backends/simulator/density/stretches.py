"""Gates and channels with no digit among them, on whichever form suits the state."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import groupby
from math import prod

import numpy as np

from quditir.backends.simulator.density.maps import ChannelMap, UnitaryMap, is_channel
from quditir.backends.simulator.density.mixed import Mixed, TooLarge, distinct
from quditir.backends.simulator.density.tensor import TensorRun
from quditir.backends.simulator.density.transfers import Levels, LocalMaps
from quditir.backends.simulator.states import Layout
from quditir.ir.operation import Operation

_LOCAL_WORDS = 256  # on the wires of an operation whose whole matrix is worked out
_TRANSFER_WORDS = 25  # of those, that may be reached; a transfer matrix has the fourth power
# The tensor holds every word over the levels reached, but an entry of it costs far less. It is
# used once it has at most this many times the occupied words, or is small in any case.
_TENSOR_FROM = 6
_SMALL_TENSOR = 512  # words
_FEW_OPERATIONS = 4  # fewer do not repay the change of form
_MANY_OPERATIONS = 32  # so many repay it on twice the words


def is_local(op: Operation) -> bool:
    wires = op.wires
    return len(wires) <= 2 and prod([wire.dim for wire in wires]) <= _LOCAL_WORDS


class Stretch:
    """Operations that keep the trace. Each is on one wire or more."""

    def __init__(self, ops: Sequence[Operation], layout: Layout, most_words: int | None) -> None:
        self._ops, self._layout, self._most_words = ops, layout, most_words
        self._may_use_tensor = len(ops) >= _FEW_OPERATIONS and all(map(is_local, ops))
        self._pieces = list(_pieces(ops))
        self._maps: dict[int, UnitaryMap | ChannelMap] = {}
        self._local: LocalMaps | None = None
        self._tensors: dict[object, TensorRun] = {}

    def apply(self, state: Mixed, local: LocalMaps) -> Mixed:
        if local is not self._local:
            self._local, self._tensors = local, {}
        levels, words = self._tensor_shape(state, local)
        small = _SMALL_TENSOR * (2 if len(self._ops) >= _MANY_OPERATIONS else 1)
        for start, end in self._pieces:
            if levels and words <= max(small, _TENSOR_FROM * len(state.keys)):
                self._require_within_limit(words)
                return self._tensor(start, levels, local).apply(state)
            state = self._map(start, end).apply(state, local.values)
            self._require_within_limit(len(state.keys))
        return state

    def _require_within_limit(self, words: int) -> None:
        if self._most_words and words > self._most_words:
            raise TooLarge(f"a density matrix spreads over more than {self._most_words} states")

    def _tensor_shape(self, state: Mixed, local: LocalMaps) -> tuple[Levels, int]:
        """The levels of the tensor's wires, and its words; no levels if it cannot be used."""
        if not self._may_use_tensor:
            return {}, 0
        touched = {wire for op in self._ops for wire in op.wires}
        wires = [wire for wire in self._layout.wires if wire in touched]
        start = {wire: tuple(np.unique(state.level(wire)).tolist()) for wire in wires}
        levels = local.reached(self._ops, start)
        groups = {op.wires for op in self._ops}
        if any(prod(len(levels[wire]) for wire in own) > _TRANSFER_WORDS for own in groups):
            return {}, 0
        return levels, prod(map(len, levels.values())) * len(distinct(state.keys_without(wires))[0])

    def _tensor(self, start: int, levels: Levels, local: LocalMaps) -> TensorRun:
        key = start, *levels.values()
        if key not in self._tensors:
            transfers = [local.transfer(op, levels) for op in self._ops[start:]]
            self._tensors[key] = TensorRun(transfers, levels)
        return self._tensors[key]

    def _map(self, start: int, end: int) -> UnitaryMap | ChannelMap:
        if start not in self._maps:
            if not is_channel(self._ops[start]):
                self._maps[start] = UnitaryMap(self._ops[start:end], self._layout)
            else:
                self._maps[start] = ChannelMap(self._ops[start])
        return self._maps[start]


def _pieces(ops: Sequence[Operation]) -> Iterator[tuple[int, int]]:
    """Where each channel, and each run of unitary operations, starts and ends."""
    for unitary, run in groupby(range(len(ops)), lambda at: not is_channel(ops[at])):
        places = list(run)
        if unitary:
            yield places[0], places[-1] + 1
        else:
            yield from ((at, at + 1) for at in places)
