"""`Gate`: an elementary gate on one or two levels, with any controls."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from quditir.diagnostics import unknown
from quditir.ir.actions import Action, on_levels
from quditir.ir.angles import Angle, scaled
from quditir.ir.gates import GATES
from quditir.ir.operation import AngleMap, BuiltIn, Operation, WireMap, map_controls
from quditir.ir.problems import Problem, Scope, level_problems
from quditir.ir.registry import add_operation
from quditir.ir.text import (
    Mark,
    Statement,
    Text,
    format_conditions,
    format_levels,
    format_parts,
    rounded_angles,
)
from quditir.ir.wires import Control, Wire


@add_operation
@dataclass(frozen=True, slots=True)
class Gate(BuiltIn):
    """A gate such as `x` or `ry` on some levels of `target`, applied when all `controls` hold."""

    reserved_keywords = tuple(GATES)
    name: str
    levels: tuple[int, ...]
    target: Wire | None
    angle: Angle | None = None
    controls: tuple[Control, ...] = ()

    @property
    def targets(self) -> tuple[Wire, ...]:
        return () if self.target is None else (self.target,)

    @property
    def control_wires(self) -> tuple[Wire, ...]:
        return tuple([control[0] for control in self.controls])

    @property
    def conditions(self) -> tuple[Control, ...]:
        return self.controls

    @property
    def wires(self) -> tuple[Wire, ...]:
        target, controls = self.target, self.controls
        if target is None:
            return self.control_wires
        if len(controls) > 1:
            return (target, *self.control_wires)
        return (target, controls[0][0]) if controls else (target,)  # nearly every gate, so no loop

    @property
    def angles(self) -> tuple[Angle, ...]:
        return () if self.angle is None else (self.angle,)

    def mapped(self, wire: WireMap, angle: AngleMap) -> Gate:
        return Gate(
            self.name,
            self.levels,
            self.target and wire(self.target),
            None if self.angle is None else angle(self.angle),
            map_controls(self.controls, wire),
            location=self.location,
        )

    @property
    def is_elementary(self) -> bool:
        return len(self.controls) <= (1 if GATES[self.name].controlled_name else 0)

    def wire_actions(self) -> dict[Wire, Action]:
        found = {wire: on_levels("z", (level,)) for wire, level in self.controls}
        if self.target:
            levels = self.levels[1:] if self.name == "z" else self.levels
            found[self.target] = on_levels(GATES[self.name].basis, levels)
        return found

    def problems(self, scope: Scope) -> list[Problem]:
        name, kind = self.name, GATES.get(self.name)
        if kind is None:
            return [Problem(unknown("gate", name, GATES))]
        problems = level_problems(name, self.levels, kind.levels, self.target)
        if kind.takes_angle != (self.angle is not None):
            problems.append(Problem(f"{name} takes {'one' if kind.takes_angle else 'no'} angle"))
        if (self.target is None) != (kind.levels == 0):
            problems.append(Problem(f"{name} takes {'one' if kind.levels else 'no'} wire"))
        return problems

    def inverse(self) -> Gate:
        if self.angle is None:
            return self
        return Gate(self.name, self.levels, self.target, -self.angle, self.controls)

    def controlled(self, controls: Sequence[Control]) -> Gate:
        return replace(self, controls=(*self.controls, *controls))

    @classmethod
    def keywords(cls) -> tuple[str, ...]:
        return tuple(GATES)

    @classmethod
    def takes_one_wire(cls, statement: Statement) -> bool:
        return GATES[statement.keyword].levels > 0

    @classmethod
    def from_statement(cls, statement: Statement) -> Gate:
        wires = statement.wires()
        if len(wires) > 1:
            raise statement.error(f"{statement.keyword} takes one wire", "wire", 1)
        target = wires[0] if wires else None
        return Gate(statement.keyword, statement.levels(), target, statement.optional_angle())

    def to_text(self) -> Text:
        rest = format_parts(self.levels, self.angles, self.targets)
        return Text(self.name, rest, format_conditions(self.controls))

    @property
    def count_name(self) -> str:
        if not self.controls:
            return self.name
        elementary = GATES[self.name].controlled_name if self.is_elementary else None
        return elementary or f"controlled-{self.name}"

    @property
    def is_two_qudit_gate(self) -> bool:
        return bool(self.controls) and self.is_elementary

    def diagram_boxes(self) -> list[str]:
        return [self.name + format_levels(self.levels) + rounded_angles(self.angles)]

    def diagram_marks(self) -> dict[Wire, Mark]:
        marks = Operation.diagram_marks(self)
        if self.target is None and self.controls:  # a controlled phase has no target of its own
            wire, level = self.controls[0]
            marks[wire] = Mark(f"phase<{level}>{rounded_angles(self.angles)}")
        return marks


def inverted(gates: Iterable[Gate]) -> list[Gate]:
    return [gate.inverse() for gate in gates][::-1]


def diagonal_gates(wire: Wire, phases: Sequence[float], angle: Angle) -> list[Gate]:
    """Multiply level n by `exp(i angle phases[n])`, with a rotation on each adjacent pair."""
    mean = sum(phases) / len(phases)
    sums = [sum(phases[: level + 1]) - (level + 1) * mean for level in range(wire.dim - 1)]
    rotations = [Gate("rz", (n, n + 1), wire, scaled(-2 * s, angle)) for n, s in enumerate(sums)]
    return [Gate("gphase", (), None, scaled(mean, angle)), *rotations]
