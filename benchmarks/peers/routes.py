"""The settings that each peer is tried at. Its time on a circuit is that of its best."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from math import pi

import quditir
from peers import on_cirq, on_mqt, on_pennylane, on_quimb, on_tensorcircuit
from peers.problem import STRETCH, Problem, Run


@dataclass(frozen=True)
class Route:
    peer: str
    setting: str
    build: Callable[[Problem], Run]
    # For a route whose cost on a full state is in proportion to the gates, how many of them in a
    # row show that cost. The time of any other route is never scaled.
    sample: int | None = None
    only_deep: bool = False
    only_shallow: bool = False
    # The circuit that it runs in place of ours, and that it is checked on.
    rewrite: Callable[[quditir.Program], quditir.Program] | None = None

    def __str__(self) -> str:
        return f"{self.peer}, {self.setting}"


def _with_misims_gcx(flat: quditir.Program) -> quditir.Program:
    """MQT's `cx` is GCX with the phase -i."""
    body = (
        replace(gate, name="rx", angle=pi) if gate.name == "x" and gate.controls else gate
        for gate in flat.body
    )
    return replace(flat, body=tuple(body))


_TENSORCIRCUIT = "tensorcircuit-ng"
_cirq, _quimb, _tensorcircuit = on_cirq.simulator, on_quimb.network, on_tensorcircuit.network

# The likely winners come first, since the best time so far sets the others' limits.
ROUTES = [
    Route("quimb", "in stretches", on_quimb.in_stretches, sample=STRETCH, only_deep=True),
    Route("quimb", "32 greedy paths", partial(_quimb, trials=32)),
    Route("quimb", "8 greedy paths", partial(_quimb, trials=8), only_shallow=True),
    Route("quimb", "one greedy path", partial(_quimb, trials=1), only_shallow=True),
    Route("quimb", "matrix-product state", on_quimb.matrix_product, only_shallow=True),
    Route(
        _TENSORCIRCUIT,
        "in stretches",
        on_tensorcircuit.in_stretches,
        sample=STRETCH,
        only_deep=True,
    ),
    Route(_TENSORCIRCUIT, "32 greedy paths", partial(_tensorcircuit, trials=32), only_shallow=True),
    Route(_TENSORCIRCUIT, "one greedy path", partial(_tensorcircuit, trials=1), only_shallow=True),
    Route(
        _TENSORCIRCUIT, "matrix-product state", on_tensorcircuit.matrix_product, only_shallow=True
    ),
    Route("Cirq", "split", partial(_cirq, split=True), sample=40),
    Route("Cirq", "split, merged to 4 wires", partial(_cirq, split=True, merged=4), sample=100),
    Route("Cirq", "split, merged to 2 wires", partial(_cirq, split=True, merged=2), sample=100),
    Route("Cirq", "not split", partial(_cirq, split=False), only_shallow=True),
    Route("PennyLane", "default.qutrit", on_pennylane.default_qutrit, sample=40),
    Route("tnsim", "matrix gates", on_mqt.tnsim),
    Route("misim", "its own gates", on_mqt.misim, rewrite=_with_misims_gcx),
]
PEERS = list(dict.fromkeys(route.peer for route in ROUTES))
SCALABLE = [route for route in ROUTES if route.sample]

# For a circuit that is run many times over, so that the search for its path costs nothing.
KEPT_PATH = Route("quimb", "path kept", partial(_quimb, trials=128, keep_path=True))
