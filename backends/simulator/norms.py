"""The check that every run makes on itself: a unitary program keeps the norm of its state."""

from __future__ import annotations

from typing import Any

import numpy as np

from quditir.backends.simulator.engines import Engine
from quditir.backends.simulator.stages.stage import Values
from quditir.backends.simulator.states import State
from quditir.diagnostics import QuditirError

_PIECE = 2**14  # amplitudes; a longer sum would round too much in single precision
# What rounding may change the weight by: once for reading it, and again for each operation.
_ROUNDING = {"complex128": (1e-9, 1e-12), "complex64": (1e-4, 1e-6)}


def total_weight(state: State) -> float:
    """The squared norm, with what the sparse engine has dropped as noise."""
    return state.dropped + weight_of(state.amplitudes)


def weight_of(flat: Any) -> float:
    pieces = (flat[start : start + _PIECE] for start in range(0, len(flat), _PIECE))
    return sum(float(np.vdot(piece, piece).real) for piece in pieces)


def run_checked(engine: Engine, state: State, values: Values) -> State:
    before = total_weight(state)
    state = engine.run(state, values)
    require_same_norm(before, total_weight(state), rounding_allowed(engine, engine.size))
    return state


def rounding_allowed(engine: Engine, operations: int) -> float:
    once, each = _ROUNDING[engine.dtype.name]
    return once + each * operations


def require_same_norm(before: float, after: float, tolerance: float) -> None:
    if not abs(after - before) <= tolerance * before:
        raise QuditirError(
            f"the run took the state's squared norm from {before:.9g} to {after:.9g}, so its "
            "results are withheld; this is a fault in quditir, please report it"
        )
