"""The gates on whole qudits. Each takes a whole power, and any controls."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class QuditGateKind:
    """A permutation gives `moves`, from arrays of levels, dimensions and the power to new levels.

    Any other gate is on one wire, and gives `matrix`, from the dimension and the power.
    """

    wires: int
    moves: Callable[[Sequence[Any], Sequence[int], int], Sequence[Any]] | None = None
    matrix: Callable[[int, int], Any] | None = None


def _clock(dim: int, power: int) -> Any:
    import numpy as np

    return np.diag(np.exp(2j * np.pi * (np.arange(dim) * (power % dim) % dim) / dim))


def _fourier(dim: int, power: int) -> Any:
    import numpy as np

    levels = np.arange(dim)
    if power % 2 == 0:
        return np.eye(dim, dtype=complex)[levels * (1 - power % 4) % dim]
    return np.exp(2j * np.pi * (np.outer(levels, levels) * (2 - power % 4) % dim) / dim) / dim**0.5


QUDIT_GATES = {
    "shift": QuditGateKind(1, lambda v, dims, n: [(v[0] + n % dims[0]) % dims[0]]),
    "clock": QuditGateKind(1, matrix=_clock),
    "fourier": QuditGateKind(1, matrix=_fourier),
    "csum": QuditGateKind(2, lambda v, dims, n: [v[0], (v[1] + n % dims[1] * v[0]) % dims[1]]),
    "swap": QuditGateKind(2, lambda v, dims, n: v[::-1] if n % 2 else v),
}
