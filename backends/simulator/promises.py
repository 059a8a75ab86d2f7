"""Which states break an operation's promises."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quditir.backends.simulator.states import Entries
from quditir.ir.operations import Evolve, Mux, Operation
from quditir.ir.wires import Vertex
from quditir.su2.recoupling import is_physical

Flags = NDArray[np.bool_]


def has_promise(op: Operation) -> bool:
    return bool(op.vertices) or (isinstance(op, Mux | Evolve) and op.closed)


def unphysical(vertices: Iterable[Vertex], entries: Entries) -> Flags:
    flags = np.zeros(len(entries.amplitudes), dtype=bool)
    for vertex in vertices:
        flags |= ~is_physical(*map(entries.level, vertex))
    return flags


def excited(wires: Any, entries: Entries) -> Flags:
    """The states in which any of `wires` is off level 0."""
    return np.asarray(entries.digits(wires).any(axis=1))


def breaches(op: Operation, entries: Entries) -> list[tuple[str, Flags]]:
    """Each promise of `op` in words, with the states that break it."""
    found = [(describe_vertex(vertex), unphysical([vertex], entries)) for vertex in op.vertices]
    if isinstance(op, Mux | Evolve) and op.closed:
        listed = {word for word, _ in op.table}
        words, inverse = np.unique(entries.digits(op.controls), axis=0, return_inverse=True)
        unlisted = np.array([tuple(word) not in listed for word in words.tolist()], dtype=bool)
        found.append(("that only the listed control words occur", unlisted[inverse.ravel()]))
    return found


def describe_vertex(vertex: Vertex) -> str:
    return f"of Gauss's law on {', '.join(map(str, vertex))}"
