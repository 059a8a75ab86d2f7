"""Changes of basis that the sparse engine never applies to the state.

A *turn* is a Hadamard, or a rotation by a quarter turn, that a later gate undoes. Each open turn
doubles the occupied states, and a face of a lattice opens four or more. But T⁻¹ B A T is
(T⁻¹ B T) (T⁻¹ A T), so a turn can be *deferred*: the state stays in the old basis, and each stage
in between is taken there too, which needs only the turns that touch that stage's own levels.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from quditir.backends.simulator.stages.stage import Stage

# A deferred turn can also double the occupied states, where its wire is copied onto another.
_MOST_DEFERRED = 10


class Turned(NamedTuple):
    """`stage` between the deferred `turns` that touch it, earliest first, and their undoing."""

    stage: Stage
    turns: tuple[Stage, ...] = ()


def with_turns_deferred(stages: Sequence[Stage]) -> Iterator[Turned]:
    """The same product as `stages`, without the turns that can be deferred or their partners."""
    deferred = _deferrable(stages)
    undoing = {turn.partner: turn for turn in deferred}
    open_turns: list[Stage] = []
    for stage in stages:
        if stage in deferred:
            open_turns.append(stage)
        elif stage in undoing:
            open_turns.remove(undoing[stage])
        else:
            yield Turned(stage, _touching(stage, open_turns))


def _deferrable(stages: Sequence[Stage]) -> set[Stage]:
    """Turns that are undone among these stages, and in reverse order where they share a level."""
    place = {stage: at for at, stage in enumerate(stages)}
    chosen, undone_at = set(), dict[Stage, int]()
    for at, turn in enumerate(stages):
        if turn.partner is None or turn.partner not in place:
            continue
        undone_at = {other: end for other, end in undone_at.items() if end > at}
        crosses = any(
            end < place[turn.partner] and not other.involved.isdisjoint(turn.involved)
            for other, end in undone_at.items()
        )
        if not crosses and len(undone_at) < _MOST_DEFERRED:
            chosen.add(turn)
            undone_at[turn] = place[turn.partner]
    return chosen


def _touching(stage: Stage, open_turns: Sequence[Stage]) -> tuple[Stage, ...]:
    """The turns that do not commute with `stage`, or with a later turn that does not."""
    levels, found = stage.involved, []
    for turn in reversed(open_turns):
        if not levels.isdisjoint(turn.involved):
            levels = levels | turn.involved
            found.append(turn)
    return tuple(reversed(found))
