"""The peers' exact density matrices, for qutrit circuits with noise."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import cirq
import numpy as np
import pennylane as qml
import quimb.tensor as qtn

import quditir
from peers.paths import greedy
from peers.problem import Run, matrix_of

Step = tuple[list[Any], list[int]]  # Kraus operators, and their wires


def steps_of(program: quditir.Program) -> list[Step]:
    steps = []
    for op in program.body:
        operators = op.kraus_operators(*op.angles)
        wires = [program.wires.index(wire) for wire in op.wires]
        steps.append(([matrix_of(op)] if operators is None else operators, wires))
    return steps


class _CirqChannel(cirq.Gate):
    """Cirq's own `KrausChannel` holds only qubits."""

    def __init__(self, operators: list[Any], width: int) -> None:
        self.operators, self.width = operators, width

    def _qid_shape_(self) -> tuple[int, ...]:
        return (3,) * self.width

    def _kraus_(self) -> list[Any]:
        return self.operators


def _on_cirq(count: int, steps: list[Step], *, split: bool) -> Run:
    qudits, circuit = cirq.LineQid.range(count, dimension=3), cirq.Circuit()
    for operators, wires in steps:
        if len(operators) == 1:
            gate = cirq.MatrixGate(*operators, qid_shape=(3,) * len(wires))
        else:
            gate = _CirqChannel(operators, len(wires))
        circuit.append(gate.on(*(qudits[wire] for wire in wires)))
    simulator = cirq.DensityMatrixSimulator(dtype=np.complex128, split_untangled_states=split)
    return lambda: simulator.simulate(circuit, qubit_order=qudits).final_density_matrix


def _on_pennylane(count: int, steps: list[Step]) -> Run:
    gates = [
        qml.QutritUnitary(*operators, wires=wires)
        if len(operators) == 1
        else qml.QutritChannel(operators, wires=wires)
        for operators, wires in steps
    ]
    script = qml.tape.QuantumScript(gates, [qml.state()])
    device = qml.device("default.qutrit.mixed", wires=count)
    return lambda: qml.execute([script], device)[0]


def _on_quimb(count: int, steps: list[Step]) -> Run:
    """A network in which each step is one tensor, on both the rows and columns of its wires."""
    legs = {(side, wire): f"{side}{wire}" for side in ("row", "column") for wire in range(count)}
    tensors = [qtn.Tensor(np.eye(3, dtype=complex)[0], [leg]) for leg in legs.values()]
    for place, (operators, wires) in enumerate(steps):
        touched = [(side, wire) for side in ("row", "column") for wire in wires]
        inputs = [legs[key] for key in touched]
        legs.update({(side, wire): f"{side}{wire}s{place}" for side, wire in touched})
        channel = sum(np.kron(operator, np.conj(operator)) for operator in operators)
        indices = [legs[key] for key in touched] + inputs
        tensors.append(qtn.Tensor(channel.reshape([3] * len(indices)), indices))
    network, outputs = qtn.TensorNetwork(tensors), list(legs.values())

    def run() -> Any:
        path = network.contraction_tree(greedy(32), output_inds=outputs)
        return network.to_dense(outputs, optimize=path)

    return run


EXACT: dict[str, Callable[[int, list[Step]], Run]] = {
    "quimb": _on_quimb,
    "Cirq, split": partial(_on_cirq, split=True),
    "Cirq, not split": partial(_on_cirq, split=False),
    "PennyLane": _on_pennylane,
}
