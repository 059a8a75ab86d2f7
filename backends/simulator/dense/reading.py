"""Reading a dense state a tile at a time, with no list of its occupied words and no copy of it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quditir.backends.simulator.stages.stage import Ints, strides
from quditir.backends.simulator.states import DenseState
from quditir.backends.simulator.system.machine import require_memory
from quditir.ir.wires import Wire

_TILE = 2**14  # amplitudes, so that a tile and its temporaries stay in the cache


class _Tiles:
    """The *inner* wires are the last ones, and index a tile. The *outer* ones choose the tile."""

    def __init__(self, state: DenseState) -> None:
        wires, split, size = state.layout.wires, len(state.layout.wires), 1
        while split and size * wires[split - 1].dim <= _TILE:
            split -= 1
            size *= wires[split].dim
        self.outer, self.inner = wires[:split], wires[split:]
        self._rows = state.amplitudes.reshape(-1, size)

    def __getitem__(self, at: int) -> Any:
        return self._rows[at].astype(np.complex128, copy=False)


def _over_words(wires: Sequence[Wire], terms: dict[Wire, Any], combine: Any) -> Any:
    """For each word of `wires`, the sum or product of each wire's `terms` at its level."""
    found = np.array([combine.identity])
    for wire in reversed(wires):
        own = terms.get(wire)
        found = np.tile(found, wire.dim) if own is None else combine.outer(own, found).ravel()
    return found


def _index(wires: Sequence[Wire], chosen: Sequence[Wire]) -> Ints:
    """For each word of `wires`, the index of its part on `chosen`."""
    steps = strides([wire.dim for wire in chosen])
    terms = {wire: np.arange(wire.dim) * step for wire, step in zip(chosen, steps)}
    return np.asarray(_over_words(wires, terms, np.add))


def marginal(state: DenseState, wires: Sequence[Wire]) -> NDArray[np.float64]:
    """The probabilities of the words on distinct `wires`, with an axis for each."""
    tiles = _Tiles(state)
    outer, inner = ([wire for wire in side if wire in wires] for side in (tiles.outer, tiles.inner))
    rows, columns = _index(tiles.outer, outer), _index(tiles.inner, inner)
    shape = int(rows[-1]) + 1, int(columns[-1]) + 1
    require_memory(8 * shape[0] * shape[1], f"an array over {len(wires)} wires")
    array = np.zeros(shape)
    for at, row in enumerate(rows.tolist()):
        tile = tiles[at]
        array[row] += np.bincount(columns, tile.real**2 + tile.imag**2)
    held = outer + inner
    return array.reshape([wire.dim for wire in held]).transpose([held.index(w) for w in wires])


def mean(state: DenseState, actions: dict[Wire, tuple[Ints, Any]]) -> float:
    """Of a Hermitian product: on each wire, every level goes to one level, times a number."""
    tiles = _Tiles(state)
    numbers = {wire: action[1] for wire, action in actions.items()}

    def images(wires: Sequence[Wire]) -> Ints:
        levels = [actions[w][0] if w in actions else np.arange(w.dim) for w in wires]
        steps = strides([wire.dim for wire in wires])
        terms = {wire: own * step for wire, own, step in zip(wires, levels, steps)}
        return np.asarray(_over_words(wires, terms, np.add))

    outer_numbers, outer_images = (
        _over_words(tiles.outer, numbers, np.multiply),
        images(tiles.outer),
    )
    inner_numbers, inner_images = (
        _over_words(tiles.inner, numbers, np.multiply),
        images(tiles.inner),
    )
    scales = not actions.keys().isdisjoint(tiles.inner)
    moves = bool((np.diff(inner_images) != 1).any())
    inner_numbers, total = inner_numbers.astype(np.complex128), 0j
    for at in np.flatnonzero(outer_numbers).tolist():
        source, image = tiles[at], tiles[outer_images[at]]
        source = source * inner_numbers if scales else source
        total += outer_numbers[at] * np.vdot(image.take(inner_images) if moves else image, source)
    return float(total.real)
