"""The elementary gates. Everything else reads them from `GATES`."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

_HALF = 0.5**0.5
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


def _phase(c: Any, s: Any) -> Entries:
    return (c + 1j * s) ** 2, 0, 0, 1


GATES: dict[str, GateKind] = {
    "x": GateKind(2, False, "x", lambda c, s: (0, 1, 1, 0), "gcx"),
    "z": GateKind(2, False, "z", lambda c, s: (1, 0, 0, -1), "gcz"),
    "h": GateKind(2, False, "h", lambda c, s: (_HALF, _HALF, _HALF, -_HALF)),
    "rx": GateKind(2, True, "x", lambda c, s: (c, -1j * s, -1j * s, c)),
    "ry": GateKind(2, True, "y", lambda c, s: (c, -s, s, c)),
    "rz": GateKind(2, True, "z", lambda c, s: (c - 1j * s, 0, 0, c + 1j * s)),
    "phase": GateKind(1, True, "z", _phase),
    "gphase": GateKind(0, True, "z", _phase),
}
ROTATIONS = ("rx", "ry", "rz")
GENERATORS = ("X", "Y", "Z")


def gate_matrix(name: str, levels: tuple[int, ...], dim: int, angle: float) -> Any:
    """The matrix of a gate on a whole wire; for `gphase`, its first entry is the phase."""
    import numpy as np

    entries = np.reshape(GATES[name].entries(np.cos(angle / 2), np.sin(angle / 2)), (2, 2))
    matrix, rows = np.eye(dim, dtype=complex), levels or (0,)
    matrix[np.ix_(rows, rows)] = entries[: len(rows), : len(rows)]
    return matrix
