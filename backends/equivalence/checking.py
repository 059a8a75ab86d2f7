"""Equivalence on the inputs that keep the first program's promises."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from quditir.backends.equivalence.comparison import Comparer, EmptySample, Outcome
from quditir.backends.equivalence.images import Runner
from quditir.backends.equivalence.inputs import inputs_at_zero
from quditir.backends.equivalence.local_checks import check_parts
from quditir.backends.equivalence.local_parts import Split, split
from quditir.backends.equivalence.outcomes import OutcomeCheck, missing_digit
from quditir.backends.equivalence.points import parameter_points
from quditir.backends.equivalence.suspects import suspect_trials
from quditir.backends.equivalence.verdicts import Verdict
from quditir.backends.simulator.stages.stage import Values
from quditir.diagnostics import QuditirError
from quditir.ir.approximations import total_bound
from quditir.ir.checker import check
from quditir.ir.program import Placement, Program, walk
from quditir.ir.starts import starting_at_zero, zero_promises
from quditir.ir.wires import Register, Wire


def verify(
    first: Program,
    second: Program,
    params: Mapping[str, float] | None = None,
    *,
    exhaustive: bool = False,
    up_to_phase: bool = False,
    extra_aux: bool = False,
    from_zero: bool = False,
    tolerance: float = 1e-9,
    seed: int = 0,
) -> Verdict:
    """Whether `second` does what `first` does, on every input that keeps the promises of `first`.

    - `params` fixes parameters. Others that both use are tried at their defaults and at random.
    - `exhaustive` runs every input. Without it, a large space of inputs gets a random check.
    - `up_to_phase` allows a global phase.
    - `extra_aux` takes the further wires of `second` for auxiliaries, as an export needs.
    - `from_zero` checks one input only: level 0 on every wire.
    - `tolerance` is the distance allowed between the output states.
    - `seed` chooses the random inputs and values.

    If `second` was compiled to an accuracy, it may be off by the bound that it states. Programs
    that measure or are noisy are compared for each value of the digits of `first`.

    >>> swap = quditir.parse("qudit<3> q; x<0,1> q;")
    >>> bool(quditir.verify(swap, quditir.parse("qudit<3> q; h<0,1> q; z<0,1> q; h<0,1> q;")))
    True
    >>> bool(quditir.verify(swap, quditir.parse("qudit<3> q; x<0,2> q;")))
    False
    """
    if from_zero:
        check(first)
        first = starting_at_zero(first)
    if extra_aux:
        sites = list(zip(second.data_wires, second.inputs.values(), second.outputs.values()))
        kept = enumerate(sites[: len(first.data_wires)])
        placements = (Placement(Register(f"w{n}", w.dim), (a,), (b,)) for n, (w, a, b) in kept)
        second = replace(second, placements=tuple(placements), observables=())
    return Verifier(first, exhaustive, up_to_phase, tolerance, seed).check(second, params or {})


class Verifier:
    """Checks programs against one source, whose own runs it keeps."""

    def __init__(
        self,
        source: Program,
        exhaustive: bool = False,
        up_to_phase: bool = False,
        tolerance: float = 1e-9,
        seed: int = 0,
    ) -> None:
        check(source)
        if any(each.bound != 0 for each in source.approximations):
            raise QuditirError(
                "the first program was compiled to an accuracy, and so is no standard to judge by; "
                "give its source first"
            )
        if not 0 < tolerance < 1 or seed < 0:
            raise QuditirError("the tolerance lies between 0 and 1, and a seed is not negative")
        self._source, self._exhaustive = source, exhaustive
        self._phase = None if up_to_phase else 0.0
        self._tolerance, self._seed = tolerance, seed
        self._comparer = Comparer(source, tolerance, seed, exhaustive=exhaustive)

    @cached_property
    def _brief_comparer(self) -> Comparer:
        return Comparer(self._source, self._tolerance, self._seed, brief=True)

    @cached_property
    def _exact_comparer(self) -> Comparer:
        source, exhaustive = self._source, self._exhaustive
        return Comparer(
            source, self._tolerance, self._seed, exhaustive=exhaustive, whole_faces=True
        )

    def _check_within_bound(self, rival: _Rival, values: Values) -> Verdict:
        """A program that states its error is held to that, and to the faces' exact exponentials."""
        bound = total_bound(rival.runner.program.approximations, values)
        if bound >= 1:
            raise QuditirError(
                f"the second program's errors may add up to {bound:.3g}, which would let nearly "
                "any circuit pass; verify fewer steps, or compile to a finer accuracy"
            )
        comparer = self._exact_comparer.with_tolerance(bound + self._tolerance)
        if self._exhaustive and not comparer.can_list(rival.idle):
            raise QuditirError("there are too many input states for an exhaustive check")
        outcome = comparer.compare(rival.runner, rival.idle, values, self._phase)
        return replace(self._verdict(outcome, comparer, rival.runner, values), bound=bound)

    def check(self, other: Program, fixed: Mapping[str, float]) -> Verdict:
        check(other)
        dims = [[wire.dim for wire in p.data_wires] for p in (self._source, other)]
        if dims[0] != dims[1]:
            reason = "the data wires have dimensions {} and {}".format(
                *(f"{d!s:.80}" for d in dims)
            )
            reason += "; see --extra-aux" * (dims[0] == dims[1][: len(dims[0])])
            return Verdict(False, "exhaustive", 0, (), 1.0, self._tolerance, None, reason)
        if unmet := _unmet_start(self._source, other) or missing_digit(self._source, other):
            return Verdict(False, "exhaustive", 0, (), 1.0, self._tolerance, None, unmet)
        check_at, points, verdicts = self._method_for(other), [], []
        for values in parameter_points(self._source, other, fixed, self._seed):
            points.append(values)
            verdicts.append(check_at(values))
            if not verdicts[-1]:
                return replace(verdicts[-1], points=tuple(points))
        farthest = max(verdicts, key=lambda verdict: verdict.distance)
        return replace(
            min(verdicts, key=_rank),
            points=tuple(points),
            distance=farthest.distance,
            tolerance=farthest.tolerance,
            bound=farthest.bound,
        )

    def _method_for(self, other: Program) -> Callable[[Values], Verdict]:
        if not (self._source.first_not_unitary or other.first_not_unitary):
            return partial(self._check_at, _Rival(self._source, other))
        outcomes = OutcomeCheck(self._source, other, self._tolerance, self._exhaustive, self._seed)
        return lambda values: outcomes.at(values, partial(self._check_stretch, values))

    def _check_stretch(self, values: Values, first: Program, second: Program) -> Verdict:
        up_to_phase = True  # no later operation can tell a phase of the whole state
        verifier = Verifier(first, self._exhaustive, up_to_phase, self._tolerance, self._seed)
        return verifier.check(second, values)

    def _check_at(self, rival: _Rival, values: Values) -> Verdict:
        if rival.runner.program.approximations:
            return self._check_within_bound(rival, values)
        if self._comparer.can_list(rival.idle):
            with suppress(EmptySample):
                verdict = self._run(rival, values)
                if not verdict or verdict.method != "sample":
                    return verdict
        elif self._exhaustive:
            raise QuditirError("there are too many input states for an exhaustive check")
        verdict_of_parts = self._check_locally(rival, values)
        return self._run(rival, values) if verdict_of_parts is None else verdict_of_parts

    def _run(self, rival: _Rival, values: Values, brief: bool = False) -> Verdict:
        comparer = self._brief_comparer if brief else self._comparer
        runner = rival.brief_runner if brief else rival.runner
        outcome = comparer.compare(runner, rival.idle, values, self._phase)
        return self._verdict(outcome, comparer, runner, values)

    def _verdict(
        self, outcome: Outcome, comparer: Comparer, runner: Runner, values: Values
    ) -> Verdict:
        # Up to a phase, one word alone would show nothing.
        if self._phase is not None:
            outcome = comparer.narrowed(outcome, runner, values)
        return comparer.verdict(outcome)

    def _check_locally(self, rival: _Rival, values: Values) -> Verdict | None:
        """The verdict, if the places where the programs differ settle it."""
        if rival.split is None:
            return None
        findings = check_parts(rival.split, values, self._phase, self._tolerance, self._seed)
        if findings.verdict:
            # A sample rests on no reasoning about the programs, so it has a say where it can run.
            with suppress(QuditirError):
                sampled = self._run(rival, values, brief=True)
                distance = max(sampled.distance, findings.verdict.distance)
                local = findings.verdict.local
                return replace(sampled, distance=distance, local=local) if sampled else sampled
            return findings.verdict
        if findings.suspects:
            random = np.random.default_rng(self._seed)
            comparer, runner = self._brief_comparer, rival.brief_runner
            with suppress(QuditirError):  # the states spread too far, or none keeps the promises
                trials = suspect_trials(
                    self._source, rival.split, findings.suspects, values, random
                )
                outcome = comparer.compare_on(trials, runner, values, self._phase)
                if outcome.difference.distance > self._tolerance:
                    return self._verdict(outcome, comparer, runner, values)
        return findings.verdict


