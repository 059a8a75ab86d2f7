"""Circuits that are compiled when a table first needs them, and the paper's published counts."""

from __future__ import annotations

import json
from functools import cached_property
from typing import Any, NamedTuple

import quditir
from doc_tables.pages import ROOT

TAU = 0.8  # in size, of each face in the paper's two steps to t = 0.32
ACCURACY = 0.02


class Build:
    """A source and the arguments of a `PassManager`. Tables that share one compile it once."""

    def __init__(self, source: quditir.Program, passes: str = "default", **options: Any) -> None:
        self.source, self._passes, self._options = source, passes, options

    @cached_property
    def circuit(self) -> quditir.Program:
        return quditir.PassManager(self._passes, **self._options).run(self.source)

    @cached_property
    def cost(self) -> quditir.Resources:
        return quditir.resources(self.circuit)

    @property
    def auxiliaries(self) -> str:
        """In words, such as "2 qutrits" or "1 of 10 levels"."""
        dims = [wire.dim for wire in self.circuit.aux_wires]
        if not dims:
            return "none"
        if max(dims) == 3:
            return "1 qutrit" if len(dims) == 1 else f"{len(dims)} qutrits"
        return f"{len(dims)} of {max(dims)} levels"


def face(dim: int, links: int = 4, group: str = "su2") -> quditir.Program:
    """One face, with an outer link at every corner if its group reads them."""
    keyword = "plaquette" if group == "su2" else f"plaquette_{group.replace('-', '')}"
    outer = " ctrl c" if group in ("su2", "su2-k") else ""
    return quditir.parse(f"qudit<{dim}> l[{links}], c[{links}]; {keyword}({-TAU}) l{outer};")


def published(name: str) -> Any:
    """Numbers that are quoted from arXiv:2506.10945, by the name of their file."""
    return json.loads((ROOT / "tests" / "data" / f"{name}.json").read_text())


class PaperCost(NamedTuple):
    """The columns of the paper's tables of resources."""

    gcx: int
    rz: int
    x: int
    h: int
    depth: int


def paper_cost(circuit: str) -> PaperCost:
    return PaperCost(*published("tables")["resources"][circuit])


def paper_bound(dim: int) -> PaperCost:
    """The paper's formula for one plaquette on links of `dim` levels."""
    each_term = PaperCost(gcx=2 * dim**4 + 30, rz=2 * dim**4, x=1, h=8, depth=4 * dim**4 + 31)
    return PaperCost(*((dim - 1) ** 4 * count for count in each_term))
