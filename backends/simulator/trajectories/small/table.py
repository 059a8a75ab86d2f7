"""A program as the flat table that the kernel reads."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import lru_cache
from math import log1p, prod
from typing import Any, NamedTuple

import numpy as np

from quditir.backends.simulator.stages.gates import GateTable, moves_levels
from quditir.backends.simulator.stages.stage import Values
from quditir.backends.simulator.states import Layout
from quditir.backends.simulator.trajectories.events import Noise, Operators, channel
from quditir.backends.simulator.trajectories.plan import is_channel
from quditir.backends.simulator.trajectories.small import kernel
from quditir.ir.angles import finite_value
from quditir.ir.operations import Assume, Gate, Operation, Repeat
from quditir.ir.operations.channels import Misread, WeylChannel, weyl_matrix
from quditir.ir.operations.measuring import If, Measure, Postselect
from quditir.ir.program import Program
from quditir.ir.wires import DigitIs, Wire

# Past these, fusing gates saves more than Python costs.
_MOST_STEPS, _MOST_WORK = 2**15, 2**22  # the second is steps times amplitudes
_MOST_LEVELS = 16  # of a wire whose errors or projectors are written out as matrices
Step = tuple[int, int, int, int, int]


class Table(NamedTuple):
    steps: Any
    gates: Any
    sets: Any
    places: Any
    numbers: Any
    widest: int  # the most outcomes of one step


class _UnsuitedError(Exception):
    pass


def table_of(program: Program, body: Sequence[Operation], values: Values) -> Table | None:
    """None if `body` is too long, or holds anything that only the engines can run."""
    try:
        return _Writer(program, values).table(body)
    except _UnsuitedError:
        return None


def _is_tabled(op: Operation) -> bool:
    return type(op) in (Gate, Assume, Measure, Postselect, Misread) or is_channel(op)


@lru_cache(maxsize=32)
def _weyl_matrices(dim: int, size: int, powers: Sequence[tuple[int, int]]) -> Any:
    return np.array([weyl_matrix(dim, size, *power) for power in powers])


class _Pool:
    """Arrays laid end to end."""

    def __init__(self, dtype: Any) -> None:
        self._parts, self._length = [np.empty(0, dtype)], 0

    def add(self, array: Any) -> tuple[int, int]:
        self._parts.append(np.ravel(array))
        start, self._length = self._length, self._length + len(self._parts[-1])
        return start, self._length

    def joined(self) -> Any:
        return np.concatenate(self._parts, dtype=self._parts[0].dtype, casting="unsafe")


class _Writer:
    def __init__(self, program: Program, values: Values) -> None:
        self._layout, self._values = Layout(program.wires), values
        self._index = np.arange(self._layout.size).reshape([wire.dim for wire in program.wires])
        self._digits = {digit: at for at, digit in enumerate(program.digits)}
        self._most = min(_MOST_STEPS, _MOST_WORK // self._layout.size)
        self._places, self._numbers = _Pool(np.uint32), _Pool(np.complex128)
        self._gates: list[Gate] = []
        self._sets: list[tuple[int, ...]] = []
        self._spans: dict[frozenset[tuple[Wire, int]], tuple[int, int]] = {}
        self._known: dict[Operation, list[Step]] = {}
        self._errors: dict[Any, tuple[int, ...]] = {}
        self._widest = 1

    def table(self, body: Sequence[Operation]) -> Table:
        steps = np.array(self._steps(body), dtype=np.int64).reshape(-1, 5)
        gates = np.empty((0, 4), dtype=np.complex128)
        if self._gates:
            gates = GateTable(self._gates).matrices(self._values)
        sets = np.array(self._sets, dtype=np.int64).reshape(-1, 7)
        pools = self._places.joined(), self._numbers.joined()
        return Table(steps, gates, sets, *pools, self._widest)

    def _steps(self, body: Iterable[Operation]) -> list[Step]:
        steps: list[Step] = []
        for op in body:
            if isinstance(op, Repeat):
                once = self._steps(op.body)
                self._require_room(len(once) * op.count)
                steps += once * op.count if once else []
            elif isinstance(op, If):
                steps += self._tested(kernel.SKIP, op.tests, self._steps(op.body))
            elif not _is_tabled(op):
                raise _UnsuitedError
            else:
                if op not in self._known:
                    self._known[op] = self._plain(op)
                steps += self._known[op]
            self._require_room(len(steps))
        return steps

    def _require_room(self, steps: int) -> None:
        if steps > self._most:
            raise _UnsuitedError

    def _tested(self, kind: int, tests: Iterable[DigitIs], steps: list[Step]) -> list[Step]:
        for digit, value in tests:
            steps = [(kind, self._digits[digit], value, len(steps), 0), *steps]
        return steps

    def _plain(self, op: Operation) -> list[Step]:
        if type(op) is Gate:
            return [self._gate(op)]
        if type(op) is Assume:
            return []
        if isinstance(op, Postselect):
            return self._tested(kernel.FILTER, op.tests, [])
        if isinstance(op, Misread) and op.digit:
            self._widest = max(self._widest, len(op.matrix))
            start, _ = self._numbers.add(op.matrix)
            return [(kernel.MISREAD, start, self._digits[op.digit], len(op.matrix), 0)]
        if any(wire.dim > _MOST_LEVELS for wire in op.wires):
            raise _UnsuitedError
        if isinstance(op, Measure):
            return [self._measurement(w, self._digits[d]) for w, d in zip(op.operands, op.results)]
        return [self._channel(op)]

    def _gate(self, gate: Gate) -> Step:
        fixed: list[tuple[Wire, int]] = list(gate.controls)
        distance = 0
        if gate.target:
            fixed.append((gate.target, gate.levels[0]))
            distance = (gate.levels[-1] - gate.levels[0]) * self._layout.strides[gate.target]
        moving = kernel.SWAP if gate.name == "x" else kernel.TURN
        kind = moving if moves_levels(gate) else kernel.SCALE
        self._gates.append(gate)
        return kind, *self._span(fixed), distance, len(self._gates) - 1

    def _span(self, levels: Iterable[tuple[Wire, int]]) -> tuple[int, int]:
        """The places in a state at which some wires have these levels."""
        key = frozenset(levels)
        if key not in self._spans:
            fixed = dict(key)
            where = tuple(fixed.get(wire, slice(None)) for wire in self._layout.wires)
            self._spans[key] = self._places.add(self._index[where])
        return self._spans[key]

    def _measurement(self, wire: Wire, digit: int) -> Step:
        self._sets.append(self._set([wire], [np.diag(row) for row in np.eye(wire.dim)]))
        return kernel.MEASURE, len(self._sets) - 1, digit, 0, 0

    def _channel(self, op: Operation) -> Step:
        angles, first = [finite_value(a, self._values) for a in op.angles], len(self._sets)
        if isinstance(op, WeylChannel) and angles[0] < 1:
            powers = [tuple(op.powers(size)) for size in op.sizes]
            self._sets += map(self._weyl_set, op.wires, op.sizes, powers)
            hazard, _ = self._numbers.add(-log1p(-angles[0]))
            return kernel.WEYL, first, len(self._sets), prod(map(len, powers)) - 1, hazard
        operators = Operators(op, op.kraus_operators(*angles) or ())
        self._sets.append(self._set(op.wires, operators.matrices))
        is_noise = isinstance(channel(op.wires, operators), Noise)
        return kernel.NOISE if is_noise else kernel.CHANNEL, first, 0, 0, 0

    def _weyl_set(self, wire: Wire, size: int, powers: Any) -> tuple[int, ...]:
        key = wire, size, powers
        if key not in self._errors:
            self._errors[key] = self._set([wire], _weyl_matrices(wire.dim, size, powers))
        return self._errors[key]

    def _set(self, wires: Sequence[Wire], matrices: Any) -> tuple[int, ...]:
        matrices = np.asarray(matrices)
        effects = matrices.conj().transpose(0, 2, 1) @ matrices
        offsets = np.zeros(1, dtype=np.int64)
        for wire in wires:
            offsets = np.add.outer(offsets, np.arange(wire.dim) * self._layout.strides[wire])
        count, words, _ = matrices.shape
        is_diagonal = not (effects * (1 - np.eye(words))).any()
        self._widest = max(self._widest, count)
        bases = self._span((wire, 0) for wire in wires)
        start, _ = self._numbers.add([matrices, effects])
        return *bases, self._places.add(offsets)[0], words, start, count, is_diagonal
