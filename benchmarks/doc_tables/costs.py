"""Faces that are built from their terms: gates against depth and auxiliaries, and on devices."""

from __future__ import annotations

from dataclasses import replace

import quditir
from doc_tables.builds import Build, face, paper_bound, paper_cost
from doc_tables.pages import ROOT, Entry, Phrase, Table, markdown
from quditir.passes.pipelines import PIPELINES
from quditir.passes.routing.moves import swap_count

PAGE = "docs/costs.md"
# On a target, `default` leaves its `schedule` until after routing.
UP_TO_ROUTING = PIPELINES["default"].removesuffix(",schedule") + ",place-route,cancel-inverses"
FACE, CUBE = quditir.load(ROOT / "examples" / "plaquette.qir"), quditir.Lattice.cube().program()
TWO_FACES = replace(CUBE, body=CUBE.body[0].body[1:3])


def spread(pieces: int) -> Build:
    gating = f"gate-subspaces{{style=nested spread={pieces}}}"
    passes = f"expand-gvc,{gating},synthesize-rotations,cancel-inverses,schedule"
    return Build(FACE, passes, max_aux_dim=10)


def on_device(name: str, passes: str = "default") -> Build:
    return Build(FACE, passes, target=ROOT / "examples" / "devices" / f"{name}.toml")


NO_BUDGET = Build(FACE)
ONE_QUTRIT = Build(FACE, max_aux=1)
ONE_WIDE = Build(FACE, max_aux=1, max_aux_dim=10)
PLAQUETTES = [
    ("`reference-alt`, on a lone face", Build(FACE, "reference-alt")),
    ("`default`", Build(FACE, max_aux=0)),
    ("`default`", ONE_QUTRIT),
    ("`default`", Build(FACE, max_aux=2)),
    ("`default`", Build(FACE, max_aux=3)),
    ("`default`, with no budget set", NO_BUDGET),
    ("`default`", Build(FACE, max_aux=1, max_aux_dim=4)),
    ("`default`", Build(FACE, max_aux=1, max_aux_dim=6)),
    ("`default`", ONE_WIDE),
    ("with `spread=2`", spread(2)),
    ("with `spread=4`", spread(4)),
]
PAPER_PAIR, PAPER_STEP = paper_cost("two opposite faces, alternate"), paper_cost("cube step")
LARGER = [
    ("two opposite faces", Build(TWO_FACES, max_aux=5), PAPER_PAIR),
    ("two opposite faces", Build(TWO_FACES), PAPER_PAIR),
    ("two opposite faces", Build(TWO_FACES, max_aux=2, max_aux_dim=10), PAPER_PAIR),
    ("cube step", Build(CUBE), PAPER_STEP),
    ("cube step", Build(CUBE, max_aux=2, max_aux_dim=10), PAPER_STEP),
    ("plaquette, d = 4", Build(face(4), max_aux=1, max_aux_dim=10), paper_bound(4)),
    ("plaquette, d = 5", Build(face(5), max_aux=1, max_aux_dim=10), paper_bound(5)),
]
DEVICES = {
    "ion trap: 7 levels, all coupled": on_device("ion-trap"),
    "grid of 4 by 4 qutrits": on_device("grid"),
    "line of qutrits, with GCZ": on_device("line"),
}
HARDWARE = {"MS trap, any angle": "ms-trap", "LS trap, at pi": "ls-trap", "CZ grid": "cz-grid"}
HARDWARE_BUILDS = {name: on_device(file) for name, file in HARDWARE.items()}

# The circuits that `bench_gate_counts.py` checks against their sources.
TO_VERIFY = [
    Build(FACE, "reference"),
    *(build for _, build in PLAQUETTES),
    *(build for _, build, _ in LARGER),
    *DEVICES.values(),
    *HARDWARE_BUILDS.values(),
]


def one_plaquette() -> str:
    paper = paper_cost("qutrit plaquette")
    all_gates = paper.gcx + paper.rz + paper.x + paper.h
    rows = [["the paper (quoted)", "1 qutrit", paper.gcx, all_gates, paper.depth]]
    for name, build in PLAQUETTES:
        cost = build.cost
        rows.append([name, build.auxiliaries, cost.two_qudit, cost.total, cost.depth])
    return markdown(["pipeline", "auxiliaries", "two-qudit", "all gates", "depth"], rows)


def larger_circuits() -> str:
    rows = [
        [name, build.auxiliaries, build.cost.two_qudit, build.cost.depth, paper.gcx, paper.depth]
        for name, build, paper in LARGER
    ]
    quoted = ["the paper's two-qudit (quoted)", "its depth (quoted)"]
    return markdown(["circuit", "auxiliaries", "two-qudit", "depth", *quoted], rows)


def devices() -> str:
    rows = []
    for name, build in DEVICES.items():
        cost = build.cost
        overhead = f"{cost.two_qudit / NO_BUDGET.cost.two_qudit:.1f}\N{MULTIPLICATION SIGN}"
        rows.append([name, cost.two_qudit, overhead, cost.total, cost.depth])
    return markdown(["device", "two-qudit", "overhead", "all gates", "depth"], rows)


def hardware_gates() -> str:
    rows = []
    for name, file in HARDWARE.items():
        routed = on_device(file, UP_TO_ROUTING).cost.two_qudit
        cost = HARDWARE_BUILDS[name].cost
        ratio = f"{cost.two_qudit / routed:.2f}"
        rows.append([name, routed, cost.two_qudit, ratio, cost.gates["rxy"]])
    return markdown(["device", "GCX after routing", "entanglers", "for each GCX", "pulses"], rows)


def from_zero() -> str:
    rows = []
    for group in ("su2", "su2-k", "su3", "u1"):
        step = quditir.Lattice.cube().program(group=group)
        builds = [Build(step, max_aux=2, max_aux_dim=10, from_zero=on) for on in (False, True)]
        rows.append([f"`{group}`", *(build.cost.two_qudit for build in builds)])
    return markdown(["group", "from any state", "from zero"], rows)


ENTRIES: list[Entry] = [
    Table(PAGE, "one plaquette", one_plaquette, quick=True),
    Table(PAGE, "larger circuits", larger_circuits),
    Table(PAGE, "devices", devices),
    Table(PAGE, "hardware gates", hardware_gates),
    Table("docs/from-zero.md", "from zero", from_zero),
    Phrase(
        PAGE,
        "has [{} coefficients]",
        lambda: [sum(map(len, quditir.plaquette_terms(3, exact=False).values()))],
        quick=True,
    ),
    Phrase(
        "docs/constructions.md",
        "Two qutrits take only {} GCX, and a qutrit and an empty site take {}",
        lambda: [swap_count(3, 3), swap_count(3, 1)],
        quick=True,
    ),
    Phrase(
        "README.md",
        "takes {} two-qudit gates with one auxiliary of ten levels, and {} with one qutrit",
        lambda: [ONE_WIDE.cost.two_qudit, ONE_QUTRIT.cost.two_qudit],
        quick=True,
    ),
    Phrase(
        "README.md",
        "The paper reports {}. Its alternate form takes {} for two faces together, which is {}",
        lambda: [paper_cost("qutrit plaquette").gcx, PAPER_PAIR.gcx, PAPER_PAIR.gcx // 2],
        quick=True,
    ),
    Phrase(
        "README.md",
        "The paper's formula gives {} at d = 5",
        lambda: [f"{paper_bound(5).gcx:,}"],
        quick=True,
    ),
]
