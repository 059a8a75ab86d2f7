"""Single matrices, not always unitary, on a state of either engine, which stays as it was."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from math import prod
from typing import Any

import numpy as np

from quditir.backends.simulator.norms import total_weight
from quditir.backends.simulator.sparse.columns import columns_from
from quditir.backends.simulator.sparse.engine import entry_bytes
from quditir.backends.simulator.sparse.shards import Shard
from quditir.backends.simulator.stages.stage import grid
from quditir.backends.simulator.states import DenseState, SparseState, State
from quditir.backends.simulator.system.machine import require_memory
from quditir.ir.wires import Wire


def held_weight(state: State) -> float:
    return total_weight(replace(state, dropped=0.0))


def scaled(state: State, factor: float) -> State:
    return replace(state, amplitudes=state.amplitudes * factor)


def copied(state: DenseState) -> DenseState:
    require_memory(state.amplitudes.nbytes, "a copy of the state, for trajectories to share,")
    return replace(state, amplitudes=state.amplitudes.copy())


def applied(matrix: Any, wires: Sequence[Wire], state: State) -> State:
    """`matrix`, over `wires` with the first most significant, times the state."""
    if isinstance(state, DenseState):
        require_memory(3 * state.amplitudes.nbytes, "a fault or a measurement on this state")
        moved = _wires_first(state, wires)
        product = matrix.astype(moved.dtype) @ moved.reshape(len(matrix), -1)
        result = replace(state, amplitudes=np.empty_like(state.amplitudes))
        _wires_first(result, wires)[...] = product.reshape(moved.shape)
        return result
    words = grid([range(wire.dim) for wire in wires])
    keys = state.layout.pack(dict(zip(wires, words.T)), len(words))
    source, image = np.nonzero(matrix.T)
    factors = matrix[image, source].astype(np.complex128)
    columns = columns_from(source.copy(), keys[source] ^ keys[image], factors, np.zeros(len(words)))
    most = len(state.keys) * columns.longest
    require_memory(most * entry_bytes(state.layout), "a fault on this state")
    shard = Shard(state.keys.copy(), state.amplitudes.copy())
    shard.send(_local_words(state, wires).astype(np.int32), columns, merge_all=True)
    return SparseState(state.layout, shard.keys, shard.amplitudes, state.dropped + shard.dropped)


def word_weights(wires: Sequence[Wire], state: State) -> Any:
    """The weight of each word of `wires`."""
    count = prod(wire.dim for wire in wires)
    if isinstance(state, DenseState):
        weights = np.abs(_wires_first(state, wires)).reshape(count, -1) ** 2
        return weights.sum(axis=1, dtype=np.float64)
    return np.bincount(_local_words(state, wires), np.abs(state.amplitudes) ** 2, minlength=count)


def _local_words(state: SparseState, wires: Sequence[Wire]) -> Any:
    (entries,) = state.entries()
    return entries.index({wire: wire for wire in wires})


def _wires_first(state: DenseState, wires: Sequence[Wire]) -> Any:
    every = state.layout.wires
    tensor = state.amplitudes.reshape([wire.dim for wire in every])
    first = [every.index(wire) for wire in wires]
    return tensor.transpose(first + [axis for axis in range(len(every)) if axis not in first])
