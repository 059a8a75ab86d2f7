"""Which states break an operation's promises."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quditir.backends.simulator.states import Entries, State
from quditir.diagnostics import Location, QuditirError
from quditir.ir.operations import Evolve, Mux, Operation, Prepare
from quditir.ir.program import Program
from quditir.ir.wires import Vertex
from quditir.su2.recoupling import is_physical

Flags = NDArray[np.bool_]
_BROKEN = 1e-11  # a weight above this is no rounding error, even in complex64


def has_promise(op: Operation) -> bool:
    closed = isinstance(op, Mux | Evolve) and op.closed
    return closed or bool(op.vertices) or isinstance(op, Prepare)


def unphysical(vertices: Iterable[Vertex], entries: Entries) -> Flags:
    flags = np.zeros(len(entries.amplitudes), dtype=bool)
    for vertex in vertices:
        flags |= ~is_physical(*map(entries.level, vertex))
    return flags


def stray(program: Program, entries: Entries) -> Flags:
    """The states with an auxiliary off level 0, or a site above the levels of the wire it holds."""
    dims = {site: wire.dim for wire, site in program.outputs.items()}
    flags = np.zeros(len(entries.amplitudes), dtype=bool)
    for wire in program.wires:
        if dims.get(wire, 1) < wire.dim:
            flags |= entries.digits([wire])[:, 0] >= dims.get(wire, 1)
    return flags


def listed(op: Mux | Evolve, digits: Any) -> Flags:
    """Whether the table of `op` lists each row of `digits`."""
    known = {word for word, _ in op.table}
    words, inverse = np.unique(digits, axis=0, return_inverse=True)
    return np.array([tuple(word) in known for word in words.tolist()], dtype=bool)[inverse.ravel()]


def breaches(op: Operation, entries: Entries) -> list[tuple[str, Flags]]:
    """Each promise of `op` in words, with the states that break it."""
    found = [(describe_vertex(vertex), unphysical([vertex], entries)) for vertex in op.vertices]
    if isinstance(op, Mux | Evolve) and op.closed:
        unlisted = ~listed(op, entries.digits(op.controls))
        found.append(("that only the listed control words occur", unlisted))
    if isinstance(op, Prepare):
        excited = entries.digits(op.wires).sum(axis=1) > 0
        found.append(("that prepare finds its wires at level 0", excited))
    return found


def describe_vertex(vertex: Vertex) -> str:
    return f"of Gauss's law on {', '.join(map(str, vertex))}"


def require_promises(op: Operation, state: State) -> State:
    weights: dict[str, float] = defaultdict(float)
    for entries in state.entries():
        for promise, broken in breaches(op, entries):
            weights[promise] += entries.weights[broken].sum()
    for promise, weight in weights.items():
        require_kept(promise, weight, op.location)
    return state


def require_kept(promise: str, weight: float, location: Location | None) -> None:
    if weight > _BROKEN:
        raise QuditirError(f"the promise {promise} is broken, with weight {weight:.3g}", location)
