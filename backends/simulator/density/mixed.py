"""A density matrix over the basis words that it occupies, and what operators do to it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from quditir.backends.simulator.states import Entries, Keys, Layout, SparseState, State
from quditir.backends.simulator.system.machine import require_memory
from quditir.diagnostics import QuditirError
from quditir.ir.wires import Wire

_COPIES = 4  # of the matrix, while a step makes the next one
_NOISE = 1e-15  # an entry this far below the trace is rounding error
_CROWDED = 0.1  # an operator with this share of entries multiplies faster as a dense one


class TooLarge(QuditirError):
    """A density matrix would not fit."""


def require_room(words: int, copies: int = _COPIES) -> None:
    try:
        require_memory(16 * copies * words**2, f"a density matrix over {words} occupied states")
    except QuditirError as error:
        advice = "; trajectories need only a state vector (--trajectories N)"
        raise TooLarge(error.diagnostics[0].message + advice) from None


def distinct(keys: Keys) -> tuple[Keys, Any]:
    """The distinct rows, and the place of each given row among them."""
    if keys.shape[1] == 1:  # sorting numbers is far faster than sorting rows
        found, places = np.unique(keys[:, 0], return_inverse=True)
        return found[:, None], places
    found, places = np.unique(keys, axis=0, return_inverse=True)
    return found, places.ravel()


@dataclass(frozen=True, eq=False)
class Mixed:
    """`matrix` has a row and a column for each of `keys`, which are distinct. It never changes.

    Its trace is the probability of the branch of a run that it belongs to.
    """

    layout: Layout
    keys: Keys
    matrix: Any

    @staticmethod
    def pure(state: State) -> Mixed:
        layout = state.layout
        require_room(int(np.count_nonzero(state.amplitudes)))
        pieces = list(state.entries())
        keys = [layout.pack({w: e.level(w) for w in layout.wires}, len(e.weights)) for e in pieces]
        amplitudes = np.concatenate([piece.amplitudes for piece in pieces])
        occupied = amplitudes != 0
        found, places = distinct(np.concatenate(keys)[occupied])
        vector = np.zeros(len(found), dtype=np.complex128)
        np.add.at(vector, places, amplitudes[occupied])
        return Mixed(layout, found, np.outer(vector, vector.conj()))

    @property
    def weights(self) -> Any:
        """The probability of each word."""
        return np.maximum(self.matrix.diagonal().real, 0)

    @property
    def trace(self) -> float:
        return float(self.matrix.trace().real)

    def diagonal(self) -> SparseState:
        """A state vector with the same probabilities, for whatever reads only those."""
        return SparseState(self.layout, self.keys, np.sqrt(self.weights))

    def entries(self) -> Entries:
        return next(self.diagonal().entries())

    def level(self, wire: Wire) -> Any:
        word, shift, mask = self.layout.fields[wire]
        return (self.keys[:, word] >> shift) & mask

    def keys_without(self, wires: Iterable[Wire]) -> Keys:
        """The keys, with these wires at level 0."""
        return self.keys ^ self.layout.pack({w: self.level(w) for w in wires}, len(self.keys))

    def only(self, flags: Any) -> Mixed:
        """Its projection onto some of its words."""
        if flags.all():
            return self
        return Mixed(self.layout, self.keys[flags], self.matrix[np.ix_(flags, flags)])

    def scaled(self, factor: float) -> Mixed:
        return self if factor == 1 else Mixed(self.layout, self.keys, factor * self.matrix)

    def pruned(self) -> Mixed:
        """Without the words that only rounding occupies. A faint word may still be coherent."""
        floor = _NOISE * self.trace
        kept = self.weights > floor
        if not kept.all():
            kept[~kept] = abs(self.matrix[~kept]).max(axis=1) > floor
        return self.only(kept)

    def conjugated(self, source: Any, images: Keys, amplitudes: Any) -> Mixed:
        """K rho K*, where K takes word number `source[n]` to `images[n]`, by `amplitudes[n]`."""
        from scipy.sparse import csr_array

        keys, rows = distinct(images)
        require_room(len(keys))
        operator = csr_array((amplitudes, (rows, source)), (len(keys), len(self.keys)))
        if operator.nnz > _CROWDED * len(keys) * len(self.keys):
            operator = operator.toarray()
        half = (operator @ self.matrix).conj().T
        return Mixed(self.layout, keys, np.asarray(operator @ half))

    def traced(self, wires: Sequence[Wire]) -> Mixed:
        """The partial trace over some wires, which are left at level 0."""
        if not wires:
            return self
        rest = self.keys_without(wires)
        keys, places = distinct(rest)
        groups = distinct(self.keys ^ rest)[1]
        matrix = np.zeros((len(keys), len(keys)), dtype=np.complex128)
        for group in range(groups.max(initial=-1) + 1):
            own = np.flatnonzero(groups == group)
            matrix[np.ix_(places[own], places[own])] += self.matrix[np.ix_(own, own)]
        return Mixed(self.layout, keys, matrix)


def total(parts: Iterable[Mixed]) -> Mixed:
    """The sum of one matrix or more, of which only one at a time need be held."""
    remaining = iter(parts)
    result = next(remaining)
    for part in remaining:
        if np.array_equal(result.keys, part.keys):
            result = Mixed(part.layout, part.keys, result.matrix + part.matrix)
        elif len(part.keys):
            keys, places = distinct(np.concatenate([result.keys, part.keys]))
            require_room(len(keys))
            ours, theirs = np.split(places, [len(result.keys)])
            matrix = np.zeros((len(keys), len(keys)), dtype=np.complex128)
            matrix[np.ix_(ours, ours)] = result.matrix
            matrix[np.ix_(theirs, theirs)] += part.matrix
            result = Mixed(part.layout, keys, matrix)
    return result
