"""The basis words that might keep a program's promises. Running it settles which ones do."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from quditir.backends.simulator.promises import Flags, listed
from quditir.ir.commutation import changed_wires
from quditir.ir.operations import Evolve, Mux, Plaquette, Prepare, Repeat
from quditir.ir.program import Program, walk
from quditir.ir.unrolling import inlined
from quditir.ir.wires import Wire
from quditir.su2.recoupling import is_physical

_MOST_DIGITS = 2**27
_MOST_WORDS = 5_000_000
_SAMPLE = 4096


class Candidates(NamedTuple):
    """Rows of levels over the data wires: all that qualify if `complete`, or else a sample."""

    words: Any
    complete: bool


class _Rule(NamedTuple):
    wires: tuple[Wire, ...]
    holds: Callable[[Any], Flags]


def candidates(program: Program, idle: Collection[Wire], random: np.random.Generator) -> Candidates:
    """Grow the words a wire at a time. A wire in `idle` that no promise names stays at level 0."""
    wires, held = program.data_wires, {site: wire for wire, site in program.inputs.items()}
    rules = [
        _Rule(tuple(held[site] for site in sites), holds)
        for sites, holds in _input_rules(program)
        if all(site in held for site in sites)
    ]
    order = [*(wire for rule in rules for wire in rule.wires), *(w for w in wires if w not in idle)]
    column = {wire: at for at, wire in enumerate(dict.fromkeys(order))}
    due: dict[int, list[_Rule]] = {}
    for rule in rules:
        due.setdefault(max(map(column.__getitem__, rule.wires), default=0), []).append(rule)
    most = min(_MOST_WORDS, _MOST_DIGITS // max(1, len(wires)))
    words, complete = np.zeros((1, 0), dtype=np.uint8), True
    for wire, at in column.items():
        if len(words) * wire.dim > most or (not complete and len(words) > _SAMPLE):
            kept = min(len(words), _SAMPLE, max(1, most // wire.dim))
            words, complete = words[random.choice(len(words), kept, replace=False)], False
        levels = np.tile(np.arange(wire.dim, dtype=np.uint8), len(words))
        words = np.column_stack([np.repeat(words, wire.dim, axis=0), levels])
        for rule in due.get(at, ()):
            words = words[rule.holds(words[:, [column[w] for w in rule.wires]].astype(np.int16))]
    words = np.column_stack([words, np.zeros(len(words), dtype=np.uint8)])
    words = words[:, [column.get(wire, -1) for wire in wires]]
    return Candidates(words if complete else random.permutation(words), complete)


def _input_rules(program: Program) -> Iterator[_Rule]:
    """The promises that speak of the input, since nothing before them can affect their truth."""
    yield from (_Rule(vertex, _lawful) for vertex in program.vertices)
    changers: dict[Wire, set[frozenset[Wire]]] = {}  # the vertices that all changes to a wire keep
    seen = set(map(frozenset, program.vertices))

    def unaffected(wires: Sequence[Wire]) -> bool:
        return all(frozenset(wires) in changers[wire] for wire in wires if wire in changers)

    for op in walk(inlined(program)):
        if isinstance(op, Repeat):
            continue
        for vertex in op.vertices:
            if frozenset(vertex) not in seen and unaffected(vertex):
                seen.add(frozenset(vertex))
                yield _Rule(vertex, _lawful)
        if isinstance(op, Mux | Evolve) and op.closed and changers.keys().isdisjoint(op.controls):
            yield _Rule(op.controls, partial(listed, op))
        if isinstance(op, Prepare):
            yield from (
                _Rule((w,), lambda levels: levels[:, 0] == 0) for w in op.wires if w not in changers
            )
        kept = set(map(frozenset, op.vertices if isinstance(op, Plaquette) else ()))
        changers |= {wire: changers.get(wire, kept) & kept for wire in changed_wires(op)}


def _lawful(levels: Any) -> Flags:
    return np.asarray(is_physical(*levels.T))
