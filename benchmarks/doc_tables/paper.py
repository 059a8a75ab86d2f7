"""The tables of arXiv:2506.10945 beside the published values, and its plot of the energy."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import sympy

import quditir
from doc_tables.builds import Build, face, paper_bound, paper_cost, published
from doc_tables.pages import ROOT, Entry, Table, markdown
from quditir.gauge.su2_terms import representative
from quditir.passes.gating.parity import parity_circuit
from quditir.passes.ladders.corrections import find_corrections
from quditir.passes.ladders.gray_code import gray_walk

PAGE = "docs/paper.md"
CUBE, OPERATOR, TABLES = map(published, ("cube", "qutrit_plaquette", "tables"))
TIMES = [float(time) for time in CUBE["exact"]]
WORDS_82 = tuple(w for w in product((0, 1), *[range(3)] * 4) if sum(w[1:]) % 2 == 0)
CURVES = {"exact": None, "1 Trotter step": 1, "2 Trotter steps": 2}
COSTS = ["GCX", "RZ", "X", "H", "depth"]


def beside(ours: Iterable[Any], quoted: Iterable[Any]) -> list[str]:
    return [f"{a} ({b})" if a == b else f"**{a}** ({b})" for a, b in zip(ours, quoted)]


def spelled(word: Iterable[int]) -> str:
    return "".join(map(str, word))


def classes(terms: Iterable[tuple[int, ...]]) -> dict[tuple[int, ...], int]:
    orders: dict[tuple[int, ...], int] = defaultdict(int)
    for pqrs in terms:
        orders[representative(pqrs)[0]] += 1
    return orders


def control_sets(dim: int) -> str:
    terms, rows = quditir.plaquette_terms(dim, exact=False), []
    for pqrs, order in classes(terms).items():
        entry = TABLES["classes"][str(dim)][spelled(pqrs)]
        listed = {
            spelled(word)
            for pattern in entry["words"].split()
            for word in product(*({"e": "02", "o": "13"}.get(c, c) for c in pattern))
        }
        same = "yes" if listed == set(map(spelled, terms[pqrs])) else "**no**"
        cells = beside([order, len(terms[pqrs])], [entry["order"], entry["size"]])
        rows.append([spelled(pqrs), *cells, same])
    heading = ["pqrs", "images under D4", "control words", "the same words"]
    return markdown(heading, rows)


def coefficients() -> str:
    pairs = [
        (phi, sympy.sympify(OPERATOR["terms"][spelled(pqrs)][spelled(word)]))
        for pqrs, term in quditir.plaquette_terms(3).items()
        for word, phi in term.items()
    ]
    row = [*beside([len(pairs)], [sum(map(len, OPERATOR["terms"].values()))])]
    row.append(str(sum(a == b for a, b in pairs)))
    return markdown(["coefficients", "exactly equal"], [row])


def scaling() -> str:
    rows = []
    for dim, quoted in TABLES["scaling"].items():
        terms = quditir.plaquette_terms(int(dim), exact=False)
        ours = [len(classes(terms)), len(terms), sum(map(len, terms.values()))]
        rows.append([dim, *beside(ours, quoted)])
    return markdown(["d", "D4 classes", "XXXX terms", "coefficients"], rows)


def cost(program: quditir.Program, passes: str = "reference") -> list[int]:
    found = Build(program, passes).cost
    return [*(found.gates[name] for name in ("gcx", "rz", "x", "h")), found.depth]


def qutrit_resources() -> str:
    cube, terms = quditir.Lattice.cube().program(), quditir.PassManager("expand-gvc").run(face(3))
    electric, *faces = cube.body[0].body
    wires = terms.wires
    builder = quditir.Builder()
    target, *controls = builder.qudits("q", 3, 6)
    builder.mux("rz", (0, 1), target, controls, {w: sum(w) for w in WORDS_82}, closed=True)
    opposite = replace(cube, body=tuple(faces[:2]))
    mirrored = quditir.parse(
        "qudit<3> a[4], b[4], c[4]; plaquette(0.7) a ctrl c; plaquette(0.7) b ctrl c;"
    )
    gating = quditir.or_gate([(wire, 2) for wire in wires[:3]], wires[4])
    costs = {
        "82-word rotation": cost(builder.build()),
        "three-input OR": cost(replace(terms, body=tuple(gating)), ""),
        "parity circuit": cost(replace(terms, body=(*parity_circuit(terms.body[0].factors),)), ""),
        "one qutrit term": cost(replace(terms, body=terms.body[:1])),
        "qutrit plaquette": cost(face(3)),
        "two opposite faces": cost(opposite),
        "electric term": cost(replace(cube, body=(electric,))),
        "cube step": cost(cube),
        "two opposite faces, alternate": cost(mirrored, "reference-alt"),
    }
    rows = [[name, *beside(ours, paper_cost(name))] for name, ours in costs.items()]
    return markdown(["circuit", *COSTS], rows)


def qudit_resources() -> str:
    rows = [[dim, *beside(cost(face(dim)), paper_bound(dim))] for dim in (2, 4, 5)]
    return markdown(["d", *COSTS], rows)


def corrections() -> str:
    found = find_corrections(WORDS_82, gray_walk(WORDS_82))
    ours = [(column, at - 1, level) for column, ((at, level),) in found]
    rows = [beside(a, b) for a, b in zip(ours, TABLES["corrections"])]
    return markdown(["column", "outer link", "level"], rows)


def gated_controls() -> str:
    terms, rows = quditir.plaquette_terms(3, exact=False), []
    for pqrs in classes(terms):
        gated = sum(len(set(levels)) < 3 for levels in zip(*terms[pqrs]))
        rows.append([spelled(pqrs), *beside([gated], [TABLES["gated_controls"][spelled(pqrs)]])])
    return markdown(["pqrs", "OR inputs"], rows)


def curve(steps: int | None, times: Iterable[float]) -> list[float]:
    """The electric energy of face A from compiled gates, or the exact one if `steps` is None."""
    exact = steps is None
    program = quditir.Lattice.cube().program(3, steps or 1)
    records = quditir.sweep(program, {"t": times}, passes="" if exact else "reference", exact=exact)
    return [record["exact" if exact else "observables"]["face_a"] for record in records]


def quoted_curve(steps: int | None) -> list[float]:
    return list((CUBE["exact"] if steps is None else CUBE["trotter"][str(steps)]).values())


def energies() -> str:
    columns = []
    for steps in CURVES.values():
        # The paper cuts its digits off without rounding, so ours are cut at the same place.
        places = 13 if steps is None else 8
        ours = [f"{value:.18f}"[: len("0.") + places] for value in curve(steps, TIMES)]
        columns.append(beside(ours, [f"{value:.{places}f}" for value in quoted_curve(steps)]))
    return markdown(["t", *CURVES], zip(TIMES, *columns))


def draw_energies() -> None:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 4), layout="constrained")
    axes, fine = figure.subplots(), np.linspace(0, 0.95, 77)
    for name, steps in CURVES.items():
        (line,) = axes.plot(fine, curve(steps, fine), label=name)
        axes.plot(TIMES, quoted_curve(steps), "o", mfc="none", color=line.get_color())
    axes.plot([], [], "o", mfc="none", color="grey", label="published")
    axes.set(xlabel="t", ylabel="electric energy of face A")
    axes.legend(frameon=False)
    with rc_context({"svg.hashsalt": "", "svg.fonttype": "none"}):
        figure.savefig(ROOT / "docs" / "energy.svg", metadata={"Date": None, "Creator": None})


ENTRIES: list[Entry] = [
    Table(PAGE, "energies", energies),
    Table(PAGE, "qutrit resources", qutrit_resources, quick=True),
    Table(PAGE, "other dimensions", qudit_resources),
    Table(PAGE, "corrections", corrections, quick=True),
    Table(PAGE, "gated outer links", gated_controls, quick=True),
    Table(PAGE, "terms by dimension", scaling),
    Table(PAGE, "qutrit operator", coefficients, quick=True),
    Table(PAGE, "control words at d = 3", partial(control_sets, 3), quick=True),
    Table(PAGE, "control words at d = 4", partial(control_sets, 4), quick=True),
]
