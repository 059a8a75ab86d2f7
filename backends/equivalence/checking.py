"""Equivalence on the inputs that keep the first program's promises."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from quditir.backends.equivalence.differences import Difference
from quditir.backends.equivalence.images import Images, Runner, Trials
from quditir.backends.equivalence.inputs import Candidates, candidates
from quditir.backends.equivalence.points import parameter_points
from quditir.backends.equivalence.verdicts import Method, Verdict
from quditir.backends.simulator.initial import format_word
from quditir.backends.simulator.machine import require_memory
from quditir.backends.simulator.stages import Values
from quditir.diagnostics import QuditirError
from quditir.ir.checker import check
from quditir.ir.program import Placement, Program, walk
from quditir.ir.wires import Register, Wire

_ALWAYS_EXHAUSTIVE = 512  # input states; their images can number its square
_SORTED_OUT = 2048  # inputs that are run one by one, to find those that keep the promises
_SAMPLE_ENTRIES = 2**20
_ROUNDING = 1e-22  # a weight


def verify(
    first: Program,
    second: Program,
    params: Mapping[str, float] | None = None,
    *,
    exhaustive: bool = False,
    up_to_phase: bool = False,
    extra_aux: bool = False,
    tolerance: float = 1e-9,
    seed: int = 0,
) -> Verdict:
    """Whether `second` does what `first` does, on every input that keeps the promises of `first`.

    Parameters that both use are tried at their defaults and at random values, unless `params`
    fixes them. A large space of inputs gets a random check, unless `exhaustive` is set. With
    `extra_aux`, wires of `second` beyond those of `first` are auxiliaries, as after an export.
    """
    if extra_aux:
        sites = list(zip(second.data_wires, second.inputs.values(), second.outputs.values()))
        kept = enumerate(sites[: len(first.data_wires)])
        placements = (Placement(Register(f"w{n}", w.dim), (a,), (b,)) for n, (w, a, b) in kept)
        second = replace(second, placements=tuple(placements))
    return Verifier(first, exhaustive, up_to_phase, tolerance, seed).check(second, params or {})


class _Expected(NamedTuple):
    method: Method
    states: int
    trials: Trials
    images: Images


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
        if not 0 < tolerance < 1 or seed < 0:
            raise QuditirError("the tolerance lies between 0 and 1, and a seed is not negative")
        self._source, self._runner = source, Runner(source)
        self._exhaustive, self._up_to_phase = exhaustive, up_to_phase
        self._tolerance, self._seed = tolerance, seed
        self._known: dict[object, _Expected] = {}

    def check(self, other: Program, fixed: Mapping[str, float]) -> Verdict:
        check(other)
        dims = [[wire.dim for wire in p.data_wires] for p in (self._source, other)]
        if dims[0] != dims[1]:
            reason = "the data wires have dimensions {} and {}".format(
                *(f"{d!s:.80}" for d in dims)
            )
            reason += "; see --extra-aux" * (dims[0] == dims[1][: len(dims[0])])
            return Verdict(False, "exhaustive", 0, (), 1.0, self._tolerance, None, reason)
        runner, points, worst, weakest = Runner(other), [], 0.0, None
        idle = frozenset(
            wire
            for wire, a, b in zip(self._source.data_wires, _idle(self._source), _idle(other))
            if a and b
        )
        for values in parameter_points(self._source, other, fixed, self._seed):
            key = idle, tuple(values.items())
            if key not in self._known:
                self._known[key] = self._expect(idle, values)
            expected = self._known[key]
            points.append(values)
            found = Difference(
                expected.images, runner.run(expected.trials, values), self._up_to_phase
            )
            if found.distance > self._tolerance:
                trials, found = self._narrowed(expected.trials, found, runner, values)
                chosen = trials.tags == found.worst
                amplitudes = trials.amplitudes[chosen]
                words = (
                    format_word(w, self._source.data_wires) for w in trials.words[chosen].tolist()
                )
                witness = dict(zip(words, amplitudes.tolist()))
                reason = found.reason(self._runner, self._tolerance)
                return Verdict(
                    False,
                    *expected[:2],
                    tuple(points),
                    found.distance,
                    self._tolerance,
                    witness,
                    reason,
                )
            worst = max(worst, found.distance)
            weakest = expected if weakest is None or expected.method == "sample" else weakest
        assert weakest
        return Verdict(True, *weakest[:2], tuple(points), worst, self._tolerance)

    def _expect(self, idle: frozenset[Wire], values: Values) -> _Expected:
        random = np.random.default_rng([self._seed, len(self._known)])
        words, complete = found = candidates(self._source, idle, random)
        if self._exhaustive and not complete:
            raise QuditirError("there are too many input states for an exhaustive check")
        if len(words) > _ALWAYS_EXHAUSTIVE and not self._exhaustive:
            expected = self._superposed(found, values, random)
            if expected.images.lost[0] < _ROUNDING:
                return expected
            complete &= len(words) <= _SORTED_OUT
            words = words[np.sort(random.permutation(len(words))[:_SORTED_OUT])]
        trials = Trials.basis(words)
        images = self._runner.run(trials, values) if len(words) else None
        if images and images.lost.max() >= _ROUNDING:
            trials = _keeping_promises(words, images)
            images = self._runner.run(trials, values) if trials.size else None
        if images is None:
            raise QuditirError(
                "found no input that keeps the first program's promises and leaves its "
                "auxiliaries at level 0, so there is nothing to compare"
            )
        return _Expected("exhaustive" if complete else "sample", trials.size, trials, images)

    def _superposed(self, found: Candidates, values: Values, random: Any) -> _Expected:
        def run(words: Any) -> _Expected:
            amplitudes = random.normal(size=(len(words), 2)) @ [1, 1j]
            trials = Trials.sum(words, amplitudes / np.linalg.norm(amplitudes))
            method: Method = "superposition" if found.complete else "sample"
            return _Expected(method, len(words), trials, self._runner.run(trials, values))

        if found.complete:
            return run(found.words)
        few = run(found.words[:4])  # to see how far each input spreads
        more = 4 * _SAMPLE_ENTRIES // max(1, len(few.images.keys))
        return run(found.words[:more]) if more > 8 else few

    def _narrowed(
        self, trials: Trials, found: Difference, runner: Runner, values: Values
    ) -> tuple[Trials, Difference]:
        """Halve a superposition down to one word, for as long as the difference still shows."""
        while trials.size == 1 < len(trials.words) and not self._up_to_phase:
            halves = []
            for part in np.array_split(np.arange(len(trials.words)), 2):
                amplitudes = trials.amplitudes[part] if len(part) > 1 else np.ones(1, dtype=complex)
                half = Trials.sum(trials.words[part], amplitudes / np.linalg.norm(amplitudes))
                expected = self._runner.run(half, values)
                if expected.lost[0] < _ROUNDING:
                    halves.append((half, Difference(expected, runner.run(half, values), False)))
                if halves and halves[-1][1].distance >= found.distance * 0.9:
                    break
            if not any(difference.distance > self._tolerance for _, difference in halves):
                break
            trials, found = max(halves, key=lambda half: half[1].distance)
        return trials, found


def _idle(program: Program) -> list[bool]:
    used = {wire for op in walk(program.body) for wire in op.wires}
    used.update(wire for vertex in program.vertices for wire in vertex)
    return [
        a == b and a not in used for a, b in zip(program.inputs.values(), program.outputs.values())
    ]


def _keeping_promises(words: Any, images: Images) -> Trials:
    """A basis of the states that lose no weight: whole words, and sums of those that lose some."""
    from scipy.sparse import csr_array

    whole = np.flatnonzero(images.lost < _ROUNDING)
    partial = np.flatnonzero((images.lost >= _ROUNDING) & (images.lost < 1 - 1e-12))
    require_memory(64 * len(partial) ** 2, "finding the inputs that keep the promises")
    _, rows = np.unique(images.keys[:, :-1], axis=0, return_inverse=True)
    shape = len(images.keys) + 1, len(words)
    matrix = csr_array((images.amplitudes, (rows.ravel(), images.keys[:, -1])), shape)[:, partial]
    weights, vectors = np.linalg.eigh((matrix.conj().T @ matrix).toarray())
    vectors = vectors[:, weights > 1 - 1e-13]
    row, tag = np.nonzero(abs(vectors) > 1e-15)
    tags = np.r_[np.arange(len(whole)), len(whole) + tag]
    return Trials(
        words[np.r_[whole, partial[row]]],
        tags,
        np.r_[np.ones(len(whole)), vectors[row, tag]].astype(complex),
    )
