"""Resource counts, taken from the program without unrolling it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from quditir.backends.depth import depth
from quditir.backends.tables import format_table
from quditir.device_noise import NoiseModel
from quditir.devices import Device
from quditir.ir.angles import params_of
from quditir.ir.approximations import Approximation, total_bound
from quditir.ir.checker import require_program
from quditir.ir.gates import GATES
from quditir.ir.noise import chance_of_no_error, holds_noise
from quditir.ir.operations import Operation
from quditir.ir.program import Program
from quditir.ir.unrolling import tally

_TWO_QUDIT = [kind.controlled_name for kind in GATES.values() if kind.controlled_name]
_ELEMENTARY = [*_TWO_QUDIT, *(name for name, kind in GATES.items() if kind.levels)]
_MOST_ROWS = 40  # beyond this, faces that are built alike share a row


@dataclass(frozen=True)
class Resources:
    """What a program costs, as `resources` and `estimate` return it.

    `wires` includes the `auxiliaries`. `gates` maps each name to its count, and also counts
    operations that are not yet lowered. `depth` is the number of layers. On a device, `placement`
    maps each wire to its first and last site. `duration` is in seconds, and `no_error` is the
    chance that no error occurs; each is None if there are no figures to work it out from.
    """

    wires: int
    auxiliaries: int
    gates: Mapping[str, int]
    depth: int
    placement: Mapping[str, tuple[str, str]] = field(default_factory=dict)  # first and last sites
    other_two_qudit: int = 0  # the two-qudit gates besides GCX and GCZ
    approximations: tuple[Approximation, ...] = ()  # with bounds at the parameters' defaults
    notes: Mapping[str, int] = field(default_factory=dict)  # noise and `postselect` are no gates
    duration: float | None = None  # in seconds, on a target that states its times
    no_error: float | None = None  # the chance that no channel acts, if there is noise to count

    @property
    def two_qudit(self) -> int:
        """GCX, GCZ and any other two-qudit gates together."""
        return self.other_two_qudit + sum(self.gates[name] for name in _TWO_QUDIT)

    @property
    def total(self) -> int:
        """The number of all gates and operations; a global phase is free."""
        return sum(self.gates.values())

    @property
    def error_bound(self) -> float:
        """The sum of all errors, if the program was compiled to an accuracy; otherwise 0."""
        return total_bound(self.approximations, {})

    def _errors(self) -> dict[str, Any]:
        rows = [
            {"name": each.name, "count": each.count, "bound": each.bound, "accuracy": each.accuracy}
            for each in self.approximations
        ]
        return {"error_bound": self.error_bound, "approximations": rows} if rows else {}

    def _error_table(self) -> list[Any]:
        rows = [(a.name, a.count, f"{a.bound:.3g}") for a in self.approximations]
        if len(rows) > _MOST_ROWS:
            alike: Counter[tuple[str, str]] = Counter()
            for name, count, bound in rows:
                alike[name.partition(" on ")[0], bound] += count
            rows = [(name, count, bound) for (name, bound), count in alike.items()]
        return [
            ("built by", "times", "error bound"),
            *rows,
            ("in all", "", f"{self.error_bound:.3g}"),
        ]

    def to_dict(self) -> dict[str, Any]:
        """The counts as `quditc --emit stats --json` prints them."""
        return (
            {
                "wires": self.wires,
                "auxiliaries": self.auxiliaries,
                "gates": dict(self.gates),
                "two_qudit": self.two_qudit,
                "total": self.total,
                "depth": self.depth,
            }
            | ({"placement": self._placed()} if self.placement else {})
            | self._errors()
            | ({"notes": dict(self.notes)} if self.notes else {})
            | ({} if self.duration is None else {"duration": self.duration})
            | ({} if self.no_error is None else {"no_error": self.no_error})
        )

    def _placed(self) -> dict[str, dict[str, str]]:
        return {wire: {"first": a, "last": b} for wire, (a, b) in self.placement.items()}

    def rows(self) -> list[tuple[str, int]]:
        """The labels and counts of the printed table, without the gates that do not occur."""
        return [
            ("wires", self.wires),
            ("auxiliaries", self.auxiliaries),
            *((name, count) for name, count in self.gates.items() if count),
            ("two-qudit", self.two_qudit),
            ("total", self.total),
            ("depth", self.depth),
            *self.notes.items(),
        ]

    def __str__(self) -> str:
        tables: list[list[Any]] = [self.rows()]
        if self.duration is not None:
            tables[0].append(("duration", format_time(self.duration)))
        if self.no_error is not None:
            tables[0].append(("no error", f"{self.no_error:.4g}"))
        if self.placement:
            tables.append(
                [("wire", "first site", "last site"), *((w, *s) for w, s in self.placement.items())]
            )
        if self.approximations:
            tables.append(self._error_table())
        return "\n\n".join(map(format_table, tables))


def gate_counts(counts: Mapping[str, int]) -> dict[str, int]:
    """Counts in a fixed order, with every elementary gate present and the free phase left out."""
    others = sorted(set(counts) - {*_ELEMENTARY, "gphase"})
    return {name: counts.get(name, 0) for name in [*_ELEMENTARY, *others]}


def format_time(seconds: float) -> str:
    units = (("s", 1.0), ("ms", 1e-3), ("us", 1e-6), ("ns", 1e-9))
    unit, size = next((each for each in units if seconds >= each[1]), units[-1])
    return f"{seconds / size:.4g} {unit}"


def resources(program: Program, target: Device | None = None) -> Resources:
    """Count the wires, gates and depth of `program`.

    The chance of no error comes from its channels, or else from the figures of the `target` that
    it was compiled for. Those also give the duration.

    >>> program = quditir.parse("qudit<3> a, b; repeat 10 { h<0,2> a; x<0,1> b ctrl a=2; }")
    >>> counts = quditir.resources(program)
    >>> counts.two_qudit, counts.total, counts.depth
    (10, 20, 20)
    """
    require_program(program)
    counts: Counter[str] = Counter()
    others = 0
    notes: Counter[str] = Counter()
    for (name, on_two, takes_time), count in tally(program, _kind).items():
        (counts if takes_time else notes)[name] += count
        others += count if on_two and name not in _TWO_QUDIT else 0
    gates, wires = gate_counts(counts), len(program.wires)
    placed = program.data_wires if program.placements else ()
    placement = {str(w): (str(program.inputs[w]), str(program.outputs[w])) for w in placed}
    auxiliaries = wires - len(program.data_wires)
    duration, noisy = None, program if notes and holds_noise(program) else None
    if target and target.figures:
        model = NoiseModel(program, target)
        duration, noisy = model.duration() or None, noisy or model.noisy_program()
    return Resources(
        wires,
        auxiliaries,
        gates,
        depth(program),
        placement,
        others,
        bounds_at_defaults(program),
        dict(sorted(notes.items())),
        duration,
        None if noisy is None else chance_of_no_error(noisy),
    )


def bounds_at_defaults(program: Program) -> tuple[Approximation, ...]:
    values = {param.name: param.default for param in program.params if param.default is not None}
    if any(not params_of(each.bound) <= values.keys() for each in program.approximations):
        program.values()  # which names the parameter
    return tuple(replace(a, bound=a.checked_bound(values)) for a in program.approximations)


def _kind(op: Operation) -> tuple[str, bool, bool]:
    return op.count_name, op.is_two_qudit_gate, op.takes_time
