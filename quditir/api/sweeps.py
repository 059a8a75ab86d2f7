"""Running one compiled program at many parameter values, here or on an executor."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from math import prod
from typing import Any
from uuid import uuid4

from quditir import limits
from quditir.api.compiling import PassManager
from quditir.api.reading import parse
from quditir.api.workers import Workers
from quditir.backends.printer import to_qir
from quditir.backends.simulator.exact import ExactEvolution
from quditir.backends.simulator.mixtures import MixedSimulator, Options
from quditir.backends.simulator.results import Result
from quditir.backends.simulator.running import Simulator
from quditir.backends.simulator.trajectories.plan import without_noise
from quditir.backends.simulator.trajectories.readings import Readings
from quditir.backends.simulator.trajectories.running import Batch, Share
from quditir.diagnostics import QuditirError
from quditir.ir.checker import check, require_program
from quditir.ir.program import Program
from quditir.ir.unrolling import conserved_promises

Record = dict[str, Any]
Point = Mapping[str, float]
_ENOUGH_POINTS = 16  # fewer would leave workers idle, so each point's trajectories are shared out
_worker = threading.local()  # each thread of an executor keeps the last experiment that it prepared


@dataclass(frozen=True)
class Settings:
    """How to run each point, and what to record of it."""

    initial_state: Any = None
    engine: str = "auto"
    dtype: Any = "complex128"
    check_promises: bool = False
    exact: bool = False
    probabilities: Sequence[str] | None = None  # empty for all the data wires
    shots: int | None = None
    seed: int | None = None
    trajectories: int | None = None
    postselect: bool = False

    @property
    def options(self) -> Options:
        return Options(
            engine=self.engine,
            dtype=self.dtype,
            check_promises=self.check_promises,
            trajectories=self.trajectories,
            seed=self.seed,
            postselect=self.postselect,
        )


class Experiment:
    """A compiled program, with its source for the promises and the exact evolution."""

    def __init__(self, source: Program, compiled: Program, settings: Settings) -> None:
        self._settings, self._compiled = settings, compiled
        self._exact = ExactEvolution(source) if settings.exact else None
        checks = settings.check_promises
        self._vertices = conserved_promises(source)
        self._simulator: Simulator | MixedSimulator
        if settings.options.give_a_mixture(compiled):
            check(compiled)
            promises = conserved_promises(compiled) or self._vertices
            self._simulator = MixedSimulator(compiled, promises, settings.options)
        else:
            self._simulator = Simulator(
                compiled, engine=settings.engine, dtype=settings.dtype, check_promises=checks
            )
        # Lowering uses promises up, so they are checked on the program that made them.
        lowered = checks and source != compiled
        self._promised = Simulator(without_noise(source), check_promises=True) if lowered else None

    def run(
        self, point: Point, number: int = 0, share: Share | None = None
    ) -> tuple[Record, Result]:
        settings, start = self._settings, self._settings.initial_state
        if self._promised:
            self._promised.run(point, initial_state=start)
        # A stream for each point, whoever runs it.
        seed = None if settings.seed is None else int(settings.seed) + (number << 64)
        result: Result
        if isinstance(self._simulator, MixedSimulator):
            words = settings.probabilities is not None or settings.shots is not None
            result = self._simulator.run(point, start, seed, with_words=words, share=share)
        else:
            result = self._simulator.run(point, initial_state=start)
        record = result.to_dict()
        if self._vertices and "unphysical_weight" not in record:
            record["unphysical_weight"] = result._weight_outside(self._vertices)
        if self._compiled.approximations:
            record["error_bound"] = self._compiled.error_bound(point)
        if self._exact:
            record["exact"] = self._exact.run(point, initial_state=start).observables
        if settings.probabilities is not None:
            record["probabilities"] = result.probabilities(settings.probabilities or None)
        if settings.shots is not None:
            record["counts"] = result.sample(settings.shots, seed)
        return record, result

    def readings(self, point: Point, batch: Batch) -> Readings:
        """One batch of a point's trajectories."""
        assert isinstance(self._simulator, MixedSimulator)
        sampler = self._simulator.sampler
        return sampler.readings(point, sampler.start(self._settings.initial_state), batch)


