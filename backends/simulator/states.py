"""A state as either engine holds it, and one way to read both."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quditir.backends.simulator.stages.stage import Ints, strides
from quditir.backends.simulator.system.machine import require_memory
from quditir.ir.wires import Wire

Keys = NDArray[np.int64]
_CHUNK = 2**15


class Layout:
    """Where each wire's digit lies: in a dense index, and in the bits of a sparse key.

    A key is a row of 63-bit words, as many as the wires need.
    """

    def __init__(self, wires: Sequence[Wire]) -> None:
        self.wires = tuple(wires)
        self.size = prod(wire.dim for wire in wires)
        self.fields: dict[Wire, tuple[int, int, int]] = {}  # word, shift and mask
        word = shift = 0
        for wire in wires:
            bits = (wire.dim - 1).bit_length()
            if shift + bits > 63:
                word, shift = word + 1, 0
            self.fields[wire] = word, shift, 2**bits - 1
            shift += bits
        self.words = word + 1

    @cached_property
    def strides(self) -> dict[Wire, int]:
        return dict(zip(self.wires, strides([wire.dim for wire in self.wires]).tolist()))

    def pack(self, levels: Mapping[Wire, Any], count: int) -> Keys:
        keys = np.zeros((count, self.words), dtype=np.int64)
        for wire, digits in levels.items():
            word, shift, _ = self.fields[wire]
            keys[:, word] |= np.asarray(digits, dtype=np.int64) << shift
        return keys


class Entries:
    """Some occupied basis states, with their amplitudes."""

    def __init__(self, amplitudes: Any) -> None:
        self.amplitudes = amplitudes.astype(np.complex128, copy=False)
        self._levels: dict[Wire, Ints] = {}

    @cached_property
    def weights(self) -> NDArray[np.float64]:
        return np.asarray(self.amplitudes.real**2 + self.amplitudes.imag**2)

    def level(self, wire: Wire) -> Ints:
        if wire not in self._levels:
            self._levels[wire] = self._read(wire)
        return self._levels[wire]

    def digits(self, wires: Sequence[Wire]) -> Ints:
        columns = np.array([self._read(wire) for wire in wires], dtype=np.int64)
        return columns.reshape(len(wires), len(self.amplitudes)).T

    def index(self, sites: Mapping[Wire, Wire]) -> Ints:
        """Each state's index in a flat array over some wires, read from their sites."""
        return np.asarray(self.digits(list(sites.values())) @ strides([w.dim for w in sites]))

    def _read(self, wire: Wire) -> Ints:
        raise NotImplementedError

    def amplitudes_at(self, levels: Mapping[Wire, Ints]) -> Any:
        """The amplitudes of the states that these become when some wires take other levels."""
        raise NotImplementedError


@dataclass(eq=False)
class DenseState:
    layout: Layout
    amplitudes: Any
    dropped: float = 0.0

    @staticmethod
    def zeros(layout: Layout, dtype: Any) -> DenseState:
        require_dense_fits(layout, dtype)
        return DenseState(layout, np.zeros(layout.size, dtype=dtype))

    def entries(self) -> Iterator[Entries]:
        """The state in pieces, so that reading it needs no second copy."""
        for start in range(0, self.layout.size, _CHUNK):
            index = start + np.flatnonzero(self.amplitudes[start : start + _CHUNK])
            if len(index):
                yield _DenseEntries(self, index)


def require_dense_fits(layout: Layout, dtype: Any) -> None:
    what = f"a dense state of {len(layout.wires)} wires"
    require_memory(layout.size * np.dtype(dtype).itemsize, what)


class _DenseEntries(Entries):
    def __init__(self, state: DenseState, index: Ints) -> None:
        super().__init__(state.amplitudes[index])
        self._state, self._index = state, index

    def _read(self, wire: Wire) -> Ints:
        above = self._index // self._state.layout.strides[wire]
        return above - above // wire.dim * wire.dim  # numpy divides fast, but is slow at %

    def amplitudes_at(self, levels: Mapping[Wire, Ints]) -> Any:
        steps = self._state.layout.strides
        shift = sum((new - self.level(wire)) * steps[wire] for wire, new in levels.items())
        return self._state.amplitudes[self._index + shift]


@dataclass(eq=False)
class SparseState:
    layout: Layout
    keys: Keys
    amplitudes: Any
    dropped: float = 0.0

    def entries(self) -> Iterator[Entries]:
        yield _SparseEntries(self)

    def to_dense(self, dtype: Any) -> DenseState:
        dense = DenseState.zeros(self.layout, dtype)
        index = _SparseEntries(self).index({wire: wire for wire in self.layout.wires})
        np.add.at(dense.amplitudes, index, self.amplitudes)
        dense.dropped = self.dropped
        return dense


class _SparseEntries(Entries):
    def __init__(self, state: SparseState) -> None:
        super().__init__(state.amplitudes)
        self._state = state

    def _read(self, wire: Wire) -> Ints:
        word, shift, mask = self._state.layout.fields[wire]
        return (self._state.keys[:, word] >> shift) & mask

    def amplitudes_at(self, levels: Mapping[Wire, Ints]) -> Any:
        from quditir.backends.simulator.sparse.kernels import positions

        keys = self._state.keys
        changes = {wire: new ^ self.level(wire) for wire, new in levels.items()}
        found = positions(keys, keys ^ self._state.layout.pack(changes, len(keys)))
        return np.where(found >= 0, self.amplitudes[found], 0)


State = DenseState | SparseState
