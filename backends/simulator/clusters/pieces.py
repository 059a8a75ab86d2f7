"""A final state that is read a few wires at a time, and the simplest kind: a product."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from math import prod
from typing import Any, NamedTuple, Protocol

import numpy as np

from quditir.backends.simulator.clusters.joining import joined
from quditir.backends.simulator.expectations import Product
from quditir.backends.simulator.sparse.engine import entry_bytes
from quditir.backends.simulator.states import (
    DenseState,
    Layout,
    SparseState,
    State,
    require_dense_fits,
)
from quditir.backends.simulator.system.machine import require_memory
from quditir.ir.wires import Wire

_HALF_SHARE = 1 / 16  # of the memory of their product, that a half may well take beside it


class Region(NamedTuple):
    """All that a reading depends on. Readings whose regions share no wire are independent."""

    wires: frozenset[Wire]
    parts: frozenset[int]  # the numbers of its clusters, or of its operations


class Pieces(Protocol):
    dtype: Any  # of a dense state

    @property
    def dropped(self) -> float:
        """The weight that was discarded as rounding noise."""

    @property
    def is_dense(self) -> bool:
        """Whether the whole state is too full for the sparse engine."""

    def region(self, wires: Iterable[Wire]) -> Region:
        """What a reading of `wires` depends on."""

    def state_of(self, region: Region) -> State:
        """A state on at least the region's wires, in which that reading has its true value."""

    def quick_means(self, region: Region, products: Sequence[Product]) -> list[float]:
        """The means of these products, if they can be had without that state; or else none."""

    def product(self) -> ProductState:
        """The state of every wire."""


class ProductState:
    """The product of `states`, which share out the wires of `layout`.

    It is multiplied out as a dense state if it occupies more than `most` basis states.
    """

    def __init__(self, layout: Layout, states: Sequence[State], dtype: Any, most: int) -> None:
        self.layout, self.states, self.dtype, self._most = layout, states, dtype, most
        self._holder = {w: at for at, state in enumerate(states) for w in state.layout.wires}
        self.dropped = sum(state.dropped for state in states)
        self.is_dense = self._is_dense(states)

    def region(self, wires: Iterable[Wire]) -> Region:
        numbers = frozenset(self._holder[wire] for wire in wires)
        return Region(frozenset(w for at in numbers for w in self.states[at].layout.wires), numbers)

    def state_of(self, region: Region) -> State:
        states = [self.states[at] for at in sorted(region.parts)]
        if len(states) == 1:
            return states[0]
        layout = Layout([wire for wire in self.layout.wires if wire in region.wires])
        if self._is_dense(states):
            return _dense_product(layout, states, self.dtype)
        return _sparse_product(layout, states)

    def quick_means(self, region: Region, products: Sequence[Product]) -> list[float]:
        return []

    def product(self) -> ProductState:
        return self

    def whole(self) -> State:
        return self.state_of(self.region(self.layout.wires))

    def _is_dense(self, states: Sequence[State]) -> bool:
        if all(isinstance(state, DenseState) for state in states):
            return True
        return prod(int(np.count_nonzero(state.amplitudes)) for state in states) > self._most


def _dense_product(layout: Layout, states: Sequence[State], dtype: Any) -> DenseState:
    require_dense_fits(layout, dtype)
    if len(states) == 1:
        (state,) = states
        return state if isinstance(state, DenseState) else state.to_dense(dtype)
    # Halves that keep the order of the wires are the fastest to multiply.
    halves = _halved(sorted(states, key=lambda each: layout.wires.index(each.layout.wires[0])))
    if max(map(_size, halves)) > _HALF_SHARE * layout.size:
        halves = _halved(sorted(states, key=lambda each: -each.layout.size))
    parts = []
    for half in halves:
        own = {wire for state in half for wire in state.layout.wires}
        parts.append(_dense_product(Layout([w for w in layout.wires if w in own]), half, dtype))
    first, second = (part.amplitudes[:, None] for part in parts)
    return joined(layout, parts[0].layout.wires, first, second, dtype)[0]


def _size(states: Sequence[State]) -> int:
    return prod(state.layout.size for state in states)


def _halved(states: Sequence[State]) -> tuple[Sequence[State], Sequence[State]]:
    """The first few and the rest, as near to each other in size as can be."""
    splits = ((states[:at], states[at:]) for at in range(1, len(states)))
    return min(splits, key=lambda halves: max(map(_size, halves)))


def _sparse_product(layout: Layout, states: Sequence[State]) -> SparseState:
    count = prod(int(np.count_nonzero(state.amplitudes)) for state in states)
    require_memory(count * entry_bytes(layout), f"a sparse state of {len(layout.wires)} wires")
    keys, amplitudes = layout.pack({}, 1), np.ones(1, dtype=np.complex128)
    for state in states:
        wires, pieces = state.layout.wires, list(state.entries())
        digits = np.concatenate([entries.digits(wires) for entries in pieces])
        own = layout.pack(dict(zip(wires, digits.T)), len(digits))
        keys = (keys[:, None] | own).reshape(-1, layout.words)
        amplitudes = np.outer(amplitudes, np.concatenate([e.amplitudes for e in pieces])).ravel()
    return SparseState(layout, keys, amplitudes)
