"""Two-qudit gates for random unitaries and states, beside MQT Qudits on the same numbers."""

from __future__ import annotations

from collections.abc import Sequence
from math import prod
from typing import Any

import numpy as np
from harness import at_most, finish
from mqt.qudits.compiler import QuditCompiler
from mqt.qudits.compiler.state_compilation.state_preparation import StatePrep
from mqt.qudits.quantum_circuit import QuantumCircuit
from mqt.qudits.simulation import MQTQuditProvider
from scipy.stats import unitary_group

import quditir


def ours(kind: str, numbers: Any, dims: Sequence[int], **budget: int) -> tuple[int, float]:
    """The count, and the largest error in the compiled circuit's matrix or state."""
    builder = quditir.Builder()
    getattr(builder, kind)(numbers, [builder.qudit(f"q{n}", dim) for n, dim in enumerate(dims)])
    circuit = quditir.PassManager(**budget).run(builder.build())
    found = quditir.unitary(circuit) if kind == "unitary" else quditir.simulate(circuit).state
    return quditir.resources(circuit).two_qudit, abs(found - numbers).max()


def mqt_unitary(matrix: Any, dims: list[int]) -> str:
    circuit = QuantumCircuit(2, dims, 0)
    circuit.cu_two([0, 1], matrix)
    backend = MQTQuditProvider().get_backend("faketraps2trits")
    gates = QuditCompiler().compile(backend, circuit, ["LogEntQRCEXPass"]).instructions
    return str(sum(len(gate.reference_lines) == 2 for gate in gates))


def mqt_state(state: Any, dims: list[int]) -> str:
    """It stops at controlled rotations, each of which takes two GCX or more."""
    gates = StatePrep(QuantumCircuit(len(dims), dims, 0), state).compile_state().instructions
    controlled = sum(len(gate.reference_lines) > 1 for gate in gates)
    return f"{controlled} rotations with up to {len(dims) - 1} controls"


worst = 0.0
for dims in ([2, 2], [2, 3], [3, 3], [3, 4], [4, 4], [5, 5]):
    matrix = unitary_group.rvs(prod(dims), random_state=0)
    count, error = ours("unitary", matrix, dims, max_aux=0)
    worst = max(worst, error)
    print(f"unitary on {dims}: quditir {count}, MQT Qudits {mqt_unitary(matrix, dims)}")
    if dims == [3, 3]:
        at_most("two-qudit gates for two qutrits", count, 44)

ratios = []
for dims in ([3, 3], [2, 3, 4], [3, 3, 3, 3], [5, 4, 3, 2], [3] * 6):
    state = np.random.default_rng(0).normal(size=(prod(dims), 2)) @ [1, 1j]
    state /= np.linalg.norm(state)
    count, error = ours("prepare", state, dims, max_aux=0)
    worst = max(worst, error)
    ratios.append(count / prod(dims))
    print(f"state on {dims}: quditir {count}, MQT Qudits {mqt_state(state, dims)}")
at_most("two-qudit gates for each amplitude of a state", max(ratios), 2)
at_most("the largest error", worst, 1e-9)
finish()
