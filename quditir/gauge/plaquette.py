"""`Plaquette`: the evolution of one face under its magnetic energy."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from quditir import limits
from quditir.diagnostics import unknown
from quditir.gauge.gauss import gauss
from quditir.gauge.groups import GROUPS
from quditir.gauge.groups.group import FluxGroup
from quditir.ir.angles import Angle
from quditir.ir.constraints import Constraint
from quditir.ir.operation import (
    AngleMap,
    BuiltIn,
    ExponentPart,
    Operation,
    WireMap,
    numbered_boxes,
)
from quditir.ir.problems import Problem, Scope
from quditir.ir.text import Statement, Text, format_levels, format_parts, rounded_angles
from quditir.ir.wires import Link, Wire

# The group and the order of terms that each keyword stands for.
_SPELLINGS = {
    group.keyword("plaquette") + ending: (name, bool(ending))
    for name, group in GROUPS.items()
    for ending in ("", "_reversed")
}


@dataclass(frozen=True, slots=True)
class Plaquette(BuiltIn):
    """`exp(-i angle P)` for one face of three links or more, where P is (Tr U + Tr U†)/2.

    Corner k lies between links k-1 and k. If `reverse`, the face is split into its terms from last
    to first. Each corner in `twists` has a further sign, which `spec/operations.md` gives.

    For `su2` and `su2-k`, `controls` has each corner's outer link, and one may serve two corners.
    None stands for a missing link, which is spin 0, or else the level that `charges` has there.
    For `su3` and `u1` there are no controls, and `backwards` lists the links that run against it.
    """

    keyword = "plaquette"
    reserved_keywords = ("plaquette", "plaquette_reversed")
    angle: Angle
    links: tuple[Wire, ...]
    controls: tuple[Wire | None, ...] = ()
    reverse: bool = False
    twists: tuple[int, ...] = ()
    group: str = field(default="su2", kw_only=True)
    charges: tuple[int, ...] = field(default=(), kw_only=True)
    backwards: tuple[int, ...] = field(default=(), kw_only=True)

    @property
    def targets(self) -> tuple[Wire, ...]:
        return self.links

    @property
    def control_wires(self) -> tuple[Wire, ...]:
        return tuple(dict.fromkeys(filter(None, self.controls)))

    @property
    def angles(self) -> tuple[Angle, ...]:
        return (self.angle,)

    def mapped(self, wire: WireMap, angle: AngleMap) -> Plaquette:
        return replace(
            self,
            angle=angle(self.angle),
            links=tuple(map(wire, self.links)),
            controls=tuple(control and wire(control) for control in self.controls),
        )

    @property
    def outer(self) -> tuple[Wire | int, ...]:
        """What stands outside each corner: a wire, or a fixed level."""
        fixed = self.charges or (0,) * len(self.controls)
        return tuple(wire or level for wire, level in zip(self.controls, fixed))

    @property
    def vertices(self) -> tuple[Constraint, ...]:
        found = []
        for k, outer in enumerate(self.outer):
            own = [self.links[k - 1], self.links[k]]
            if isinstance(outer, Wire):
                found.append(gauss([*own, outer], self.group))
            else:
                found.append(gauss(own, self.group, outer))
        return tuple(found)

    @property
    def keeps_promises(self) -> bool:
        return True

    def problems(self, scope: Scope) -> Iterator[Problem]:
        if self.group not in GROUPS:
            yield Problem(unknown("gauge group", self.group, GROUPS))
            return
        if fault := self._shape_fault() or GROUPS[self.group].dims_fault(
            [w.dim for w in self.wires]
        ):
            yield Problem(fault)
            return
        for position, corner in enumerate(self.twists):
            if corner not in range(len(self.links)) or corner in self.twists[:position]:
                last = len(self.links) - 1
                message = f"a plaquette lists each twisted corner once, by its number 0 to {last}"
                yield Problem(message, "level", position)

    def _shape_fault(self) -> str | None:
        count = len(self.links)
        if count < 3:
            return "a plaquette takes 3 links or more"
        if isinstance(GROUPS[self.group], FluxGroup):
            if self.controls or self.charges:
                return f"a face of {self.group} reads no outer link"
            if list(self.backwards) != [k for k in range(count) if k in self.backwards]:
                return "`backwards` lists positions of links, in increasing order"
            return None
        if len(self.controls) != count:
            return f"a plaquette takes {count} links and, after ctrl, {count} outer links"
        if self.backwards:
            return f"the links of {self.group} have no direction"
        if self.charges and (len(self.charges) != count or not any(self.charges)):
            return "`charges` is empty, or has a level for each corner, not all 0"
        for wire, level in zip(self.controls, self.charges):
            if level and (wire or not 0 < level < limits.DIMENSION):
                return f"a charge stands for a missing link, at a level below {limits.DIMENSION}"
        return None

    def splitting(self) -> Sequence[Operation]:
        from quditir.gauge.faces import face_operator

        return face_operator(self).splitting()

    @property
    def is_evolution(self) -> bool:
        return True

    def exponent(self, words: Any) -> Iterator[ExponentPart]:
        from quditir.gauge.faces import face_operator

        yield ExponentPart(self.angle, *face_operator(self).columns(words))

    def inverse(self) -> Plaquette:
        return replace(self, angle=-self.angle, reverse=not self.reverse)

    @classmethod
    def keywords(cls) -> tuple[str, ...]:
        return tuple(_SPELLINGS)

    @classmethod
    def from_statement(cls, statement: Statement) -> Plaquette:
        group, reverse = _SPELLINGS[statement.keyword]
        angle, links = statement.only_angle(), statement.links()
        outer: list[Wire | int] = []
        for position, given in enumerate(statement.control_links()):
            if isinstance(given, Link) and given.backwards:
                raise statement.error("an outer link takes no minus", "link", position)
            outer.append(given.wire if isinstance(given, Link) else given)
        return face(angle, links, outer, reverse=reverse, twists=statement.levels(), group=group)

    @property
    def count_name(self) -> str:
        return GROUPS[self.group].keyword(self.keyword)

    @property
    def _spelled(self) -> str:
        return self.count_name + ("_reversed" if self.reverse else "")

    def to_text(self) -> Text:
        links = [Link(wire, at in self.backwards) for at, wire in enumerate(self.links)]
        rest = format_parts(self.twists, self.angles, links)
        return Text(self._spelled, rest, [str(outer) for outer in self.outer])

    @property
    def is_su2_square(self) -> bool:
        """Whether it is a face of the kind that the paper treats."""
        return self.group == "su2" and len(self.links) == 4

    @property
    def format_version(self) -> int:
        return 1 if self.is_su2_square and not self.twists and not self.charges else 2

    def diagram_boxes(self) -> list[str]:
        name = self._spelled + format_levels(self.twists) + rounded_angles(self.angles)
        boxes = numbered_boxes(name, len(self.links))
        return [
            box.replace("#", "-#") if k in self.backwards else box for k, box in enumerate(boxes)
        ]


def face(
    angle: Angle,
    links: Sequence[Link],
    outer: Sequence[Wire | int],
    *,
    reverse: bool = False,
    twists: tuple[int, ...] = (),
    group: str = "su2",
) -> Plaquette:
    """A plaquette from its parts as the text gives them."""
    charges = tuple(0 if isinstance(each, Wire) else each for each in outer)
    return Plaquette(
        angle,
        tuple(link.wire for link in links),
        tuple(each if isinstance(each, Wire) else None for each in outer),
        reverse,
        twists,
        group=group,
        charges=charges if any(charges) else (),
        backwards=tuple(at for at, link in enumerate(links) if link.backwards),
    )
