"""Levenberg-Marquardt on layers of one-wire unitaries, with an entangler between each two.

A small change exp(iG) after some first part P of the circuit V turns it into V exp(i P'GP). So the
Jacobian is the generators seen from the start of the circuit. A Hermitian matrix is held as the sum
of its real and imaginary parts, which keeps its norm.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

_GOAL = 5e-14  # the distance, in Frobenius norm, at which rounding takes over
_ACCEPTED = 1e-11
_CLOSE = 0.05
_MOST_STEPS = 250
_MOST_STRIDES = 60
_CORRECTIONS = 8  # short steps after each stride
_PATIENCE = 10  # a search ends when this many steps leave more than `_STALLED` of the distance
_STALLED = 0.9
_LEAST_DAMPING = 1e-13  # the layers are redundant, so undamped equations are singular


class Layers(NamedTuple):
    """The unitaries on each wire, in the order that they act, and the angles between them."""

    firsts: Any
    seconds: Any
    angles: Any


@dataclass(frozen=True, eq=False)
class Template:
    """Two dimensions and an entangler: its matrix, or if `is_free`, the G of exp(-i angle G)."""

    dims: tuple[int, int]
    matrix: Any
    is_free: bool

    def random_layers(self, count: int, seed: int) -> Layers:
        random = np.random.default_rng([count, seed])
        firsts, seconds = (
            np.linalg.qr(random.normal(size=(count + 1, dim, dim, 2)) @ [1, 1j])[0]
            for dim in self.dims
        )
        return Layers(firsts, seconds, random.uniform(0.5, 3, count))

    def entanglers(self, angles: Any) -> Any:
        if not self.is_free:
            return self.matrix
        values, basis = np.linalg.eigh(self.matrix)
        return (basis * np.exp(-1j * angles[:, None, None] * values)) @ basis.conj().T

    def prefixes(self, layers: Layers) -> Any:
        """The circuit's matrix after each layer."""
        local = layers.firsts[:, :, None, :, None] * layers.seconds[:, None, :, None, :]
        found = local.reshape(-1, *self.matrix.shape)
        found[1:] = found[1:] @ self.entanglers(layers.angles)
        for at in range(1, len(found)):
            found[at] = found[at] @ found[at - 1]
        return found

    def jacobian(self, prefixes: Any) -> Any:
        """A row for each generator of the first wire, then of the second, then for each angle."""
        count, size = prefixes.shape[:2]
        split, rows = prefixes.reshape(count, *self.dims, size), []
        for dim, view in zip(self.dims, (split.swapaxes(1, 2), split)):
            flat = view.reshape(count, -1, dim * size)
            units = (flat.conj().swapaxes(1, 2) @ flat).reshape(count, dim, size, dim, size)
            units = units.swapaxes(2, 3)  # P'|i><j|P, by layer, i and j
            rows.append((units.real + units.imag.swapaxes(1, 2)).reshape(-1, size * size))
        if self.is_free:
            seen = -_adjoint(prefixes[:-1]) @ self.matrix @ prefixes[:-1]
            rows.append((seen.real + seen.imag).reshape(-1, size * size))
        return np.concatenate(rows)

    def moved(self, layers: Layers, step: Any) -> Layers:
        cut, end = layers.firsts.size, layers.firsts.size + layers.seconds.size
        if self.dims[0] == self.dims[1]:  # one call costs half as much as two
            firsts, seconds = _turned(np.array(layers[:2]), step[:end])
        else:
            firsts = _turned(layers.firsts, step[:cut])
            seconds = _turned(layers.seconds, step[cut:end])
        angles = layers.angles + step[end:] if self.is_free else layers.angles
        return Layers(firsts, seconds, angles)


def _adjoint(matrices: Any) -> Any:
    return matrices.conj().swapaxes(-1, -2)


def _turned(unitaries: Any, step: Any) -> Any:
    """Each unitary times the Cayley transform of its part of the step."""
    held = step.reshape(unitaries.shape)
    half = (-0.25 + 0.25j) * held + (0.25 + 0.25j) * held.swapaxes(-1, -2)
    return np.linalg.solve(np.eye(held.shape[-1]) - half, unitaries + half @ unitaries)


