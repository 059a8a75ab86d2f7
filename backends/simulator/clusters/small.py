"""A product of clusters so small that a gate is applied sooner than an engine could plan it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import cos, prod, sin
from typing import Any

import numpy as np

from quditir.backends.simulator.clusters.gate_kernel import apply_gate
from quditir.backends.simulator.clusters.wiring import size_of
from quditir.backends.simulator.stages.choice import operation_stage
from quditir.backends.simulator.stages.stage import Amplitudes, Values, grid, strides
from quditir.ir.angles import finite_value
from quditir.ir.gates import GATES
from quditir.ir.operations import Gate, Operation
from quditir.ir.wires import Wire

Levels = Mapping[Wire, int]  # a basis word; a wire that it leaves out is at level 0
_LARGEST_MATRIX = 256  # rows, for an operation that is not a gate
_NOISE = 1e-13  # an amplitude that is only what rounding left of a cancellation


def is_small(op: Operation) -> bool:
    """Whether it is a gate, or has a small matrix."""
    return isinstance(op, Gate) or size_of(op.wires) <= _LARGEST_MATRIX


@dataclass(eq=False)
class _Cluster:
    strides: dict[Wire, int]  # the most significant wire first
    amplitudes: Any

    def in_order(self, wires: Sequence[Wire]) -> Any:
        """The flat array with its wires in this order."""
        own = list(self.strides)
        tensor = self.amplitudes.reshape([wire.dim for wire in own])
        return tensor.transpose([own.index(wire) for wire in wires]).reshape(-1)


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
            cluster = self._joined(gate.wires)
            apply_gate(cluster.amplitudes, cluster.strides, gate, (a, b, c, d))
        elif gate.target is None:
            self._phase *= a
        elif len(gate.levels) == 1:
            self._alone(gate.target)[gate.levels[0]] *= a
        else:
            own, (i, j) = self._alone(gate.target), gate.levels
            own[i], own[j] = a * own[i] + b * own[j], c * own[i] + d * own[j]

    def apply_matrix(self, matrix: Amplitudes, wires: Sequence[Wire]) -> None:
        cluster = self._joined(wires)
        order = [*wires, *(wire for wire in cluster.strides if wire not in wires)]
        cluster.amplitudes = (matrix @ cluster.in_order(order).reshape(len(matrix), -1)).ravel()
        cluster.strides = dict(zip(order, strides([wire.dim for wire in order]).tolist()))

    def occupied(self) -> int:
        """How many basis states the whole product occupies."""
        clusters = set(self._holder.values())
        lone = prod(sum(abs(each) > _NOISE for each in own) for own in self._lone.values())
        return lone * prod(int(np.count_nonzero(abs(c.amplitudes) > _NOISE)) for c in clusters)

    def amplitudes(self, wires: Sequence[Wire]) -> Amplitudes:
        """The flat array over `wires`, which include all that were touched."""
        amplitudes = self._joined(wires).in_order(wires)
        return np.asarray(amplitudes if self._phase == 1 else amplitudes * self._phase)

    def _joined(self, wires: Sequence[Wire]) -> _Cluster:
        clusters = {self._holder.get(wire) or self._fresh(wire): None for wire in wires}
        if len(clusters) == 1:
            return clusters.popitem()[0]
        if not clusters:
            return _Cluster({}, np.ones(1, dtype=np.complex128))
        whole, *others = sorted(clusters, key=lambda each: len(each.amplitudes))
        for other in others:  # the larger goes last, where it makes long rows
            size = len(other.amplitudes)
            whole.amplitudes = np.multiply.outer(whole.amplitudes, other.amplitudes).ravel()
            whole.strides = {w: step * size for w, step in whole.strides.items()} | other.strides
            self._holder.update(dict.fromkeys(other.strides, whole))
        return whole

    def _fresh(self, wire: Wire) -> _Cluster:
        self._holder[wire] = _Cluster({wire: 1}, np.array(self._alone(wire), dtype=np.complex128))
        del self._lone[wire]
        return self._holder[wire]

    def _alone(self, wire: Wire) -> list[complex]:
        if wire not in self._lone:
            self._lone[wire] = [0j] * wire.dim
            self._lone[wire][self._start.get(wire, 0)] = 1
        return self._lone[wire]
