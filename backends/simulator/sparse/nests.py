"""Nests: the stretches of a run between the points where the state is at its thinnest.

A nest ends where every change of basis is undone, so a face of a lattice is one nest or a few. Its
table is a block of the stages that spread a basis state over several, and of smaller blocks of the
stages between those, which only permute states and change their phases.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property
from itertools import groupby

from quditir.backends.simulator.sparse.shards import Overflow
from quditir.backends.simulator.sparse.tables import Allowance, Block, Product, StageTable, Table
from quditir.backends.simulator.sparse.turns import Turned, with_turns_deferred
from quditir.backends.simulator.stages.gates import GateStage
from quditir.backends.simulator.stages.stage import Stage, Values
from quditir.backends.simulator.states import Layout, SparseState
from quditir.ir.operations import Operation

_LONGEST_TURN = 2**13  # in stages; one that stays open for longer would make the whole run a nest
_MOST_IN_BLOCK = 256
_SHORT_STAGE = 16  # gates; longer stages seldom recur, and are slow to compare
# How many basis states must share each new local word, for columns to be worth computing. Those of
# a nest have many more entries than those of a smaller block, so they cost more.
_BLOCK_SHARING = 2
_NEST_SHARING = 4
# The entries that the nests' tables may keep, and likewise all the tables inside them: about 1 GiB.
_KEPT_ENTRIES = 2**24


def cut_into_nests(stages: Sequence[Stage]) -> list[list[Stage]]:
    """End a nest after each stage that mixes states, unless a change of basis is still open."""
    place = {stage: at for at, stage in enumerate(stages)}
    nests: list[list[Stage]] = []
    start = open_until = 0
    for at, stage in enumerate(stages):
        if stage.partner and place[stage.partner] - at <= _LONGEST_TURN:
            open_until = max(open_until, place[stage.partner])
        if (stage.mixes and at >= open_until) or at + 1 == len(stages):
            nest, start = list(stages[start : at + 1]), at + 1
            if nests and (_leads_into(nests[-1], nest) or _continues(nests[-1], nest)):
                nests[-1] += nest
            else:
                nests.append(nest)
    return nests


def _continues(earlier: Sequence[Stage], nest: Sequence[Stage]) -> bool:
    """Whether `nest` is one more stage on the same wires, as the next term of a face is."""
    is_short = len(nest) == 1 and len(earlier) < _MOST_IN_BLOCK
    return is_short and not earlier[-1].closes and nest[0].changed == earlier[-1].changed


def _leads_into(earlier: Sequence[Stage], nest: Sequence[Stage]) -> bool:
    """Whether `earlier` ends halfway through something, such as a Toffoli, that `nest` finishes."""
    last = earlier[-1]
    if last.closes or not nest[-1].closes:
        return False
    return any(last.changed == stage.changed for stage in nest)


class Nest:
    def __init__(self, stages: Sequence[Stage], tables: TablesOfRun) -> None:
        self._stages, self._tables = stages, tables

    @cached_property
    def _table(self) -> Table:
        return self._tables.of_nest(list(with_turns_deferred(self._stages)))

    def apply(self, state: SparseState, values: Values, capacity: int) -> SparseState:
        """The state after this nest; raises `Overflow` past `capacity` entries."""
        try:
            return self._table.apply(state, values, capacity)
        except Overflow:
            if not any(stage.partner for stage in self._stages):
                raise
        # Some circuits occupy fewer states in the turned basis.
        undeferred = self._tables.of_nest([Turned(stage) for stage in self._stages])
        state = undeferred.apply(state, values, capacity)
        self._table = undeferred
        return state


class TablesOfRun:
    """Makes the tables. The same gates recur from term to term, and then share a table."""

    def __init__(self, members: Mapping[Stage, list[Operation]], layout: Layout) -> None:
        self._members, self._layout = members, layout
        self._made: dict[Hashable, Table] = {}
        self._for_nests, self._for_parts = Allowance(_KEPT_ENTRIES), Allowance(_KEPT_ENTRIES)

    def of_nest(self, pieces: Sequence[Turned]) -> Table:
        tables = []
        for spreading, group in groupby(pieces, _may_spread):
            own = [self._of_piece(piece) for piece in group]
            if spreading:
                tables += own
            else:
                starts = range(0, len(own), _MOST_IN_BLOCK)
                tables += [self._of_block(own[at : at + _MOST_IN_BLOCK]) for at in starts]
        if len(tables) == 1:
            return tables[0]
        return Block(tables, self._layout, self._for_nests, _NEST_SHARING)

    def _of_block(self, tables: Sequence[Table]) -> Table:
        if len(tables) == 1:
            return tables[0]
        key = Block, *tables
        if key not in self._made:
            self._made[key] = Block(tables, self._layout, self._for_parts, _BLOCK_SHARING)
        return self._made[key]

    def _of_piece(self, piece: Turned) -> Table:
        if not piece.turns:
            return self._of_stage(piece.stage)
        if self._may_recur(piece.stage):
            inner = self._of_stage(piece.stage)
        else:  # it is asked only for words that are new to the product, so it need keep none
            inner = StageTable(piece.stage, self._layout, Allowance(0))
        turns = [self._of_stage(turn) for turn in piece.turns]
        undoing = [self._of_stage(turn.partner) for turn in reversed(piece.turns) if turn.partner]
        tables = (*turns, inner, *undoing)
        if tables not in self._made:
            self._made[tables] = Product(tables, self._layout, self._for_parts)
        return self._made[tables]

    def _of_stage(self, stage: Stage) -> Table:
        if stage not in self._made:
            key = tuple(self._members[stage]) if self._may_recur(stage) else stage
            if key not in self._made:
                self._made[key] = StageTable(stage, self._layout, self._for_parts)
            self._made[stage] = self._made[key]
        return self._made[stage]

    def _may_recur(self, stage: Stage) -> bool:
        return isinstance(stage, GateStage) and len(self._members[stage]) <= _SHORT_STAGE


def _may_spread(piece: Turned) -> bool:
    """Whether a basis state is likely to go to several. Under a turn, even RZ does that."""
    stage = piece.stage
    only_flips = isinstance(stage, GateStage) and stage.only_flips
    return stage.mixes or (bool(piece.turns) and not only_flips)
