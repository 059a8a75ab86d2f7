"""Orders of contraction, found by cotengra for both quimb and tensorcircuit-ng."""

from __future__ import annotations

from typing import Any

import cotengra

from peers.problem import MEMORY, STRETCH, Gate


def greedy(trials: int) -> Any:
    """A new path finder, which remembers no path from an earlier run."""
    if trials == 1:
        return cotengra.GreedyOptimizer()
    return cotengra.RandomGreedyOptimizer(max_repeats=trials, seed=0, parallel=False)


def annealed(path: Any) -> Any:
    """A greedy path passes over the state once for each gate. This one joins gates first."""
    return path.simulated_anneal(minimize="combo", tsteps=10, numiter=10, seed=0)


def stretches(gates: list[Gate]) -> list[list[Gate]]:
    return [gates[start : start + STRETCH] for start in range(0, len(gates), STRETCH)]


def require_room(path: Any) -> None:
    """Spare the wait for a contraction whose largest tensor alone would not fit."""
    if 16 * path.max_size() > MEMORY:
        raise MemoryError
