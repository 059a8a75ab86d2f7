"""Running passes in order, with the checker between them."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, TypeVar

from quditir.api.reading import load_device
from quditir.api.targets import room_for_auxiliaries, target_options
from quditir.backends.resources import Resources, resources
from quditir.backends.tables import format_table
from quditir.devices import Device
from quditir.diagnostics import Diagnostic, NotEquivalent, QuditirError
from quditir.files import PathLike
from quditir.garbage import collector_paused
from quditir.ir.checker import check, check_rewritten, mark_checked
from quditir.ir.program import Origin, Program
from quditir.ir.starts import starting_at_zero
from quditir.ir.wires import Wire
from quditir.pass_registry import Pass, Registry
from quditir.passes.add_checks import AddChecks
from quditir.passes.add_noise import AddNoise
from quditir.passes.expand_gvc import ExpandGvc
from quditir.passes.from_zero import FromZero
from quditir.passes.hold_accuracy import HoldAccuracy
from quditir.passes.pipelines import ON_TARGET, PASSES, PIPELINES, with_checks_in_place

if TYPE_CHECKING:
    from quditir.backends.equivalence.verdicts import Verdict

REGISTRY = Registry(PASSES, PIPELINES)
PassType = TypeVar("PassType", bound=type[Pass])


def register_pass(kind: PassType) -> PassType:
    """Make a subclass of `Pass` available by its name. Works as a class decorator.

    >>> @quditir.register_pass
    ... class DropPhases(quditir.Pass):
    ...     name = "drop-phases"
    ...     def run(self, program):
    ...         return program.rewrite(lambda op: [] if op.count_name == "phase" else None)
    >>> program = quditir.parse("qudit<3> q; phase<1>(0.5) q; h<0,1> q;")
    >>> [op.count_name for op in quditir.PassManager("drop-phases").run(program).body]
    ['h']
    """
    REGISTRY.add(kind)
    return kind


@dataclass(frozen=True)
class PassRecord:
    """What one pass did. Resources are counted when first asked for."""

    name: str
    seconds: float
    source: Program = field(repr=False)
    program: Program = field(repr=False)

    @cached_property
    def before(self) -> Resources:
        return resources(self.source)

    @cached_property
    def after(self) -> Resources:
        return resources(self.program)


def _tightest(*bounds: int | None) -> int | None:
    """The least of some upper bounds, where None means no bound."""
    return min((bound for bound in bounds if bound is not None), default=None)


class PassManager:
    """The compiler: `run` takes a program through a list of passes, and returns the result.

    - `passes` holds names of passes or pipelines, or `Pass` objects. Text may name several, with
      options in braces: `"default,add-noise{two-qudit=0.001}"`.
    - `max_aux` bounds the number of auxiliaries that all the passes add, and `max_aux_dim` the
      levels of each.
    - `verify` checks each pass's result against the source. `verdict` then holds the last check.
    - `target` is a `Device` or its file. It adds the passes that fit the circuit to that device,
      whose spare sites also bound the auxiliaries.
    - `accuracy` keeps each face within that distance of its exact exponential. It puts the pass
      `hold-accuracy` first.
    - `from_zero` asks for a circuit that is right only when every wire starts at level 0. The
      result promises that start, and never has more two-qudit gates than without it.
    - `noise` writes the target's noise into the program. It puts the pass `add-noise` last.
    - `checks` is "term", "face" or "step". After each of those, the pass `add-checks` measures
      whether an error has occurred.

    >>> program = quditir.parse("qudit<3> a, b; ry<0,2>(0.5) a ctrl b=1;")
    >>> manager = quditir.PassManager("default", verify=True)
    >>> quditir.resources(manager.run(program)).two_qudit, bool(manager.verdict)
    (2, True)
    """

    def __init__(
        self,
        passes: str | Pass | Iterable[str | Pass] = "default",
        *,
        max_aux: int | None = None,
        max_aux_dim: int | None = None,
        verify: bool = False,
        target: Device | PathLike | None = None,
        accuracy: float | None = None,
        from_zero: bool = False,
        noise: bool = False,
        checks: Literal["term", "face", "step"] | None = None,
    ) -> None:
        self._target = target if isinstance(target, Device | None) else load_device(target)
        self.verdict: Verdict | None = None
        self._verify = verify
        self.passes: list[Pass] = []
        self.records: list[PassRecord] = []
        self._max_aux, self._max_aux_dim = max_aux, max_aux_dim
        self._asked: list[str] = []
        for item in [passes] if isinstance(passes, str | Pass) else passes:
            self.add(item)
        last = self._take_noise(wanted=noise)
        names = [step.name for step in self.passes]
        if from_zero and FromZero.name not in names:
            # It sees the most once faces are terms, and before those are gates.
            earlier = (HoldAccuracy.name, ExpandGvc.name)
            place = max((at + 1 for at, name in enumerate(names) if name in earlier), default=0)
            self.passes.insert(place, FromZero())
        if accuracy is not None:
            if HoldAccuracy.name in names:
                raise QuditirError("give the accuracy once: to hold-accuracy, or by --accuracy")
            self.passes.insert(0, HoldAccuracy(accuracy))
        if self._target and "place-route" not in names:
            if names[-1:] == ["schedule"]:  # gates route better in the order they were made
                self.passes.pop()
            self.passes += REGISTRY.resolve(ON_TARGET)
        if checks is not None:
            if AddChecks.name in names:
                raise QuditirError("ask for checks once: by add-checks, or by --checks")
            self.passes.insert(0, AddChecks(after=checks))
        self.passes += last
        self.passes = with_checks_in_place(self.passes)

    def _take_noise(self, *, wanted: bool) -> list[Pass]:
        """Take out the noise that goes after all else. Routing's gates must be noisy too."""
        last: list[Pass] = []
        while self.passes and isinstance(self.passes[-1], AddNoise):
            last.insert(0, self.passes.pop())
        if wanted and self._target is None:
            raise QuditirError(
                "--noise takes its figures from --target; with no device, use a pass list such as "
                "'default,add-noise{two-qudit=0.001}'"
            )
        return [AddNoise()] if wanted and not last else last

    def add(self, item: str | Pass) -> None:
        """Append a pass, a pipeline or a list of them."""
        if not isinstance(item, str | Pass):
            raise QuditirError(f"expected a pass or the name of one, not {item!r}")
        self.passes += REGISTRY.resolve(item) if isinstance(item, str) else [item]
        if text := str(item).strip():
            self._asked.append(text)

    def run(
        self,
        program: Program,
        after: Callable[[PassRecord], None] | None = None,
        *,
        points: Sequence[Mapping[str, float]] = (),
    ) -> Program:
        """Return the rewritten program. `records` then holds each pass, as `after` saw it.

        An accuracy holds at the parameters' defaults, or else at all of `points`, if any are given.
        """
        check(program)
        self.records, self.verdict = [], None
        verifier = None
        if self._verify:
            from quditir.api.pass_checking import PassVerifier

            from_zero = any(isinstance(step, FromZero) for step in self.passes)
            verifier = PassVerifier(starting_at_zero(program) if from_zero else program)
        declared, origin, ran = program.aux_wires, program.origin, []
        for step, record in self._run_each(self.passes, program, declared, points):
            ran.append(str(step))
            result = record.program
            self.records.append(record)
            if after:
                after(record)
            if verifier and (self.verdict is None or result != program):
                self.verdict = verifier.check(step, program, result)
                if not self.verdict:
                    first, *rest = str(self.verdict).splitlines()
                    lines = [f"after the pass '{step.name}', {first}", *map(str.strip, rest)]
                    raise NotEquivalent("; ".join(lines))
            program = result
        target = self._target.name if self._target else origin.target
        origin = Origin((*origin.pipeline, *self._asked), (*origin.passes, *ran), target)
        program = replace(program, origin=origin)
        mark_checked(program)
        return program

    def _run_each(
        self,
        passes: Sequence[Pass],
        program: Program,
        declared: tuple[Wire, ...],
        points: Sequence[Mapping[str, float]],
    ) -> Iterator[tuple[Pass, PassRecord]]:
        """Each pass as it ran, and its record. The source had the auxiliaries `declared`."""
        for at, step in enumerate(passes):
            step = self._configured(step, program, len(program.aux_wires) - len(declared))
            if isinstance(step, AddChecks) and step.stage == "build":
                step = replace(step, declared=declared)
            if isinstance(step, HoldAccuracy) and points:
                step = replace(step, points=points)
            start = time.perf_counter()
            with collector_paused():
                result = step.run(program)
            record = PassRecord(step.name, time.perf_counter() - start, program, result)
            self._check(record, built_in=type(step) in PASSES)
            rest = passes[at + 1 :]
            if isinstance(step, FromZero) and rest and result.body != program.body:
                # Pruning goes by estimates, and can upset what later passes share or route.
                pruned = [(step, record), *self._run_each(rest, result, declared, points)]
                unpruned = [replace(step, prune=False), *rest]
                try:
                    plain = list(self._run_each(unpruned, program, declared, points))
                except QuditirError:  # what was pruned did not fit a limit
                    plain = pruned
                yield from min(pruned, plain, key=lambda steps: steps[-1][1].after.two_qudit)
                return
            yield step, record
            program = result

    def report(self) -> str:
        """A table of the last run: each pass's time, and the resources after it."""
        rows: list[Any] = [("pass", "seconds", "wires", "two-qudit", "total", "depth")]
        for record in self.records:
            pairs = (
                (getattr(record.before, name), getattr(record.after, name))
                for name in ("wires", "two_qudit", "total", "depth")
            )
            cells = (f"{new} ({new - old:+})" if new != old else new for old, new in pairs)
            rows.append((record.name, f"{record.seconds:.3f}", *cells))
        return format_table(rows)

    def __str__(self) -> str:
        return ",".join(map(str, self.passes))

    def _configured(self, step: Pass, program: Program, added: int) -> Pass:
        """`step`, told of the target and of the budget left after `added` auxiliaries."""
        own = {option.name: getattr(step, option.name) for option in fields(step)}
        options: dict[str, Any] = {}
        if self._target:
            # The target fills in only the options that the pass has and leaves unset.
            for name, value in target_options(self._target).items():
                if name in own and own[name] is None:
                    options[name] = value

        count = None if self._max_aux is None else self._max_aux - added
        dim = self._max_aux_dim
        if self._target and "max_aux" in own:
            wanted_dim = dim or own.get("max_aux_dim")
            free_sites, site_dim = room_for_auxiliaries(self._target, program, wanted_dim)
            count, dim = _tightest(count, free_sites), _tightest(dim, site_dim)
        if "max_aux" in own:
            options["max_aux"] = _tightest(own["max_aux"], count)
        if "max_aux_dim" in own:
            options["max_aux_dim"] = _tightest(own["max_aux_dim"], dim)
        return replace(step, **options) if options else step

    def _check(self, record: PassRecord, *, built_in: bool) -> None:
        if not isinstance(record.program, Program):
            raise QuditirError(f"the pass '{record.name}' did not return a program")
        try:
            if built_in:
                check_rewritten(record.program, record.source)
            else:
                check(record.program)
        except QuditirError as error:
            blame = f"the pass '{record.name}' made an invalid program: "
            raise QuditirError(
                Diagnostic(blame + d.message, d.location) for d in error.diagnostics
            ) from None
