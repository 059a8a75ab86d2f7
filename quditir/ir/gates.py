"""The elementary gates. Everything else reads them from `GATES`."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

_ROOT_HALF = 0.5**0.5
Entries = tuple[Any, Any, Any, Any]


@dataclass(frozen=True)
class GateKind:
    """How a gate is written and what it does.

    `basis` names the gate's eigenbasis on its level pair: gates that share one commute.
    `entries` gives the 2x2 matrix on the levels named, row by row, from the cosine and sine of
    half the angle (floats or arrays). A gate on fewer levels uses the first entry alone.
    A gate with an angle is inverted by negating it; the others are their own inverses.
    """

    levels: int
    takes_angle: bool
    basis: str
    entries: Callable[[Any, Any], Entries]
    controlled_name: str | None = None  # set if the gate is elementary with one control


def _x(cos: Any, sin: Any) -> Entries:
    return 0, 1, 1, 0


def _z(cos: Any, sin: Any) -> Entries:
    return 1, 0, 0, -1


def _h(cos: Any, sin: Any) -> Entries:
    return _ROOT_HALF, _ROOT_HALF, _ROOT_HALF, -_ROOT_HALF


def _rx(cos: Any, sin: Any) -> Entries:
    return cos, -1j * sin, -1j * sin, cos


def _ry(cos: Any, sin: Any) -> Entries:
    return cos, -sin, sin, cos


def _rz(cos: Any, sin: Any) -> Entries:
    return cos - 1j * sin, 0, 0, cos + 1j * sin


def _phase(cos: Any, sin: Any) -> Entries:
    return (cos + 1j * sin) ** 2, 0, 0, 1


GATES: dict[str, GateKind] = {
    "x": GateKind(levels=2, takes_angle=False, basis="x", entries=_x, controlled_name="gcx"),
    "z": GateKind(levels=2, takes_angle=False, basis="z", entries=_z, controlled_name="gcz"),
    "h": GateKind(levels=2, takes_angle=False, basis="h", entries=_h),
    "rx": GateKind(levels=2, takes_angle=True, basis="x", entries=_rx),
    "ry": GateKind(levels=2, takes_angle=True, basis="y", entries=_ry),
    "rz": GateKind(levels=2, takes_angle=True, basis="z", entries=_rz),
    "phase": GateKind(levels=1, takes_angle=True, basis="z", entries=_phase),
    "gphase": GateKind(levels=0, takes_angle=True, basis="z", entries=_phase),
}
ROTATIONS = ("rx", "ry", "rz")
GENERATORS = ("X", "Y", "Z")


def gate_matrix(name: str, levels: tuple[int, ...], dim: int, angle: float) -> Any:
    """The matrix of a gate on a whole wire; for `gphase`, its first entry is the phase."""
    import numpy as np

    entries = GATES[name].entries(np.cos(angle / 2), np.sin(angle / 2))
    matrix, rows = np.eye(dim, dtype=complex), levels or (0,)
    for i, row in enumerate(rows):
        for j, column in enumerate(rows):
            matrix[row, column] = entries[2 * i + j]
    return matrix
