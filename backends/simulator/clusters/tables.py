"""The probabilities of words on some wires, put together from those of independent pieces."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from math import prod
from typing import Any, NamedTuple

import numpy as np

from quditir.backends.simulator.clusters.pieces import Pieces
from quditir.backends.simulator.clusters.wiring import connected
from quditir.backends.simulator.dense.reading import marginal
from quditir.backends.simulator.stages.stage import Ints
from quditir.backends.simulator.states import DenseState, State
from quditir.backends.simulator.system.machine import require_memory
from quditir.ir.wires import Wire

# A rule that fails with less weight than this is simply added to the total, which is then too
# high by at most that much. Rounding alone would otherwise tie every piece to every other.
_NEGLIGIBLE = 1e-13


class Table(NamedTuple):
    """The words that occur on `wires`, one a row, and their weights."""

    wires: list[Wire]
    words: Ints
    weights: Any

    def columns(self, wires: Sequence[Wire]) -> Ints:
        return self.words[:, [self.wires.index(wire) for wire in wires]]

    def on(self, wires: list[Wire]) -> Table:
        """Summed over the other wires, with the words in order."""
        words, inverse = np.unique(self.columns(wires), axis=0, return_inverse=True)
        return Table(wires, words, np.bincount(inverse.ravel(), self.weights, len(words)))

    def times(self, other: Table) -> Table:
        wires = self.wires + other.wires
        _require_room(len(self.words) * len(other.words), wires)
        own = np.repeat(self.words, len(other.words), axis=0)
        words = np.hstack([own, np.tile(other.words, (len(self.words), 1))])
        return Table(wires, words, np.outer(self.weights, other.weights).ravel())


class Rule(NamedTuple):
    """`holds` takes an array of levels for each of `wires`."""

    wires: Sequence[Wire]
    holds: Callable[[Any], Any]


def _row_bytes(wires: Sequence[Wire]) -> int:
    """With the copies that sorting makes, and the text of the word."""
    return 32 * len(wires) + 160


def _require_room(words: int, wires: Sequence[Wire]) -> None:
    require_memory(words * _row_bytes(wires), f"a table of the words on {len(wires)} wires")


def _certain() -> Table:
    return Table([], np.zeros((1, 0), dtype=np.int64), np.ones(1))


def independent(pieces: Pieces, wires: Iterable[Wire]) -> list[list[Wire]]:
    """The wires, in groups whose levels do not depend on each other."""
    return connected(dict.fromkeys(wires), lambda wire: pieces.region([wire]).wires)


def table_of(state: State, wires: list[Wire]) -> Table:
    if isinstance(state, DenseState):
        weights = marginal(state, wires)
        _require_room(int(np.count_nonzero(weights)), wires)
        return Table(wires, np.argwhere(weights), weights[weights != 0])
    (entries,) = state.entries()
    return Table(wires, entries.digits(wires), entries.weights).on(wires)


def joint_table(pieces: Pieces, wires: Sequence[Wire]) -> Table:
    """Its wires come in any order, each once."""
    tables = [_table_from(pieces, group) for group in independent(pieces, wires)]
    _require_room(prod(len(table.words) for table in tables), wires)
    return reduce(Table.times, tables, _certain())


def _table_from(pieces: Pieces, wires: list[Wire]) -> Table:
    return table_of(pieces.state_of(pieces.region(wires)), wires)


def weight_breaking(pieces: Pieces, rules: Sequence[Rule]) -> float:
    """The probability that at least one of `rules` fails."""
    alone = [_weight_in_turn(pieces, [rule]) for rule in rules]
    serious = [rule for rule, weight in zip(rules, alone) if weight > _NEGLIGIBLE]
    if len(serious) < 2:
        return sum(alone, 0.0)
    return sum(weight for weight in alone if weight <= _NEGLIGIBLE) + _weight_in_turn(
        pieces, serious
    )


def _weight_in_turn(pieces: Pieces, rules: Sequence[Rule]) -> float:
    """Holds only the words that have kept every rule so far, on the wires that later ones read."""
    last_use = {wire: at for at, rule in enumerate(rules) for wire in rule.wires}
    group_of = {wire: group for group in independent(pieces, last_use) for wire in group}
    table, total = _certain(), 0.0
    for at, rule in enumerate(rules):
        for wire in rule.wires:
            if wire not in table.wires:
                table = table.times(_table_from(pieces, group_of[wire]))
        kept = rule.holds(list(table.columns(rule.wires).T))
        total += float(table.weights[~kept].sum())
        if not kept.any():
            break
        needed = [wire for wire in table.wires if last_use[wire] > at]
        table = Table(table.wires, table.words[kept], table.weights[kept]).on(needed)
    return total


def sampled(states: Sequence[State], shots: int, random: np.random.Generator) -> Table:
    """Words of a product, with counts for weights. A word may come more than once."""
    table = _certain()._replace(weights=np.array([shots]))
    for state in states:
        own = table_of(state, list(state.layout.wires))
        wires, chances = table.wires + own.wires, own.weights / own.weights.sum()
        outcomes = len(table.words) * len(chances)
        require_memory(min(outcomes, shots) * _row_bytes(wires), f"a sample of {shots} shots")
        if outcomes <= shots:
            hits = random.multinomial(table.weights, chances)
            (rows, picks), counts = np.nonzero(hits), hits[hits > 0]
        else:
            rows = np.repeat(np.arange(len(table.words)), table.weights)
            picks, counts = random.choice(len(chances), shots, p=chances), np.ones_like(rows)
        table = Table(wires, np.hstack([table.words[rows], own.words[picks]]), counts)
    return table
