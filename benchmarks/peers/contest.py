"""Every route on one circuit: run whole if it can be, and otherwise scaled or bounded."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from math import ceil, inf, prod
from typing import Any

import numpy as np
from circuits import random_circuit

import quditir
from peers.problem import Problem, Run, gates_alone, problem_of
from peers.process import FAR_BEHIND, Timing, time_peer, warm_seconds
from peers.routes import ROUTES, Route

_SHORTEST_LIMIT, _LONGEST_LIMIT = 3.0, 15.0  # seconds
# A stopped peer is credited with its limit, which must be long enough to show a lead of 3.
_LEAD_TO_SHOW = 4
# A circuit is deep if its gates times its amplitudes exceed this: about 25 s, gate by gate.
_DEEP = 3e9
_GATES_FOR_EACH_SAMPLE = 10_000  # a longer circuit is sampled in more places
_REMATCHED, ROUNDS = 3, 5


@dataclass
class Contest:
    """A flat circuit, our seconds for it, and the peers' timings so far."""

    circuit: quditir.Program
    ours: float
    observed: Sequence[int] = ()  # the wires of the circuit's observable, if that is the answer
    from_full_state: bool = False  # no peer gains from a start at level 0; for deep circuits
    timings: dict[Route, Timing] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._gates = gates_alone(self.circuit)
        self._problem = problem_of(self._gates, self.observed)
        self._size = prod(self._problem.dims)
        self._expected = cache(partial(_answer, self.circuit, self.observed))
        self.is_deep = not self.observed and self._size * len(self._gates.body) > _DEEP

    def run(self, routes: Iterable[Route] = ROUTES) -> None:
        for route in routes:
            if route.only_shallow if self.is_deep else route.only_deep:
                continue
            self.timings[route] = self.time(route)
            print(f"        {route}: {self.timings[route]}", flush=True)

    def rematch(self, run_ours: Run) -> None:
        """Time us and the fastest routes again, in turns, and keep the least time of each.

        A run of milliseconds can take twice as long in a slow spell of the machine.
        """
        finished = [route for route, t in self.timings.items() if t.seconds and not t.is_bound]
        fastest = sorted(finished, key=lambda route: self.timings[route].seconds)[:_REMATCHED]
        for _ in range(ROUNDS):
            self.ours = min(self.ours, warm_seconds(run_ours))
            for route in fastest:
                again = self.time(route, always_repeat=True)
                self.timings[route] = min(self.timings[route], again, key=_rank)

    def best(self, peer: str | None = None) -> Timing:
        """The least time of one peer or of all, where a stopped run counts as its limit."""
        timings = [timing for route, timing in self.timings.items() if peer in (None, route.peer)]
        return min(timings, key=_rank)

    def _best_finished(self) -> float:
        return min((t.seconds or inf for t in self.timings.values() if not t.is_bound), default=inf)

    def time(self, route: Route, *, always_repeat: bool = False) -> Timing:
        far = inf if always_repeat else FAR_BEHIND * self._best_finished()
        if self.is_deep and route.sample:
            return self._scaled(route, route.sample, far)
        limit = max(min(far, _LONGEST_LIMIT), _SHORTEST_LIMIT, _LEAD_TO_SHOW * self.ours)
        problem, expected = self._problem, self._expected
        if route.rewrite:
            rewritten = route.rewrite(self._gates)
            problem = problem_of(rewritten, self.observed)
            expected = partial(_answer, rewritten, self.observed)
        return _time(route, problem, expected, limit=limit, repeat_below=far)

    def _scaled(self, route: Route, length: int, far: float) -> Timing:
        """From what runs of `length` gates add to the time, on a random state of all the wires."""
        gates, start = self._gates.body, _random_state(self._size)
        places = ceil(len(gates) / _GATES_FOR_EACH_SAMPLE)
        firsts = [int((place + 0.5) / places * (len(gates) - length)) for place in range(places)]
        sample = tuple(gate for first in firsts for gate in gates[first : first + length])
        charged = len(gates) if self.from_full_state else _full_state_gates(self._problem)
        scale = charged / len(sample)

        def on_start(body: tuple[Any, ...], repeat_below: float) -> Timing:
            part = replace(self._gates, body=body)
            expected = partial(_answer, part, (), start)
            problem = problem_of(part, start=start)
            return _time(route, problem, expected, limit=None, repeat_below=repeat_below)

        timing = on_start(sample, far / scale)
        if timing.seconds is None:
            return timing
        loading = on_start((), 0 if timing.is_single else inf).seconds
        return replace(timing, seconds=(timing.seconds - loading) * scale, is_scaled=True)


def _rank(timing: Timing) -> tuple[float, bool]:
    return timing.seconds or inf, timing.is_bound


def _time(route: Route, problem: Problem, expected: Any, **limits: Any) -> Timing:
    small = random_circuit([3] * 4, 30, reach=1)
    small = route.rewrite(small) if route.rewrite else small
    warm_up = partial(route.build, problem_of(small, (1, 2) if problem.observed else ()))
    return time_peer(str(route), partial(route.build, problem), expected, warm_up=warm_up, **limits)


def _answer(circuit: quditir.Program, observed: Sequence[int], start: Any = None) -> Any:
    result = quditir.simulate(circuit, initial_state=start)
    return list(result.observables.values()) if observed else result.state


@cache
def _random_state(size: int) -> Any:
    state = np.random.default_rng(0).normal(size=2 * size).view(complex)
    return state / np.linalg.norm(state)


def _full_state_gates(problem: Problem) -> float:
    """The gates, each counted by the share of the state that its cluster of joined wires holds.

    So a peer is charged as if it kept wires apart until a gate joins them, whether it does or not.
    """
    clusters, total = [{wire} for wire in range(len(problem.dims))], 0
    for gate in problem.gates:
        joined = set().union(*(clusters[wire] for wire in gate.wires))
        for wire in joined:
            clusters[wire] = joined
        total += prod(problem.dims[wire] for wire in joined)
    return total / prod(problem.dims)
