"""Faces that are built to an accuracy: corner by corner, or exactly."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import product
from math import cos, inf, pi
from typing import Any

import numpy as np

import quditir
from doc_tables.builds import ACCURACY, TAU, Build, face
from doc_tables.pages import Entry, Phrase, Table, markdown
from quditir.ir.wires import Wire
from quditir.passes.faces.construction import TAU as ANGLE
from quditir.passes.faces.construction import Request
from quditir.passes.faces.corner_auxiliaries import layouts
from quditir.passes.faces.flux_frames import by_differences
from quditir.passes.faces.qutrit_moves import qutrit_move
from quditir.passes.gates.controlled import two_qudit_count
from quditir.passes.gating.auxiliaries import Budget
from quditir.signal_processing import plan

EXACT = "docs/exact-faces.md"
SQUARES = {dim: Build(face(dim), accuracy=ACCURACY) for dim in (3, 4, 5, 7, 9)}
_FINE = 1e-8  # at a coarse accuracy, a product of terms can be cheaper than an exact face
_MOST_CORNERS = 100  # more than five auxiliaries of four levels can serve


def to_an_accuracy() -> str:
    builds = {(4, dim): build for dim, build in SQUARES.items()}
    builds |= {(links, 3): Build(face(3, links), accuracy=ACCURACY) for links in (6, 10)}
    rows = []
    for (links, dim), build in builds.items():
        wide, narrow = build.cost, Build(build.source, accuracy=ACCURACY, max_aux_dim=3).cost
        counts = wide.two_qudit, wide.depth, narrow.two_qudit, narrow.auxiliaries
        rows.append([links, dim, *counts, f"{wide.error_bound:.2g}"])
    on_qutrits = ["two-qudit, on qutrit auxiliaries", "qutrit auxiliaries"]
    return markdown(["links", "d", "two-qudit", "depth", *on_qutrits, "error bound"], rows)


def error_of_terms() -> list[str]:
    """From a qutrit square to the product of its terms, in operator norm on the physical states."""
    source = face(3)
    (plaquette,), wires = source.body, source.wires
    every = np.array(list(product(range(3), repeat=len(wires))))
    lawful = [law.holds([every[:, wires.index(w)] for w in law]) for law in plaquette.promises]
    words = list(map(tuple, every[np.all(lawful, axis=0)].tolist()))

    def matrix(program: quditir.Program) -> Any:
        simulator = quditir.Simulator(program)
        images = [simulator.run(initial_state={word: 1}).amplitudes() for word in words]
        return np.array([[image.get(word, 0) for word in words] for image in images])

    terms = Build(source, "expand-gvc").circuit
    return [f"{np.linalg.norm(matrix(terms) - matrix(source), ord=2):.2f}"]


def corner_auxiliaries() -> str:
    counts, rows = (2, 3, 4, 5), []
    for levels in (2, 3, 4):
        largest = {}
        for corners in range(2, _MOST_CORNERS):
            fewest = min(len(each.wires) for each in layouts(corners - 1, Budget(None, levels)))
            largest[fewest] = corners
        rows.append([levels, *(largest.get(count, "none") for count in counts)])
    return markdown(["levels of an auxiliary", *(f"{n} auxiliaries" for n in counts)], rows)


def queries() -> str:
    accuracies, rows = ("0.1", "0.02", "1e-3", "1e-4", "1e-6", "1e-8", "1e-10"), []
    for tau in (0.2, 0.8, 2, 5, 20):
        plans = [plan(tau, cos(pi / 10), float(accuracy)) for accuracy in accuracies]
        rows.append([tau, *(p.queries * p.repeats if p else "none found" for p in plans)])
    return markdown(["tau", *accuracies], rows)


def exact_gates(group: str, dim: int, links: int, **budget: int) -> int:
    cost = Build(face(dim, links, group), accuracy=_FINE, **budget).cost
    if cost.error_bound:
        raise ValueError(f"the {group} face of {links} links at d = {dim} was not built exactly")
    return cost.two_qudit


def f_moves() -> str:
    dims = (3, 4, 5, 7)
    largest_dim = {4: 7, 6: 4, 10: 3}  # by links; the rest would be slow to build
    rows = [
        [links, *(exact_gates("su2-k", dim, links) if dim <= largest else "" for dim in dims)]
        for links, largest in largest_dim.items()
    ]
    return markdown(["links", *(f"d = {dim}" for dim in dims)], rows)


def one_qutrit_move() -> list[int]:
    return [two_qudit_count(qutrit_move(*(Wire(name, None, 3) for name in "tabcd")))]


def by_flux_differences(links: int) -> int:
    """The construction is called directly, since the compiler would choose a cheaper one."""
    (source,) = quditir.parse(f"param tau; qudit<3> w[{links}]; plaquette_su3({ANGLE}) w;").body
    return by_differences(Request(source, TAU, _FINE, Budget(0, 3)), inf).two_qudit


def one_moving_link() -> str:
    sizes = (4, 6, 8, 12, 24)

    def row(name: str, counts: dict[int, int]) -> list[object]:
        return [name, *(counts.get(links, "") for links in sizes)]

    def cheapest(group: str, dim: int, links: Iterable[int], **budget: int) -> dict[int, int]:
        return {n: exact_gates(group, dim, n, **budget) for n in links}

    rows = [
        row("`su3`", cheapest("su3", 3, (4, 6, 8, 12))),
        row("`su3`, on qutrit auxiliaries", cheapest("su3", 3, (4, 6, 8, 12), max_aux_dim=3)),
        row("`su3`, by flux differences", {n: by_flux_differences(n) for n in (4, 6, 8)}),
        row("`u1`, d = 3", cheapest("u1", 3, sizes)),
        row("`u1`, d = 5", cheapest("u1", 5, [4])),
        row("`u1`, d = 9", cheapest("u1", 9, [4])),
    ]
    return markdown(["face", *(f"{links} links" for links in sizes)], rows)


ENTRIES: list[Entry] = [
    Table("docs/costs.md", "to an accuracy", to_an_accuracy),
    Phrase(
        "README.md",
        "a square takes {} two-qudit gates at d = 3, {} at d = 5 and {} at d = 9",
        lambda: [SQUARES[dim].cost.two_qudit for dim in (3, 5, 9)],
    ),
    Phrase("docs/accuracy.md", "that error is {}", error_of_terms),
    Table("docs/corners.md", "auxiliaries", corner_auxiliaries, quick=True),
    Table("docs/fitting.md", "queries", queries),
    Table(EXACT, "F-moves", f_moves),
    Phrase(EXACT, "a move is a fixed circuit of {} gates", one_qutrit_move, quick=True),
    Table(EXACT, "one moving link", one_moving_link),
]
