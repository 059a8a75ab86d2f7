"""What checks cost and what they give, on the ring of two qutrit squares."""

from __future__ import annotations

from functools import cache

import quditir
from doc_tables.builds import Build
from doc_tables.pages import Entry, Phrase, Table, markdown
from quditir.ir.wires import Wire
from quditir.passes.checks.syndromes import tests_of
from quditir.passes.gates.controlled import two_qudit_count

PAGE = "docs/checks.md"
RING = quditir.Lattice.ladder(2, periodic=True).program()
RATE = 1e-7  # so small that the second order is a thousandth of the first


@cache
def ideal_energy() -> float:
    return quditir.simulate(Build(RING, max_aux=1).circuit).observables["electric_total"]


def row(name: str, checks: str = "", *, postselect: bool = True) -> list[object]:
    noisy = Build(RING, f"default,{checks}add-noise{{two-qudit={RATE}}}", max_aux=1)
    result = quditir.simulate(noisy.circuit, engine="density", postselect=postselect)
    bias = (result.observables["electric_total"] - ideal_energy()) / RATE
    two_figures = f"{bias:#.2g}".rstrip(".")
    discarded = f"{(1 - result.kept) / RATE:.0f} p" if postselect else 0
    return [name, noisy.cost.two_qudit, f"{two_figures} p", discarded]


def what_checks_give() -> str:
    rows = [
        row("nothing discarded", postselect=False),
        row("final measurement only"),
        row("each face, auxiliaries only", "add-checks{after=face vertices=none},"),
        row("each face, parity", "add-checks{after=face vertices=parity},"),
        row("each face", "add-checks{after=face},"),
    ]
    heading = ["checks", "two-qudit gates", "bias of the electric energy", "share discarded"]
    return markdown(heading, rows)


def one_vertex() -> list[int]:
    """The gates of its first test, and of all its tests."""
    (law,) = quditir.parse("qudit<3> a, b, c; promise gauss(a, b, c);").promises
    probe = Wire("probe", None, 3)
    return [
        sum(two_qudit_count(test) for test in tests_of(law, probe, only_first=only_first))
        for only_first in (True, False)
    ]


ENTRIES: list[Entry] = [
    Table(PAGE, "what checks give", what_checks_give),
    Phrase(PAGE, "the electric energy is {}", lambda: [f"{ideal_energy():.3f}"]),
    Phrase(PAGE, "takes {} two-qudit gates, and the full check takes {}", one_vertex, quick=True),
]
