"""A product of clusters so small that numpy applies a gate sooner than an engine could plan it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import cos, prod, sin
from typing import Any

import numpy as np

from quditir.backends.simulator.clusters.wiring import size_of
from quditir.backends.simulator.stages.choice import operation_stage
from quditir.backends.simulator.stages.stage import Amplitudes, Values, grid, strides
from quditir.ir.angles import finite_value
from quditir.ir.gates import GATES, Entries
from quditir.ir.operations import Gate, Operation
from quditir.ir.wires import Wire

Levels = Mapping[Wire, int]  # a basis word; a wire that it leaves out is at level 0
_ALL: Any = slice(None)
_LARGEST_MATRIX = 256  # rows, for an operation that is not a gate
_NOISE = 1e-13  # an amplitude that is only what rounding left of a cancellation
_SHORT_ROW = 10  # amplitudes; numpy takes longer to start on a shorter row than to finish it


def is_small(op: Operation) -> bool:
    """Whether it is a gate, or has a small matrix."""
    return isinstance(op, Gate) or size_of(op.wires) <= _LARGEST_MATRIX


@dataclass(eq=False)
class _Cluster:
    wires: list[Wire]
    tensor: Any  # contiguous, with an axis for each wire


class SmallCircuit:
    """Operations that are all `is_small`. It keeps the matrices that depend on no parameter."""

    def __init__(self, ops: Sequence[Operation]) -> None:
        self.ops = ops
        self._fixed: dict[int, Amplitudes] = {}

    def run(self, start: Levels, values: Values) -> SmallClusters:
        clusters = SmallClusters(start)
        for op in self.ops:
            if isinstance(op, Gate):
                clusters.apply_gate(op, 0.0 if op.angle is None else finite_value(op.angle, values))
            else:
                clusters.apply_matrix(self._matrix(op, values), op.wires)
        return clusters

    def _matrix(self, op: Operation, values: Values) -> Amplitudes:
        if id(op) in self._fixed:
            return self._fixed[id(op)]
        stage, dims = operation_stage(op), [wire.dim for wire in op.wires]
        words = grid([range(dim) for dim in dims])
        source, images, entries = stage.images(words, values)
        matrix = np.zeros((len(words), len(words)), dtype=np.complex128)
        matrix[images @ strides(dims), source] = entries
        if not stage.params:
            self._fixed[id(op)] = matrix
        return matrix


class SmallClusters:
    """Each wire starts as a cluster of its own, and an operation joins those that it touches."""

    def __init__(self, start: Levels) -> None:
        self._start = start
        self._holder: dict[Wire, _Cluster] = {}
        self._lone: dict[Wire, list[complex]] = {}  # Python is faster than numpy on one wire
        self._phase = 1 + 0j

    def apply_gate(self, gate: Gate, angle: float) -> None:
        a, b, c, d = GATES[gate.name].entries(cos(angle / 2), sin(angle / 2))
        if gate.controls or gate.target in self._holder:
            _apply_to_rows(gate, _rows(self._joined(gate.wires), gate), (a, b, c, d))
        elif gate.target is None:
            self._phase *= a
        elif len(gate.levels) == 1:
            self._alone(gate.target)[gate.levels[0]] *= a
        else:
            own, (i, j) = self._alone(gate.target), gate.levels
            own[i], own[j] = a * own[i] + b * own[j], c * own[i] + d * own[j]

    def apply_matrix(self, matrix: Amplitudes, wires: Sequence[Wire]) -> None:
        cluster = self._joined(wires)
        rest = [wire for wire in cluster.wires if wire not in wires]
        tensor = cluster.tensor.transpose([cluster.wires.index(w) for w in (*wires, *rest)])
        image = matrix @ tensor.reshape(size_of(wires), -1)
        cluster.wires, cluster.tensor = [*wires, *rest], image.reshape(tensor.shape)

    def occupied(self) -> int:
        """How many basis states the whole product occupies."""
        clusters = set(self._holder.values())
        lone = prod(sum(abs(each) > _NOISE for each in own) for own in self._lone.values())
        return lone * prod(int(np.count_nonzero(abs(each.tensor) > _NOISE)) for each in clusters)

    def amplitudes(self, wires: Sequence[Wire]) -> Amplitudes:
        """The flat array over `wires`, which include all that were touched."""
        cluster = self._joined(wires)
        tensor = cluster.tensor.transpose([cluster.wires.index(wire) for wire in wires])
        return np.asarray(tensor.reshape(-1) * self._phase)

    def _joined(self, wires: Sequence[Wire]) -> _Cluster:
        clusters = {self._holder.get(wire) or self._fresh(wire): None for wire in wires}
        if len(clusters) == 1:
            return clusters.popitem()[0]
        if not clusters:
            return _Cluster([], np.ones((), dtype=np.complex128))
        whole, *others = sorted(clusters, key=lambda each: each.tensor.size)
        for other in others:  # the larger goes last, where it makes long rows
            whole.tensor = np.multiply.outer(whole.tensor, other.tensor)
            whole.wires += other.wires
            self._holder.update(dict.fromkeys(other.wires, whole))
        return whole

    def _fresh(self, wire: Wire) -> _Cluster:
        self._holder[wire] = _Cluster([wire], np.array(self._alone(wire), dtype=np.complex128))
        del self._lone[wire]
        return self._holder[wire]

    def _alone(self, wire: Wire) -> list[complex]:
        if wire not in self._lone:
            self._lone[wire] = [0j] * wire.dim
            self._lone[wire][self._start.get(wire, 0)] = 1
        return self._lone[wire]


def _rows(cluster: _Cluster, gate: Gate) -> list[Any]:
    """A view for each of the gate's levels, where its controls hold."""
    controls, target = dict(gate.controls), gate.target
    shape, index, place = [1], [_ALL], 0  # with one axis for each stretch of other wires
    for wire in cluster.wires:
        if wire == target:
            place = len(shape)
        elif wire not in controls:
            shape[-1] *= wire.dim
            continue
        shape += wire.dim, 1
        index += controls.get(wire), _ALL
    tensor, rows = cluster.tensor.reshape(shape), []
    for level in gate.levels or [_ALL]:
        index[place] = level
        rows.append(tensor[tuple(index)])
    if shape[-1] < _SHORT_ROW:
        longest = rows[0].shape.index(max(rows[0].shape))
        return [row.swapaxes(longest, -1) for row in rows]
    return rows


def _apply_to_rows(gate: Gate, rows: list[Any], entries: Entries) -> None:
    """With order="C", numpy loops along the last axis, whatever its stride."""
    a, b, c, d = entries
    if GATES[gate.name].basis == "z":
        for row, factor in zip(rows, (a, d)):
            np.multiply(row, factor, out=row, order="C")
        return
    upper, lower = rows[0].copy(), rows[1].copy()
    if gate.name == "x":
        np.positive(lower, out=rows[0], order="C")
        np.positive(upper, out=rows[1], order="C")
    else:
        np.add(a * upper, b * lower, out=rows[0], order="C")
        np.add(c * upper, d * lower, out=rows[1], order="C")
