"""Lattices, and the Trotter programs that evolve an SU(2) gauge field on them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import count, product
from string import ascii_lowercase
from typing import NamedTuple

from quditir.diagnostics import QuditirError
from quditir.ir.angles import Angle
from quditir.ir.builder import Builder, casimir
from quditir.ir.program import Program


class Face(NamedTuple):
    """Four links in order around a square, and the outer link at each corner, if it has one."""

    links: tuple[int, ...]
    controls: tuple[int | None, ...]


@dataclass(frozen=True)
class Lattice:
    """Numbered links, as pairs of vertex names, and faces in groups that share no link."""

    edges: tuple[tuple[str, str], ...]
    groups: tuple[tuple[Face, ...], ...]

    @property
    def faces(self) -> tuple[Face, ...]:
        return tuple(face for group in self.groups for face in group)

    @staticmethod
    def cube() -> Lattice:
        """The cube, labelled so that its Trotter error is that of arXiv:2506.10945."""
        corners = ["".join(bits) for bits in product("01", repeat=3)]
        edges = [
            (a, b) for a in corners for b in corners if a < b and sum(map(str.__ne__, a, b)) == 1
        ]
        squares = [
            [(0, 1, 5, 3), (11, 9, 8, 10)],
            [(8, 2, 0, 4), (5, 6, 11, 7)],
            [(6, 1, 2, 9), (4, 3, 7, 10)],
        ]
        return from_squares(edges, squares)

    def program(
        self, dim: int = 3, steps: int = 1, *, order: int = 1, t: float = 0.32, g2: float = 0.2
    ) -> Program:
        """`steps` Trotter steps of first or second `order`, with params `t` and `g2`."""
        if steps < 1:
            raise QuditirError(f"the number of steps must be at least 1, not {steps}")
        builder = Builder()
        time, coupling = builder.param("t", t), builder.param("g2", g2)
        link = builder.qudits("link", dim, len(self.edges))
        for meeting in links_at_vertices(self.edges).values():
            builder.promise_gauss(*(link[n] for n in meeting))

        def faces(angle: Angle, chosen: Iterable[Face]) -> None:
            for links, controls in chosen:
                outer = [None if n is None else link[n] for n in controls]
                builder.plaquette(angle, [link[n] for n in links], outer)

        with builder.repeat(steps):
            builder.electric(coupling / 2 * time / steps, link)
            faces(-time / (steps * coupling), self.faces)
        for name, face in zip(_face_names(), self.faces):
            builder.observe(name, coupling / 2 * casimir(*(link[n] for n in face.links)))
        builder.observe("electric_total", coupling / 2 * casimir(*link))
        return builder.build()


def links_at_vertices(edges: Iterable[tuple[str, str]]) -> dict[str, list[int]]:
    meeting: dict[str, list[int]] = {}
    for number, ends in enumerate(edges):
        for vertex in ends:
            meeting.setdefault(vertex, []).append(number)
    return meeting


def from_squares(
    edges: Sequence[tuple[str, str]], groups: Iterable[Iterable[Sequence[int]]]
) -> Lattice:
    """The lattice whose faces run along these links; the outer links follow from the edges."""
    meeting = links_at_vertices(edges)

    def face(links: Sequence[int]) -> Face:
        controls = []
        for k in range(4):
            (corner,) = set(edges[links[k - 1]]) & set(edges[links[k]])
            controls.append(next((n for n in meeting[corner] if n not in links), None))
        return Face(tuple(links), tuple(controls))

    return Lattice(tuple(edges), tuple(tuple(map(face, group)) for group in groups))


def _face_names() -> Iterable[str]:
    """face_a to face_z, then face_aa and so on."""
    return ("face_" + "".join(w) for n in count(1) for w in product(ascii_lowercase, repeat=n))
