"""Lattices, and the Trotter programs that evolve a gauge field on them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from itertools import product
from typing import Any

from quditir import limits
from quditir.diagnostics import QuditirError
from quditir.files import PathLike, read_source
from quditir.frontends.lattices import crystals, notes
from quditir.frontends.lattices.crystals import Point
from quditir.frontends.lattices.faces import (
    Corners,
    Edge,
    Face,
    Places,
    coloured,
    faces_along,
    find_faces,
)
from quditir.frontends.lattices.graph_files import read_graph
from quditir.frontends.lattices.graph_objects import graph_edges
from quditir.frontends.lattices.trotter import trotter_program
from quditir.ir.program import Program


@dataclass(frozen=True)
class Lattice:
    """The geometry of a gauge theory. `program` writes its time evolution.

    Make one with a method such as `cube`, `honeycomb`, `from_graph` or `load`. `edges` lists the
    links, as pairs of vertex names. `groups` holds the faces, in groups that share no link.
    `guessed_faces` says that a graph listed no faces and got its shortest cycles.

    Built-in lattices have `positions` for their vertices. For each link that crosses a periodic
    boundary, `wraps` gives the period by which its second vertex is moved.

    >>> cube = quditir.Lattice.cube()
    >>> len(cube.edges), len(cube.faces)
    (12, 6)
    >>> quditir.resources(cube.program(dim=3, steps=2)).gates["plaquette"]
    12
    """

    edges: tuple[Edge, ...]
    groups: tuple[tuple[Face, ...], ...]
    _: KW_ONLY
    positions: Mapping[str, Point] = field(default_factory=dict, compare=False, repr=False)
    wraps: Mapping[int, Point] = field(default_factory=dict, compare=False, repr=False)
    guessed_faces: bool = field(default=False, compare=False, repr=False)

    @property
    def faces(self) -> tuple[Face, ...]:
        """Every face, group by group, in the order that a Trotter step applies them."""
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
        groups = tuple(faces_along(edges, pair) for pair in squares)
        return Lattice(tuple(edges), groups, positions={v: tuple(map(float, v)) for v in corners})

    @staticmethod
    def ladder(length: int, *, periodic: bool = False) -> Lattice:
        """A row of `length` faces, open or closed into a ring.

        Face n has links 3n (its left rung), 3n+1 (bottom), the next rung, and 3n+2 (top).
        """
        if not 1 + periodic <= length <= limits.WIRES // 3:
            raise QuditirError(
                f"{'a periodic' if periodic else 'an open'} ladder has from {1 + periodic} to "
                f"the limit of {limits.WIRES // 3} faces, not {length}"
            )
        rungs = length + (not periodic)
        edges: list[Edge] = []
        for n in range(rungs):
            edges.append((f"t{n}", f"b{n}"))
            if n < length:
                edges += [(f"{rail}{n}", f"{rail}{(n + 1) % rungs}") for rail in "bt"]
        squares = [(3 * n, 3 * n + 1, 3 * ((n + 1) % rungs), 3 * n + 2) for n in range(length)]
        places = product(range(rungs), enumerate("bt"))
        closing = (len(edges) - 2, len(edges) - 1) if periodic else ()
        return Lattice(
            tuple(edges),
            coloured(faces_along(edges, squares)),
            positions={f"{rail}{n}": (float(n), float(height)) for n, (height, rail) in places},
            wraps=dict.fromkeys(closing, (float(length), 0.0)),
        )

    @staticmethod
    def honeycomb(x: int, y: int, *, periodic: bool = False) -> Lattice:
        """A rhombus of `x` by `y` hexagons. Cell (1, 0) has the vertices `a1_0` and `b1_0`.

        >>> torus = quditir.Lattice.honeycomb(3, 3, periodic=True)
        >>> len(torus.edges), len(torus.faces), len(torus.groups)
        (27, 9, 3)
        """
        return _of_crystal(crystals.HONEYCOMB, (x, y), periodic=periodic)

    @staticmethod
    def square(x: int, y: int, *, periodic: bool = False) -> Lattice:
        """`x` by `y` squares, with vertices named as `1_0`."""
        return _of_crystal(crystals.SQUARE, (x, y), periodic=periodic)

    @staticmethod
    def cubic(x: int, y: int, z: int, *, periodic: bool = False) -> Lattice:
        """`x` by `y` by `z` cubes, with vertices named as `1_0_2`."""
        return _of_crystal(crystals.CUBIC, (x, y, z), periodic=periodic)

    @staticmethod
    def hyperhoneycomb(x: int, y: int, z: int, *, periodic: bool = False) -> Lattice:
        """`x` by `y` by `z` cells of the trivalent net (10,3)-b, each with four faces of ten links.

        Cell (1, 0, 2) has the vertices `a1_0_2` to `d1_0_2`. An open lattice also has every other
        ring of ten that its links close.
        """
        return _of_crystal(crystals.HYPERHONEYCOMB, (x, y, z), periodic=periodic)

    @staticmethod
    def from_graph(graph: Any, faces: Iterable[Sequence[Any]] | None = None) -> Lattice:
        """The lattice of a networkx graph or a table of edges; links are numbered in its order.

        `faces` lists each face as its vertices in order. Without it, a trivalent graph of squares
        gets those, and any other the shortest cycles through each link: see `guessed_faces`.

        >>> square = quditir.Lattice.from_graph([("a", "b"), ("b", "c"), ("c", "d"), ("d", "a")])
        >>> len(square.faces)
        1
        """
        edges = graph_edges(graph)
        corners = None if faces is None else [tuple(map(str, face)) for face in faces]
        return _of_graph(edges, corners, {})

    @staticmethod
    def load(path: PathLike) -> Lattice:
        """The lattice of an edge-list, GraphML or GML file."""
        edges, corners, places = read_graph(read_source(path))
        return _of_graph(edges, corners or None, places)

    def notes(self, *, group: str = "su2", charges: Mapping[Any, int] | None = None) -> list[str]:
        """Lines for `to_qir` that name each link's ends, the virtual links, charges and faces.

        >>> quditir.Lattice.square(1, 1).notes()[-2:]
        ['link[3]: 1_0 - 1_1', 'face_a: 0_0 - 1_0 - 1_1 - 0_1 (links 0, 3, 2, 1)']
        """
        faces, named = self.faces, {str(vertex): q for vertex, q in (charges or {}).items()}
        return [
            *notes.link_notes(self.edges),
            *notes.vertex_notes(self.edges, faces, group, named),
            *([notes.cycles_report(faces)] if self.guessed_faces else []),
            *notes.face_notes(self.edges, faces),
        ]

    def program(
        self,
        dim: int = 3,
        steps: int = 1,
        *,
        order: int = 1,
        t: float = 0.32,
        g2: float = 0.2,
        group: str = "su2",
        charges: Mapping[Any, int] | None = None,
        string: bool = True,
        observe: Sequence[str] = (),
    ) -> Program:
        """The program that evolves the gauge field, with one wire of `dim` levels for each link.

        It takes `steps` Trotter steps of first or second `order`. Its parameters are the total time
        `t` and the squared coupling `g2`; the arguments give their defaults. `group` is `su2`,
        `su2-k`, `su3` or `u1`. `observe` adds observables, from `magnetic`, `energy`, `return`,
        `links` and `variance`.

        `charges` maps vertices to static charges. The program then starts from level 0 and lays
        strings of flux between them. If `string` is false it lays none, and you must run it from a
        state that has those charges.

        >>> program = quditir.Lattice.cube().program(group="u1", charges={"000": 1, "011": -1})
        >>> round(quditir.simulate(program, {"t": 0, "g2": 2}).observables["electric_total"], 9)
        2.0
        """
        return trotter_program(
            self.edges,
            self.faces,
            dim=dim,
            steps=steps,
            order=order,
            t=t,
            g2=g2,
            group=group,
            charges=charges or {},
            string=string,
            observe=observe,
        )


def _of_crystal(crystal: crystals.Crystal, size: tuple[int, ...], *, periodic: bool) -> Lattice:
    edges, groups, positions, wraps = crystals.patch(crystal, size, periodic=periodic)
    return Lattice(edges, groups, positions=positions, wraps=wraps)


def _of_graph(edges: Sequence[Edge], listed: Sequence[Corners] | None, places: Places) -> Lattice:
    faces, guessed = find_faces(edges, listed, places)
    return Lattice(tuple(edges), coloured(faces), guessed_faces=guessed)
