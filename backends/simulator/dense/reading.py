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

Actions = dict[Wire, tuple[Ints, Any]]  # the level that each level goes to, and times what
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
        own = terms[wire] if wire in terms else [combine.identity] * wire.dim
        found = combine.outer(own, found).ravel()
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


def action_on(wires: Sequence[Wire], actions: Actions) -> tuple[Ints, Any]:
    """The index that each word of `wires` goes to, and the number that it takes."""
    own = {wire: actions[wire] for wire in wires if wire in actions}
    steps = dict(zip(wires, strides([wire.dim for wire in wires])))
    shifts = {w: (levels - np.arange(w.dim)) * steps[w] for w, (levels, _) in own.items()}
    moves = _over_words(wires, shifts, np.add)
    numbers = _over_words(wires, {wire: action[1] for wire, action in own.items()}, np.multiply)
    return np.arange(len(moves)) + moves, numbers.astype(np.complex128)


def mean(state: DenseState, actions: Actions) -> float:
    """The mean of a Hermitian product of operators on single wires."""
    tiles, total = _Tiles(state), 0j
    outer_images, outer_numbers = action_on(tiles.outer, actions)
    inner_images, inner_numbers = action_on(tiles.inner, actions)
    scales = not actions.keys().isdisjoint(tiles.inner)
    moves = bool((np.diff(inner_images) != 1).any())
    for at in np.flatnonzero(outer_numbers).tolist():
        source, image = tiles[at], tiles[outer_images[at]]
        source = source * inner_numbers if scales else source
        total += outer_numbers[at] * np.vdot(image.take(inner_images) if moves else image, source)
    return float(total.real)
