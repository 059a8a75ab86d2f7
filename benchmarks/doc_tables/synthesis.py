"""Two-qudit gates for random unitaries and states, beside MQT Qudits on the same numbers."""

from __future__ import annotations

from collections.abc import Sequence
from math import prod
from typing import Any

import numpy as np

import quditir
from doc_tables.builds import Build
from doc_tables.pages import Entry, Table, markdown

PAGE = "docs/costs.md"
ENTANGLERS = {
    "`cz`": "entangler=cz",
    "`csum`": "entangler=csum",
    "`ms(pi/2)`": f"entangler=ms entangler-angle={np.pi / 2}",
    "`ms`, any angle": "entangler=ms",
    "`ls`, any angle": "entangler=ls",
}


def random_unitary(dims: Sequence[int]) -> Any:
    from scipy.stats import unitary_group

    return unitary_group.rvs(prod(dims), random_state=0)


def random_state(dims: Sequence[int]) -> Any:
    state = np.random.default_rng(0).normal(size=(prod(dims), 2)) @ [1, 1j]
    return state / np.linalg.norm(state)


def gates_for(numbers: Any, dims: Sequence[int], passes: str = "default") -> int:
    """Our two-qudit gates for a matrix or a state, with no auxiliary."""
    builder = quditir.Builder()
    add = builder.unitary if numbers.ndim == 2 else builder.prepare
    add(numbers, [builder.qudit(f"q{n}", dim) for n, dim in enumerate(dims)])
    return Build(builder.build(), passes, max_aux=0).cost.two_qudit


def mqt_gates(matrix: Any, dims: list[int]) -> int:
    from mqt.qudits.compiler import QuditCompiler
    from mqt.qudits.quantum_circuit import QuantumCircuit
    from mqt.qudits.simulation import MQTQuditProvider

    circuit = QuantumCircuit(2, dims, 0)
    circuit.cu_two([0, 1], matrix)
    backend = MQTQuditProvider().get_backend("faketraps2trits")
    gates = QuditCompiler().compile(backend, circuit, ["LogEntQRCEXPass"]).instructions
    return sum(len(gate.reference_lines) == 2 for gate in gates)


def mqt_rotations(state: Any, dims: list[int]) -> int:
    from mqt.qudits.compiler.state_compilation.state_preparation import StatePrep
    from mqt.qudits.quantum_circuit import QuantumCircuit

    gates = StatePrep(QuantumCircuit(len(dims), dims, 0), state).compile_state().instructions
    return sum(len(gate.reference_lines) > 1 for gate in gates)


def spelled(dims: Sequence[int]) -> str:
    return " \N{MULTIPLICATION SIGN} ".join(map(str, dims))


def unitaries() -> str:
    rows = []
    for dims in ([2, 2], [2, 3], [3, 3], [3, 4], [4, 4], [5, 5], [3, 3, 3]):
        matrix = random_unitary(dims)
        theirs = mqt_gates(matrix, dims) if len(dims) == 2 else ""
        rows.append([spelled(dims), gates_for(matrix, dims), theirs])
    return markdown(["unitary on", "quditir", "MQT Qudits' `LogEntQRCEXPass`"], rows)


def entanglers() -> str:
    counts = [
        gates_for(random_unitary([3, 3]), [3, 3], f"synthesize-rotations,fuse-blocks{{{options}}}")
        for options in ENTANGLERS.values()
    ]
    return markdown(["entangler", *ENTANGLERS], [["gates for two qutrits", *counts]])


def states() -> str:
    rows = []
    for dims in ([3, 3], [2, 3, 4], [3] * 4, [5, 4, 3, 2], [3] * 6):
        state = random_state(dims)
        rows.append([spelled(dims), prod(dims), gates_for(state, dims), mqt_rotations(state, dims)])
    return markdown(["state on", "amplitudes", "quditir", "MQT Qudits' controlled rotations"], rows)


ENTRIES: list[Entry] = [
    Table(PAGE, "unitaries", unitaries),
    Table(PAGE, "entanglers", entanglers),
    Table(PAGE, "states", states),
]
