"""Tables, which remember where each local word that has occurred goes.

A *local word* is the levels of a table's own wires. Its *column* is the list of words that it goes
to, with their amplitudes: one column of the table's matrix. Each stage has a table. So has each
*block* of stages, whose columns come from running its stages on the few distinct local words and
not on the whole state.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from quditir.backends.simulator.sparse.columns import (
    Columns,
    columns_of_stage,
    columns_of_tagged,
    tagged,
)
from quditir.backends.simulator.sparse.kernels import NO_SLOTS, index_rows, look_up
from quditir.backends.simulator.sparse.shards import Numbers, Overflow, Shards, numbered
from quditir.backends.simulator.stages.stage import Ints, Stage, Values
from quditir.backends.simulator.states import Keys, Layout, SparseState
from quditir.ir.wires import Wire

# A block used more often than this at the same parameter values, as in a `repeat`, will likely meet
# its words again. On a small state it then computes columns however few states share them.
_FEW_USES = 2
_SMALL_STATE = 2**12
_LARGEST_KEPT = 2**18  # entries in a table that outlives its use


@dataclass
class Allowance:
    """How many more entries the tables that share it may keep between their uses."""

    entries: int


class Table:
    """An operator that reads the bits in `mask` of a key, and changes only those in `changing`."""

    def __init__(
        self, mask: Ints, changing: Ints, params: frozenset[str], allowance: Allowance
    ) -> None:
        self.mask, self.changing, self.params = mask, changing, params
        self._allowance, self._kept = allowance, 0
        self._forget()

    def _forget(self) -> None:
        self._words, self._slots = np.empty((0, len(self.mask)), dtype=np.int64), NO_SLOTS
        self._columns: Columns | None = None
        self._bound: dict[str, float] = {}

    def apply(self, state: SparseState, values: Values, capacity: int) -> SparseState:
        """The state after this operator; raises `Overflow` past `capacity` entries."""
        shards = Shards(state, self.changing, capacity)
        self.advance(shards, values)
        return shards.gathered()

    def advance(self, shards: Shards, values: Values) -> None:
        self._send(shards, *self._look_up(shards), values)

    def _compute(self, words: Keys, values: Values, capacity: int) -> Columns:
        raise NotImplementedError

    def _look_up(self, shards: Shards) -> tuple[list[Numbers], Keys]:
        """The number of each state's local word, and the new words, which number on."""
        known = self.mask, self._words, self._slots
        found = shards.each(lambda n: look_up(shards.parts[n].keys, *known))
        if len(found) == 1 or not any(len(fresh) for _, fresh in found):
            return [numbers for numbers, _ in found], found[0][1]
        # Each shard has numbered its own new words, and some of those are the same.
        agreed, fresh = numbered(np.concatenate([fresh for _, fresh in found]), len(self._words))
        own = np.split(agreed, np.cumsum([len(fresh) for _, fresh in found]))
        old = np.arange(len(self._words), dtype=np.int32)
        return shards.each(lambda n: np.concatenate([old, own[n]]).take(found[n][0])), fresh

    def _send(self, shards: Shards, numbers: list[Numbers], fresh: Keys, values: Values) -> None:
        columns, bound = self._columns, {name: values[name] for name in self.params}
        if columns is None or len(fresh) or bound != self._bound:
            words = np.concatenate([self._words, fresh])
            if columns is None or bound != self._bound:
                # The words met at other values will come again, so all are redone in one go.
                columns = self._compute(words, values, shards.capacity)
            else:
                columns = columns.followed_by(self._compute(fresh, values, shards.capacity))
            self._keep(words, columns, bound)
        shards.send(numbers, columns)

    def _keep(self, words: Keys, columns: Columns, bound: dict[str, float]) -> None:
        entries = len(columns.factors)
        self._allowance.entries += self._kept
        if entries > min(_LARGEST_KEPT, self._allowance.entries):
            self._kept = 0
            self._forget()
            return
        self._allowance.entries -= entries
        slots = index_rows(words) if len(words) > len(self._words) else self._slots
        self._words, self._slots, self._columns, self._bound = words, slots, columns, bound
        self._kept = entries


class StageTable(Table):
    def __init__(self, stage: Stage, layout: Layout, allowance: Allowance) -> None:
        mask, changing = _bits_of(stage.wires, layout), _bits_of(stage.changed, layout)
        super().__init__(mask, changing, stage.params, allowance)
        fields = [layout.fields[wire] for wire in stage.wires]
        self._stage, self._fields = stage, np.array(fields, dtype=np.int64).reshape(-1, 3)

    def _compute(self, words: Keys, values: Values, capacity: int) -> Columns:
        return columns_of_stage(self._stage, words, self._fields, values)


def _bits_of(wires: Iterable[Wire], layout: Layout) -> Ints:
    """A key in which just the bits of these wires are set."""
    words = [0] * layout.words
    for wire in wires:
        word, shift, bits = layout.fields[wire]
        words[word] |= bits << shift
    return np.array(words, dtype=np.int64)


class Product(Table):
    """Several tables in turn, as one."""

    def __init__(self, tables: Sequence[Table], layout: Layout, allowance: Allowance) -> None:
        mask, changing = np.zeros((2, layout.words), dtype=np.int64)
        for table in tables:
            mask |= table.mask
            changing |= table.changing
        params = frozenset().union(*(table.params for table in tables))
        super().__init__(mask, changing, params, allowance)
        self._tables, self._layout = tables, layout

    def _through_tables(self, shards: Shards, values: Values) -> None:
        for table in self._tables:
            if shards.count:  # a projection may have left nothing
                shards.deal_again_if_grown()
                table.advance(shards, values)

    def _compute(self, words: Keys, values: Values, capacity: int) -> Columns:
        start = SparseState(self._layout, tagged(words), np.ones(len(words), dtype=np.complex128))
        shards = Shards(start, self.changing, capacity)
        self._through_tables(shards, values)
        return columns_of_tagged(words, shards.gathered())


class Block(Product):
    """A product that chooses, each time, between its own columns and its tables one by one.

    A column costs at least as much to compute as it does to send one basis state through the
    tables, so columns are computed only if there are `sharing` basis states for each new word.
    """

    def __init__(
        self, tables: Sequence[Table], layout: Layout, allowance: Allowance, sharing: int
    ) -> None:
        super().__init__(tables, layout, allowance)
        self._sharing = sharing
        self._last_values: Values | None = None
        self._uses = 0  # in a row, at those values

    def advance(self, shards: Shards, values: Values) -> None:
        numbers, fresh = self._look_up(shards)
        self._uses = self._uses + 1 if values == self._last_values else 1
        self._last_values = values
        if self._columns_pay(states=shards.count, new_words=len(fresh)):
            # Long columns may pass the capacity where the tables, one by one, do not.
            with suppress(Overflow):
                self._send(shards, numbers, fresh, values)
                return
        del numbers, fresh  # as large as the state, and not needed while the tables run
        self._through_tables(shards, values)

    def _columns_pay(self, states: int, new_words: int) -> bool:
        """Whether to use columns. Known words count as free even at new values: they paid once."""
        well_shared = self._sharing * new_words <= states
        repeated = self._uses > _FEW_USES and states < _SMALL_STATE
        return well_shared or repeated
