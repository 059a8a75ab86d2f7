"""MQT Qudits' circuits for a unitary or a state, multiplied out in plain numpy."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from mqt.qudits.compiler import QuditCompiler
from mqt.qudits.compiler.state_compilation.state_preparation import StatePrep
from mqt.qudits.compiler.twodit.entanglement_qr import EntangledQRCEX
from mqt.qudits.quantum_circuit import QuantumCircuit
from mqt.qudits.simulation import MQTQuditProvider

# It leaves out rotations under 1e-4, so a larger error than this is no rounding.
TOLERANCE = 1e-3


@dataclass(frozen=True)
class Synthesis:
    count: int  # of gates on more than one wire
    error: float  # the largest, up to a global phase

    @property
    def is_right(self) -> bool:
        return self.error < TOLERANCE

    def __str__(self) -> str:
        return f"{self.count}, {'right to' if self.is_right else 'WRONG by'} {self.error:.1g}"


def of_unitary(matrix: Any, dims: list[int]) -> Synthesis:
    """The logical pass, which keeps levels in place. The physical ones only route its output.

    It takes fewest gates with the smaller wire first.
    """
    backend = MQTQuditProvider().get_backend("faketraps2trits")
    compiled = QuditCompiler().compile(backend, _circuit_of(matrix, dims), ["LogEntQRCEXPass"])
    return _checked(compiled.instructions, dims, np.eye(len(matrix)), matrix)


def of_inverse(matrix: Any, dims: list[int]) -> Synthesis:
    """The gates that `of_unitary` inverts, which should take the matrix to the identity.

    MQT Qudits 0.5.2 errs only in inverting them: its `dag` leaves an inverse gate as it is.
    """
    gates, *_ = EntangledQRCEX(_circuit_of(matrix, dims).instructions[0]).execute()
    return _checked(gates, dims, matrix, np.eye(len(matrix)))


def of_state(state: Any, dims: list[int]) -> Synthesis:
    circuit = StatePrep(QuantumCircuit(len(dims), dims, 0), state).compile_state()
    return _checked(circuit.instructions, dims, np.eye(len(state), 1), state[:, None])


def _circuit_of(matrix: Any, dims: list[int]) -> Any:
    circuit = QuantumCircuit(2, dims, 0)
    circuit.cu_two([0, 1], matrix)
    return circuit


def _checked(gates: list[Any], dims: list[int], columns: Any, wanted: Any) -> Synthesis:
    """Apply the gates to `columns`, with only each one's own small matrix taken from MQT."""
    tensor = columns.astype(complex).reshape(*dims, -1)
    for gate in gates:
        _apply(gate, tensor)
    found = tensor.reshape(wanted.shape)
    phase = np.exp(1j * np.angle(np.vdot(found, wanted)))
    count = sum(len(gate.reference_lines) > 1 for gate in gates)
    return Synthesis(count, error=float(abs(found * phase - wanted).max()))


def _apply(gate: Any, tensor: Any) -> None:
    matrix = gate.__array__().conj().T if gate.dagger else gate.__array__()
    targets = sorted(np.atleast_1d(gate.target_qudits))  # the order of its matrix's factors
    active = [slice(None)] * tensor.ndim
    if controls := gate.control_info["controls"]:
        for wire, level in zip(controls.indices, controls.ctrl_states):
            active[wire] = slice(level, level + 1)
    part = np.moveaxis(tensor[tuple(active)], targets, range(len(targets)))
    part[...] = (matrix @ part.reshape(len(matrix), -1)).reshape(part.shape)
