"""Cirq's state-vector simulator."""

from __future__ import annotations

from functools import reduce
from typing import Any

import cirq
import numpy as np

from peers.problem import Gate, Problem, Run


def simulator(problem: Problem, *, split: bool, controlled: bool = True, merged: int = 0) -> Run:
    """`split` keeps unentangled wires apart, and `controlled` uses Cirq's controlled operations
    in place of full matrices. `merged` has Cirq first merge gates into blocks of that many wires.
    """
    if not (split and problem.observed):
        problem.require_room_for_state()
    qudits = cirq.LineQid.for_qid_shape(problem.dims)
    circuit = cirq.Circuit(_operation(gate, qudits, controlled) for gate in problem.gates)
    engine = cirq.Simulator(dtype=np.complex128, split_untangled_states=split)

    def final_state(circuit: Any, order: list[Any]) -> Any:
        if merged:
            circuit = cirq.merge_k_qubit_unitaries(circuit, k=merged, rewriter=_as_matrix)
        result = engine.simulate(circuit, qubit_order=order, initial_state=problem.start)
        return result.final_state_vector

    if not problem.observed:
        return lambda: final_state(circuit, qudits)

    # Cirq finds the light cone of measurements, and has no observables for qudits.
    observed = [qudits[wire] for wire in problem.observed]
    observable = reduce(np.kron, problem.observed.values())
    circuit.append(cirq.Moment(cirq.measure(*observed)))

    def expectation() -> Any:
        cone = cirq.transformers.lightcone_filter(circuit)[:-1]
        state = final_state(cone, observed + sorted(cone.all_qubits() - set(observed)))
        rows = state.reshape(len(observable), -1)
        return np.vdot(rows, observable @ rows)

    return expectation


def _operation(gate: Gate, qudits: list[Any], controlled: bool) -> Any:
    if not controlled:
        dims = [qudit.dimension for qudit in qudits]
        return _matrix_on(gate.full_matrix(dims), [qudits[wire] for wire in gate.wires])
    operation = _matrix_on(gate.matrix, [qudits[gate.target]])
    for wire, level in gate.controls:
        operation = operation.controlled_by(qudits[wire], control_values=[level])
    return operation


def _as_matrix(block: Any) -> Any:
    return _matrix_on(cirq.unitary(block), block.qubits)


def _matrix_on(matrix: Any, qudits: Any) -> Any:
    return cirq.MatrixGate(matrix, qid_shape=cirq.qid_shape(qudits), unitary_check=False)(*qudits)
