"""Operations on one or two wires as real matrices, fused where that saves work.

The Hermitian matrices on n levels have a real basis of n^2: for each level its projector, and for
each pair of levels an X and a Y. A density matrix is then a real tensor with an axis for each wire,
and an operation is a sparse real *transfer matrix* on the axes of its wires.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cache, reduce
from typing import Any, NamedTuple

import numpy as np

from quditir.backends.simulator.density.maps import (
    is_channel,
    kraus_array,
    twirl_operators,
    twirl_share,
)
from quditir.backends.simulator.stages.choice import operation_stage
from quditir.backends.simulator.stages.stage import Values, grid, strides
from quditir.backends.simulator.system.machine import kernel
from quditir.ir.angles import finite_value
from quditir.ir.gates import gate_matrix
from quditir.ir.operation import Operation
from quditir.ir.operations import Depolarize, Gate
from quditir.ir.wires import Wire

Levels = Mapping[Wire, tuple[int, ...]]
_ROUNDING = 2e-16  # an entry this small is what is left of a zero
_STEP_COST = 2  # of one more step, in entries for each row of its matrix


class Transfer(NamedTuple):
    wires: tuple[Wire, ...]
    matrix: Any


@cache
def real_basis(count: int) -> Any:
    """The unitary from a flattened Hermitian matrix on `count` levels to its real coordinates."""
    basis = np.zeros((count,) * 4, dtype=np.complex128)
    for i in range(count):
        basis[i, i, i, i] = 1
        for j in range(i):
            basis[j, i, j, i] = basis[j, i, i, j] = 0.5**0.5
            basis[i, j, j, i], basis[i, j, i, j] = -1j * 0.5**0.5, 1j * 0.5**0.5
    return basis.reshape(count**2, count**2)


class LocalMaps:
    """The matrices of small operations at one set of values. Each is worked out once."""

    def __init__(self, values: Values) -> None:
        self.values = dict(values)
        self._shapes: dict[Operation, Operation] = {}
        self._operators: dict[object, Any] = {}
        self._transfers: dict[object, Any] = {}

    def _shape(self, op: Operation) -> object:
        """All that `op` is but for the names of its wires."""
        if type(op) is Gate:
            controls = [(wire.dim, level) for wire, level in op.controls]
            return op.name, op.levels, op.angle, op.target and op.target.dim, *controls
        if op not in self._shapes:
            numbered = {wire: Wire("w", n, wire.dim) for n, wire in enumerate(op.wires)}
            self._shapes[op] = op.mapped(numbered.__getitem__, lambda angle: angle)
        return self._shapes[op]

    def _kraus(self, op: Operation) -> Any:
        shape = self._shape(op)
        if shape not in self._operators:
            if not is_channel(op):
                self._operators[shape] = _unitary(op, self.values)[None]
            else:
                self._operators[shape] = kraus_array(op, self.values)
        return self._operators[shape]

    def reached(self, ops: Sequence[Operation], start: Levels) -> Levels:
        """The levels that each wire can hold at some point, if it starts among these."""
        levels, seen = dict(start), set()
        full = {wire for wire, own in levels.items() if len(own) == wire.dim}
        for op in ops:
            if full.issuperset(op.wires):
                continue
            before = tuple(levels[wire] for wire in op.wires)
            if (op, before) in seen:
                continue
            seen.add((op, before))
            for wire, own, new in zip(op.wires, before, self._images(op, before)):
                levels[wire] = tuple(sorted({*own, *new}))
                if len(levels[wire]) == wire.dim:
                    full.add(wire)
        return levels

    def _images(self, op: Operation, before: Sequence[Sequence[int]]) -> list[Sequence[int]]:
        if isinstance(op, Depolarize):
            return [range(size) for size in op.sizes]
        dims = [wire.dim for wire in op.wires]
        columns = self._kraus(op)[:, :, grid(before) @ strides(dims)]
        words = np.unravel_index(np.flatnonzero(columns.any(axis=(0, 2))), dims)
        return [levels.tolist() for levels in words]

    def transfer(self, op: Operation, levels: Levels) -> Transfer:
        own = tuple(levels[wire] for wire in op.wires)
        key = self._shape(op), own
        if (matrix := self._transfers.get(key)) is None:
            if isinstance(op, Depolarize):
                share = twirl_share(op, self.values)
                twirl = reduce(np.kron, map(_twirl, (w.dim for w in op.wires), op.sizes, own))
                matrix = share * twirl + (1 - share) * np.eye(len(twirl))
            else:
                matrix = _transfer(self._kraus(op), [wire.dim for wire in op.wires], own)
            self._transfers[key] = matrix
        return Transfer(op.wires, matrix)


def _unitary(op: Operation, values: Values) -> Any:
    if isinstance(op, Gate):
        return _gate_unitary(op, values)
    stage = operation_stage(op)
    words = grid([range(wire.dim) for wire in stage.wires])
    place = dict(zip(op.wires, strides([wire.dim for wire in op.wires])))
    steps = np.array([place[wire] for wire in stage.wires])
    source, after, amplitudes = stage.images(words, values)
    matrix = np.zeros((len(words), len(words)), dtype=np.complex128)
    matrix[after @ steps, words[source] @ steps] = amplitudes
    return matrix


def _gate_unitary(gate: Gate, values: Values) -> Any:
    """Its matrix over `gate.wires`, where the target comes first."""
    angle = finite_value(gate.angles[0], values) if gate.angles else 0.0
    dim = gate.target.dim if gate.target else 1
    size, first = 1, 0  # over the controls: their words, and the one on which the gate acts
    for wire, level in gate.controls:
        size, first = size * wire.dim, first * wire.dim + level
    matrix = np.eye(size * dim, dtype=np.complex128)
    matrix[first::size, first::size] = gate_matrix(gate.name, gate.levels, dim, angle)
    return matrix


@cache
def _twirl(dim: int, size: int, levels: tuple[int, ...]) -> Any:
    return _transfer(twirl_operators(dim, size), [dim], [levels])


@cache
def _joint_basis(counts: tuple[int, ...]) -> tuple[Any, Any]:
    """For each entry of a matrix on several wires, the coordinates that hold it, with weights."""
    basis = reduce(np.kron, map(real_basis, counts))
    size, axes = len(basis), range(1, 2 * len(counts) + 1)
    paired = basis.reshape(size, *np.repeat(counts, 2))
    by_entry = paired.transpose(*axes[::2], *axes[1::2], 0).reshape(size, size)
    coordinates = np.argsort(by_entry == 0, axis=1, kind="stable")[:, : 2 ** len(counts)].copy()
    return coordinates, np.take_along_axis(by_entry, coordinates, axis=1)


def _transfer(operators: Any, dims: Sequence[int], levels: Sequence[Sequence[int]]) -> Any:
    counts = tuple(map(len, levels))
    if counts != tuple(dims):
        kept = grid(levels) @ strides(dims)
        operators = operators[:, kept][:, :, kept]
    return _in_basis(operators.transpose(1, 2, 0).copy(), *_joint_basis(counts))


@kernel
def _in_basis(operators: Any, coordinates: Any, weights: Any) -> Any:
    """The real matrix of rho -> sum of K rho K*, where the last axis of `operators` picks K."""
    size, entries = operators.shape[0], []
    for row in range(size):
        for column in range(size):
            if operators[row, column].any():
                entries.append((row, column))
    matrix = np.zeros((size**2, size**2))
    for a, c in entries:
        for b, d in entries:
            factor = 0j
            for k in range(operators.shape[2]):
                factor += operators[a, c, k] * operators[b, d, k].conjugate()
            after, before = a * size + b, c * size + d
            for i in range(weights.shape[1]):
                for j in range(weights.shape[1]):
                    term = weights[after, i] * factor * weights[before, j].conjugate()
                    matrix[coordinates[after, i], coordinates[before, j]] += term.real
    _tidy(matrix)
    return matrix


@kernel
def _times(left: Any, right: Any) -> Any:
    """The product of small matrices that are mostly zero, where BLAS would wait on its threads."""
    product = np.zeros(right.shape, right.dtype)
    for row in range(len(left)):
        for middle in range(len(right)):
            factor = left[row, middle]
            if factor != 0:
                for column in range(right.shape[1]):
                    product[row, column] += factor * right[middle, column]
    return product


@kernel
def _tidy(matrix: Any) -> int:
    """Clear what rounding has left of zeros, and count the other entries."""
    flat, count = matrix.ravel(), 0
    for at in range(len(flat)):
        is_kept = abs(flat[at]) > _ROUNDING
        flat[at] = flat[at] if is_kept else 0.0
        count += is_kept
    return count


def fused(transfers: Sequence[Transfer], sizes: Mapping[Wire, int]) -> list[Transfer]:
    """Multiply each into the last one on its wires, if the product costs no more than the two."""
    steps: list[Transfer] = []
    last: dict[Wire, int] = {}
    products: dict[object, tuple[Any, ...]] = {}
    for new in transfers:
        at = max(last.get(wire, -1) for wire in new.wires)
        if at >= 0 and _is_nested(steps[at], new):
            old = steps[at]
            wires = max(old.wires, new.wires, key=len)
            places = [tuple(map(wires.index, each.wires)) for each in (old, new)]
            key = id(old.matrix), id(new.matrix), *places, *(sizes[wire] for wire in wires)
            if key not in products:  # the factors are kept, so that their ids stay theirs
                products[key] = _product(old, new, wires, sizes), old, new
            if (product := products[key][0]) is not None:
                steps[at] = Transfer(wires, product)
                last.update(dict.fromkeys(new.wires, at))
                continue
        last.update(dict.fromkeys(new.wires, len(steps)))
        steps.append(new)
    return steps


def _is_nested(first: Transfer, second: Transfer) -> bool:
    return set(first.wires) <= set(second.wires) or set(second.wires) <= set(first.wires)


def _product(old: Transfer, new: Transfer, wires: Sequence[Wire], sizes: Mapping[Wire, int]) -> Any:
    first, second = _widened(old, wires, sizes), _widened(new, wires, sizes)
    product = _times(second, first)
    apart = _tidy(first) + _tidy(second) + _STEP_COST * len(first)
    return product if _tidy(product) <= apart else None


def _widened(transfer: Transfer, wires: Sequence[Wire], sizes: Mapping[Wire, int]) -> Any:
    """Its matrix over one or two `wires`, which include its own."""
    if transfer.wires == tuple(wires):
        return transfer.matrix
    first, second = (sizes[wire] for wire in wires)
    if len(transfer.wires) == 2:
        wide = transfer.matrix.reshape(second, first, second, first).transpose(1, 0, 3, 2)
    else:
        wide = np.zeros((first, second, first, second))
        same_other_wire = "ikjk->kij" if transfer.wires[0] == wires[0] else "kikj->kij"
        np.einsum(same_other_wire, wide)[:] = transfer.matrix  # a view of that diagonal
    return wide.reshape(first * second, -1)