class _Rival:
    """The second program, with what is worked out once for all parameter values."""

    def __init__(self, source: Program, program: Program) -> None:
        self._source, self.runner = source, Runner(program)
        untouched = zip(source.data_wires, _idle(source), _idle(program))
        self.idle: frozenset[Wire] = frozenset(wire for wire, a, b in untouched if a and b)

    @cached_property
    def brief_runner(self) -> Runner:
        return Runner(self.runner.program, brief=True)

    @cached_property
    def split(self) -> Split | None:
        return split(Runner(self._source).program, self.runner.program)


def _unmet_start(source: Program, other: Program) -> str | None:
    """Why `other` does not take every input of `source`, if a promise of level 0 forbids one."""
    promises = zero_promises(other)
    at_zero = inputs_at_zero(source) if promises else set()
    sites = zip(source.inputs.values(), other.inputs.values())
    free = {theirs for ours, theirs in sites if ours not in at_zero}
    for promise in promises:
        if not free.isdisjoint(promise):
            return (
                f"the second program needs the promise {promise.description}, "
                "which the first does not make; see --from-zero"
            )
    return None


def _rank(verdict: Verdict) -> tuple[bool, bool, bool, int]:
    """Lower for a weaker check."""
    only_sampled = verdict.method == "sample" and not verdict.local
    return not only_sampled, verdict.exhaustive, verdict.uniform, verdict.states


def _idle(program: Program) -> list[bool]:
    used = {wire for op in walk(program.body) for wire in op.wires}
    used.update(wire for vertex in program.vertices for wire in vertex)
    return [
        a == b and a not in used for a, b in zip(program.inputs.values(), program.outputs.values())
    ]