@dataclass
class _Job:
    """What a worker needs. Between processes, the programs travel as `.qir` text."""

    programs: tuple[Program | str, ...]
    settings: Settings
    name: str = field(default_factory=lambda: uuid4().hex)

    @cached_property
    def _texts(self) -> tuple[str, ...]:
        return tuple(p if isinstance(p, str) else to_qir(p) for p in self.programs)

    def __reduce__(self) -> tuple[Any, ...]:
        return _Job, (self._texts, self.settings, self.name)

    def experiment(self) -> Experiment:
        if getattr(_worker, "name", None) != self.name:
            programs = (parse(p, "<sweep>") if isinstance(p, str) else p for p in self.programs)
            source, compiled = programs
            _worker.experiment = Experiment(source, compiled, self.settings)
            _worker.name = self.name
        experiment: Experiment = _worker.experiment
        return experiment


def _run_point(job: _Job, point: Point, number: int) -> Record:
    return job.experiment().run(point, number)[0]


def _run_batch(job: _Job, point: Point, batch: Batch) -> Readings:
    return job.experiment().readings(point, batch)


def grid_points(source: Program, axes: Mapping[str, Iterable[float]]) -> list[Point]:
    """Every combination, the last axis fastest; all are checked before any of them runs."""
    try:
        columns = [list(values) for values in axes.values()]
    except (AttributeError, TypeError) as error:
        raise QuditirError(
            f"a sweep maps each parameter to its values, as in {{'t': [0, 0.5]}}, not {axes!r:.60}"
        ) from error
    if (count := prod(map(len, columns))) > limits.SWEEP_POINTS:
        raise QuditirError(f"the sweep has {count} points, past the limit of {limits.SWEEP_POINTS}")
    points: list[Point] = [dict(zip(axes, values)) for values in product(*columns)]
    for point in points:
        source.check_values(point)
    return points


def run_points(
    source: Program,
    compiled: Program,
    settings: Settings,
    points: Sequence[Point],
    executor: Executor | None,
    progress: Callable[[], object],
) -> list[Record]:
    def in_turn(experiment: Experiment, share: Share | None) -> list[Record]:
        records = []
        for number, point in enumerate(points):
            records.append(experiment.run(point, number, share)[0])
            progress()
        return records

    if executor is None:
        return in_turn(Experiment(source, compiled, settings), None)
    workers = Workers(executor, _Job((source, compiled), settings))

    def share(point: Point, batches: Sequence[Batch]) -> list[Readings]:
        return workers.results(_run_batch, [(point, batch) for batch in batches], lambda: None)

    if len(points) < _ENOUGH_POINTS and settings.options.give_trajectories(compiled):
        return in_turn(Experiment(source, compiled, settings), share)
    return workers.results(_run_point, [(point, n) for n, point in enumerate(points)], progress)


def sweep(
    program: Program,
    axes: Mapping[str, Iterable[float]],
    *,
    passes: str | PassManager = "",
    executor: Executor | None = None,
    progress: Callable[[], object] | None = None,
    initial_state: Any = None,
    engine: str = "auto",
    dtype: Any = "complex128",
    check_promises: bool = False,
    exact: bool = False,
    probabilities: Sequence[str] | None = None,
    shots: int | None = None,
    seed: int | None = None,
    trajectories: int | None = None,
    postselect: bool = False,
) -> list[dict[str, Any]]:
    """Compile once, and run every combination of the values in `axes`.

    `axes` maps each swept parameter to its values. Returns a dictionary for each point, as
    `quditc run --json` prints it, with the last axis changing fastest.

    `passes` says how to compile; by default the program runs as it is. `exact` adds the values with
    no Trotter error. `probabilities` names the wires whose words to report, or is empty for all the
    data wires. `shots` adds sampled counts. `executor` is any `concurrent.futures` executor or a
    Dask client, and `progress` is called as each point finishes. The rest are as for `Simulator`.

    >>> program = quditir.parse("param t; qudit<3> q; ry<0,2>(t) q; observe top = P<2> q;")
    >>> records = quditir.sweep(program, {"t": [0, numpy.pi / 2, numpy.pi]})
    >>> [round(record["observables"]["top"], 6) for record in records]
    [0.0, 0.5, 1.0]
    """
    require_program(program)
    points = grid_points(program, axes)
    manager = passes if isinstance(passes, PassManager) else PassManager(passes)
    settings = Settings(
        initial_state=initial_state,
        engine=engine,
        dtype=dtype,
        check_promises=check_promises,
        exact=exact,
        probabilities=probabilities,
        shots=shots,
        seed=seed,
        trajectories=trajectories,
        postselect=postselect,
    )
    # Only an accuracy needs the points, and a user's subclass may have a `run` that takes none.
    if any(step.name == "hold-accuracy" for step in manager.passes):
        compiled = manager.run(program, points=points)
    else:
        compiled = manager.run(program)
    return run_points(program, compiled, settings, points, executor, progress or (lambda: None))