class _Point(NamedTuple):
    """Layers, and how they miss the target at the best global phase."""

    layers: Layers
    prefixes: Any
    phase: complex
    distance: float
    residual: Any  # the generator that would close the distance


def _point(template: Template, target: Any, layers: Layers) -> _Point:
    prefixes = template.prefixes(layers)
    rest = _adjoint(prefixes[-1]) @ target
    phase = np.exp(1j * np.angle(rest.trace()))
    rest /= phase
    generator = (rest - _adjoint(rest)) / 2j
    distance = float(np.linalg.norm(prefixes[-1] * phase - target))
    return _Point(layers, prefixes, phase, distance, (generator.real + generator.imag).ravel())


def _stepped(template: Template, target: Any, point: _Point, damping: float) -> _Point:
    """After a least-squares step, from whichever of its two systems of equations is smaller."""
    jacobian = template.jacobian(point.prefixes)
    is_wide = len(jacobian) < len(point.residual)
    gram = jacobian @ jacobian.T if is_wide else jacobian.T @ jacobian
    gram.flat[:: len(gram) + 1] += max(damping, _LEAST_DAMPING)
    if is_wide:
        step = np.linalg.solve(gram, jacobian @ point.residual)
    else:
        step = jacobian @ np.linalg.solve(gram, point.residual)
    return _point(template, target, template.moved(point.layers, step))


def _strode(template: Template, target: Any, point: _Point, damping: float) -> _Point:
    """After a long step along a narrow, curved valley, and short ones back down to its floor.

    A target close to a much simpler one lies in such a valley. Its slopes are too slight to square.
    """
    left, slopes, right = np.linalg.svd(template.jacobian(point.prefixes), full_matrices=False)
    step = left @ (slopes / (slopes**2 + damping) * (right @ point.residual))
    trial = _point(template, target, template.moved(point.layers, step))
    for _ in range(_CORRECTIONS):
        lower = _stepped(template, target, trial, 0.1 * trial.distance)
        if lower.distance > _STALLED * trial.distance:
            break
        trial = lower
    return trial


def _descended(template: Template, target: Any, point: _Point, *, striding: bool) -> _Point:
    caution, history = 0.3, [point.distance]
    while point.distance > _GOAL and len(history) <= (_MOST_STRIDES if striding else _MOST_STEPS):
        if len(history) > _PATIENCE and point.distance > _STALLED * history[-_PATIENCE - 1]:
            break
        if striding:
            trial = _strode(template, target, point, caution * point.distance**2)
        else:
            trial = _stepped(template, target, point, caution * point.distance)
        if trial.distance < point.distance:
            point, caution = trial, caution / 2
        elif point.distance < _ACCEPTED / 10:
            break
        else:
            caution *= 4
        history.append(point.distance)
    return point


def _aligned(layers: Layers, target: Any, dims: tuple[int, int]) -> Layers:
    """With the last layer chosen so that all of them multiply to the product nearest `target`."""
    left, _, right = np.linalg.svd(by_wire(target, dims))
    for unitaries, factor in zip((layers.firsts, layers.seconds), (left[:, 0], right[0])):
        outer, _, inner = np.linalg.svd(factor.reshape(unitaries.shape[1:]))
        unitaries[-1] = reduce(np.matmul, _adjoint(unitaries[:-1]), outer @ inner)
    return layers


def by_wire(matrix: Any, dims: tuple[int, int]) -> Any:
    """The entries, with the first wire's indices as rows and the second's as columns."""
    return matrix.reshape(dims * 2).swapaxes(1, 2).reshape(dims[0] ** 2, -1)


def fitted(
    template: Template,
    target: Any,
    count: int,
    seed: int,
    *,
    persist: bool = False,
    align: bool = False,
) -> Layers | None:
    """Layers around `count` entanglers that make `target`, or None if this start finds none.

    With `persist`, a search that stalls close to the target goes on with dearer steps.
    `align` suits a few entanglers that each change few words: the layers then do most of the work.
    """
    layers = template.random_layers(count, seed)
    start = _point(template, target, _aligned(layers, target, template.dims) if align else layers)
    point = _descended(template, target, start, striding=False)
    if persist and _ACCEPTED < point.distance < _CLOSE:
        point = _descended(template, target, point, striding=True)
    if not point.distance <= _ACCEPTED:
        return None
    point.layers.firsts[-1] *= point.phase
    return point.layers
