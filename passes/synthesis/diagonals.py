"""Diagonal matrices as muxes and phases, and the cost of such operations."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from math import inf, pi
from typing import Any

import numpy as np

from quditir.ir.operations import Gate, Mux
from quditir.ir.wires import Control, Wire
from quditir.passes.synthesis.controlled import lower_controlled, two_qudit_count
from quditir.passes.synthesis.short_ladders import mux_words, short_ladder
from quditir.passes.synthesis.tensors import TINY, mux_over, phases_of

Piece = Gate | Mux
_FEW_WORDS = 32


def cost(pieces: Iterable[Piece]) -> float:
    """The two-qudit gates that these take with no auxiliary."""
    total = 0.0
    for op in pieces:
        if isinstance(op, Gate):
            total += two_qudit_count(lower_controlled(op))
        elif op.controls:
            total += short_ladder(op, mux_words(op)).cost if len(op.controls) <= 14 else inf
    return total


def cheapest(*options: list[Piece]) -> list[Piece]:
    return min(options, key=cost) if options[1:] else options[0]


def with_controls(pieces: Iterable[Piece], controls: Sequence[Control]) -> list[Piece]:
    wires, levels = tuple(wire for wire, _ in controls), tuple(level for _, level in controls)
    return [
        replace(op, controls=(*controls, *op.controls))
        if isinstance(op, Gate)
        else replace(
            op, controls=wires + op.controls, table=tuple((levels + w, a) for w, a in op.table)
        )
        for op in pieces
    ]


def global_phase(angle: float) -> list[Piece]:
    return [Gate("gphase", (), None, float(angle))] if abs(angle) > TINY else []


def diagonal(entries: Any, wires: Sequence[Wire]) -> list[Piece]:
    """The diagonal matrix of `entries`."""
    entries = entries.reshape([wire.dim for wire in wires])
    if len(wires) == 1:
        return _word_by_word(phases_of(entries), wires)
    options = [_by_muxes(phases_of(entries), wires)]
    # What is left beyond each wire's own phases may lie on a few words, as for a GCZ.
    corners = {(0,) * len(wires), tuple(wire.dim - 1 for wire in wires)}
    corners |= set(np.ndindex(entries.shape)) if entries.size <= _FEW_WORDS else set()
    splits = []
    for corner in sorted(corners):
        rest = entries / entries[corner]
        own = [rest[(*corner[:at], slice(None), *corner[at + 1 :])] for at in range(len(wires))]
        for part in np.ix_(*own):
            rest = rest / part
        splits.append((phases_of(rest), own, corner))
    phases, own, corner = min(splits, key=lambda split: np.count_nonzero(split[0]))
    if np.count_nonzero(phases) <= _FEW_WORDS:
        local = [op for wire, part in zip(wires, own) for op in diagonal(part, [wire])]
        options.insert(
            0, [*global_phase(np.angle(entries[corner])), *local, *_word_by_word(phases, wires)]
        )
    return cheapest(*options)


def _word_by_word(phases: Any, wires: Sequence[Wire]) -> list[Piece]:
    gates: list[Piece] = []
    for level, *word in np.argwhere(phases).tolist():
        angle, controls = float(phases[level, *word]), tuple(map(Control, wires[1:], word))
        if abs(angle - pi) < TINY:
            gates.append(Gate("z", (abs(level - 1), level), wires[0], None, controls))
        else:
            gates.append(Gate("phase", (level,), wires[0], angle, controls))
    return gates


def _by_muxes(phases: Any, wires: Sequence[Wire]) -> list[Piece]:
    """Rotations on each wire set all but the mean of its phases, which the later wires take."""
    # A wire with few distinct slices is a cheap control, so it is among the last to be a target.
    slices = [np.unique(phases, axis=at).shape[at] for at in range(len(wires))]
    order = sorted(range(len(wires)), key=lambda at: (wires[at].dim - 1) / slices[at])
    phases, wires = phases.transpose(order), [wires[at] for at in order]
    pieces: list[Piece] = []
    for at, wire in enumerate(wires[:-1]):
        mean = phases.mean(axis=0)
        for level, sums in enumerate(np.cumsum(phases - mean, axis=0)[:-1]):
            pieces += mux_over("rz", (level, level + 1), wire, wires[at + 1 :], -2 * sums)
        phases = mean
    return pieces + diagonal(np.exp(1j * phases), wires[-1:])
