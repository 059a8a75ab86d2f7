"""Runs of gates that change at most one wire, such as a whole ladder, as single stages."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quditir.backends.simulator.stages.stage import Amplitudes, Images, Ints, Stage, Values, grid
from quditir.backends.simulator.system.machine import inner_kernel, kernel
from quditir.ir.angles import Expr, finite_value, linear
from quditir.ir.gates import GATES
from quditir.ir.operations import Gate
from quditir.ir.wires import Wire


@dataclass(frozen=True, slots=True)
class Damping(Gate):
    """A `phase` that multiplies its level by any `factor`, as noise does between jumps."""

    factor: complex = field(kw_only=True)


def moves_levels(gate: Gate) -> bool:
    return GATES[gate.name].basis != "z"


class Shape:
    """All that a gate is but for its angle. A long circuit has few, so each is examined once."""

    def __init__(self, gate: Gate) -> None:
        self.gate, self.wires = gate, gate.wires
        self.changed = frozenset(gate.targets if moves_levels(gate) else ())
        self.involved = {(w, n) for w, action in gate.wire_actions().items() for n in action.levels}
        self.footprint = frozenset(self.wires), self.changed


class GateTable:
    """Gates as arrays, with their matrices worked out once for each set of parameter values."""

    def __init__(self, gates: Sequence[Gate]) -> None:
        self.gates = gates
        self.numbers: dict[Wire | None, int] = defaultdict(lambda: len(self.numbers))
        self.numbers[None] = 0
        known: dict[object, int] = {}
        kinds = [
            known.setdefault((g.name, g.levels, g.target, g.controls), len(known)) for g in gates
        ]
        shapes = [Shape(gate) for gate in dict(zip(kinds, gates)).values()]
        self.shapes = [shapes[kind] for kind in kinds]  # for each gate
        rows = []
        controls: list[tuple[int, int]] = []
        for gate in (shape.gate for shape in shapes):
            first = len(controls)
            controls += [(self.numbers[wire], level) for wire, level in gate.controls]
            i, j = (*gate.levels, -1, -1)[:2]
            diagonal = not moves_levels(gate)
            rows.append((self.numbers[gate.target], i, j, diagonal, first, len(controls)))
        self.rows = np.array(rows, dtype=np.int64).reshape(-1, 6)[kinds]
        self.controls = np.array(controls, dtype=np.int64).reshape(-1, 2)
        names, constants = defaultdict(list), np.zeros(len(gates))
        shared: dict[Expr, list[tuple[int, float]]] = defaultdict(list)
        for at, gate in enumerate(gates):
            names[gate.name].append(at)
            if gate.angle is None:
                continue
            for atom, factor in linear(gate.angle).items():
                if atom is None:
                    constants[at] = factor
                else:
                    shared[atom].append((at, factor))
        self._names = {name: np.array(places) for name, places in names.items()}
        self._constants = constants
        self._damping = {at: g.factor for at, g in enumerate(gates) if isinstance(g, Damping)}
        self._shared = {atom: tuple(map(np.array, zip(*uses))) for atom, uses in shared.items()}
        self._bound: tuple[Values, Amplitudes] | None = None

    def matrices(self, values: Values) -> Amplitudes:
        if self._bound is None or self._bound[0] != values:
            halves = self._constants / 2
            for atom, (places, factors) in self._shared.items():
                halves[places] += factors * (finite_value(atom, values) / 2)
            finite_value(float(np.abs(halves).max()), {})
            matrices = np.empty((len(halves), 4), dtype=np.complex128)
            for name, places in self._names.items():
                entries = GATES[name].entries(np.cos(halves[places]), np.sin(halves[places]))
                for column, entry in enumerate(entries):
                    matrices[places, column] = entry
            matrices[list(self._damping), 0] = list(self._damping.values())
            self._bound = values, matrices
        return self._bound[1]


class GateStage(Stage):
    """For each word of the other wires, one small matrix on the changed wire."""

    def __init__(self, table: GateTable, members: Sequence[int]) -> None:
        self._table, self._members = table, np.array(members, dtype=np.int64)
        shapes = {table.shapes[at]: None for at in members}
        self.changed = frozenset().union(*(shape.changed for shape in shapes))
        read = {wire: None for shape in shapes for wire in shape.wires if wire not in self.changed}
        self.wires = (*self.changed, *read)
        self.involved = set().union(*(shape.involved for shape in shapes))
        angles = [table.gates[at].angle for at in members]
        self.params = frozenset().union(*{a.params for a in angles if isinstance(a, Expr)})
        self.mixes = any(shape.changed and shape.gate.name != "x" for shape in shapes)
        self.only_flips = all(shape.gate.name in ("x", "z") for shape in shapes)
        self._acts_on = _levels_acted_on(shapes, self.wires[0]) if self.changed else None
        self._numbers = np.array([table.numbers[wire] for wire in self.wires], dtype=np.int64)

    def support(self) -> Ints:
        # A lone gate may have very many controls, and acts on just one word of them.
        fixed = (
            dict(self._table.gates[self._members[0]].controls) if len(self._members) == 1 else {}
        )
        return grid([[fixed[w]] if w in fixed else range(w.dim) for w in self.wires])

    def images(self, digits: Ints, values: Values) -> Images:
        table = self._table
        if self._acts_on is None:
            busy = np.arange(len(digits))
        else:
            busy = np.flatnonzero(self._acts_on[digits[:, 0]])
        # Words go along the last axis, so that each gate is a few simple loops over all of them.
        levels = np.ascontiguousarray(digits[busy].T)
        state = np.zeros((self.wires[0].dim if self.changed else 1, len(busy)), np.complex128)
        gates = table.rows, table.controls, table.matrices(values)
        _run_gates(state, levels, self._numbers, self._members, *gates)
        most = len(digits) - len(busy) + np.count_nonzero(state)
        after = np.empty((most, len(self.wires)), dtype=np.int64)
        images = Images(np.empty(most, np.int64), after, np.empty(most, np.complex128))
        _list_entries(np.ascontiguousarray(digits), busy, state, *images)
        return images


def _levels_acted_on(shapes: Iterable[Shape], wire: Wire) -> NDArray[np.bool_] | None:
    """For each level of `wire`, whether some gate acts on it; None if a gate acts regardless."""
    acted_on = np.zeros(wire.dim, dtype=np.bool_)
    for shape in shapes:
        if shape.gate.target != wire:
            return None
        acted_on[list(shape.gate.levels)] = True
    return acted_on


@kernel
def _run_gates(
    state: Any, levels: Any, numbers: Any, members: Any, rows: Any, controls: Any, matrices: Any
) -> None:
    """Take every word through the gates. If `state` has several rows, the first wire changes."""
    count, changes = state.shape[1], len(state) > 1
    for k in range(count):
        state[levels[0, k] if changes else 0, k] = 1
    active = np.empty(count + 1, np.int32)
    for gate in members:
        target, i, j, diagonal = rows[gate, 0], rows[gate, 1], rows[gate, 2], rows[gate, 3]
        low, high, size = 0, len(state), count
        everywhere = True
        for c in range(rows[gate, 4], rows[gate, 5]):
            position, level = _position(numbers, controls[c, 0]), controls[c, 1]
            if changes and position == 0:
                low, high = level, level + 1
                continue
            kept = np.uint64(0)
            for k in range(size):
                n = np.uint32(k if everywhere else active[k])
                active[kept] = n
                kept += np.uint64(levels[position, n] == level)
            size, everywhere = np.int64(kept), False
        a, b, c, d = matrices[gate, 0], matrices[gate, 1], matrices[gate, 2], matrices[gate, 3]
        position = _position(numbers, target)
        if changes and position == 0:
            upper, lower = state[i], state[j]
            if diagonal and everywhere and j >= 0:  # the rotations of a ladder
                for k in range(count):
                    upper[k] *= a
                    lower[k] *= d
                continue
            for k in range(size):
                n = np.uint32(k if everywhere else active[k])
                if diagonal:
                    upper[n] *= a
                    if j >= 0:
                        lower[n] *= d
                else:
                    upper[n], lower[n] = a * upper[n] + b * lower[n], c * upper[n] + d * lower[n]
        else:
            for k in range(size):
                n = np.uint32(k if everywhere else active[k])
                level = i if position < 0 else levels[position, n]
                if level in (i, j):
                    for row in range(low, high):
                        state[row, n] *= a if level == i else d


@inner_kernel
def _position(numbers: Any, number: int) -> int:
    for position in range(len(numbers)):
        if numbers[position] == number:
            return position
    return -1


@kernel
def _list_entries(
    digits: Any, busy: Any, state: Any, source: Any, after: Any, factors: Any
) -> None:
    """Fill in the images: from `state` for the words in `busy`, and the word itself for others."""
    entry = column = 0
    for word in range(len(digits)):
        is_busy = column < len(busy) and busy[column] == word
        for level in range(len(state) if is_busy else 1):
            factor = state[level, column] if is_busy else 1
            if factor != 0:
                source[entry], factors[entry] = word, factor
                for position in range(digits.shape[1]):
                    after[entry, position] = digits[word, position]
                if is_busy and len(state) > 1:
                    after[entry, 0] = level
                entry += 1
        column += is_busy
