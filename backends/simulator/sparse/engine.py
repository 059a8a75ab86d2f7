"""The sparse engine: only the occupied basis states, sent through cached columns.

A run is cut into `nests`. Each defers its `turns`, and has `tables` of `columns`, which it applies
to the `shards` of the state on all threads.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from copy import copy

import numpy as np

from quditir.backends.simulator.sparse.columns import columns_from
from quditir.backends.simulator.sparse.nests import Nest, TablesOfRun, cut_into_nests
from quditir.backends.simulator.sparse.shards import Overflow, Shards
from quditir.backends.simulator.stages.fusion import fused
from quditir.backends.simulator.states import Layout, SparseState
from quditir.ir.operations import Operation

__all__ = ["Overflow", "SparseRun", "coalesced", "entry_bytes"]

_STAGE_WORDS = 2**20  # a stage may be this wide, since only the words that occur are computed


def entry_bytes(layout: Layout) -> int:
    """The memory that one occupied state takes while a step makes the next ones."""
    return 2 * (8 * layout.words + 24) + 40


class SparseRun:
    """A straight run of operations, ready for sparse states, as blocks to apply in turn."""

    def __init__(self, run: Sequence[Operation], layout: Layout) -> None:
        members = dict(fused(run, _STAGE_WORDS, lone_turns=True))
        tables, nests = TablesOfRun(members, layout), cut_into_nests(list(members))
        self.blocks = [Nest(stages, tables) for stages in nests]
        self._operations = [[op for stage in nest for op in members[stage]] for nest in nests]

    def block_by_block(self) -> Iterator[SparseRun]:
        """Each block as a run of its own."""
        for block, operations in zip(self.blocks, self._operations):
            single = copy(self)
            single.blocks, single._operations = [block], [operations]
            yield single

    def operations_from(self, block: int) -> list[Operation]:
        return [op for ops in self._operations[block:] for op in ops]


def coalesced(state: SparseState) -> SparseState:
    """The state with each key once: noise can leave a second, tiny entry for a key."""
    no_bits = np.zeros((1, state.layout.words), dtype=np.int64)
    identity = columns_from(
        source=np.zeros(1, np.int64),
        changes=no_bits,
        factors=np.ones(1, np.complex128),
        losses=np.zeros(1),
    )
    shards = Shards(state, changing=no_bits[0], capacity=len(state.keys))
    numbers = [np.zeros(shard.count, dtype=np.int32) for shard in shards.parts]
    shards.send(numbers, identity, merge_all=True)
    return shards.gathered()
