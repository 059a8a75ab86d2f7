"""Cirq circuits as programs. Import this only once Cirq is known to be installed."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from math import pi
from typing import Any

import cirq
import numpy as np

from quditir.diagnostics import QuditirError
from quditir.ir.angles import as_angle, scaled
from quditir.ir.builder import Builder
from quditir.ir.operations import Gate, Operation, Unitary
from quditir.ir.program import Program
from quditir.ir.wires import Control, Wire

Controls = tuple[Control, ...]


def read_cirq(circuit: Any, order: Sequence[Any] | None) -> Program:
    if not isinstance(circuit, cirq.AbstractCircuit):
        raise QuditirError(f"expected a cirq.Circuit, not {type(circuit).__name__}")
    qudits = sorted(circuit.all_qubits()) if order is None else list(order)
    if not circuit.all_qubits() <= set(qudits) or len(set(qudits)) < len(qudits):
        raise QuditirError("qubit_order must list each of the circuit's qudits once")
    builder, dims = Builder(), [qudit.dimension for qudit in qudits]
    for name in sorted(cirq.parameter_names(circuit)):
        builder.param(name)
    if len(set(dims)) == 1:
        wires = dict(zip(qudits, builder.qudits("q", dims[0], len(dims))))
    else:
        wires = {
            qudit: builder.qudit(f"q_{at}", qudit.dimension) for at, qudit in enumerate(qudits)
        }
    measured: set[Any] = set()
    for number, op in enumerate(
        cirq.unroll_circuit_op(circuit, deep=True, tags_to_check=None).all_operations()
    ):
        try:
            if isinstance(op.gate, cirq.MeasurementGate):
                measured.update(op.qubits)
            elif measured.intersection(op.qubits):
                raise QuditirError("it follows a measurement; only final ones are supported")
            else:
                builder.append(*_operations(op, wires, ()))
        except QuditirError as error:
            raise QuditirError(
                f"operation {number}, {op!s:.60}: {error.diagnostics[0].message}"
            ) from None
    return builder.build()


def _operations(op: Any, wires: Mapping[Any, Wire], controls: Controls) -> Iterator[Operation]:
    op = op.untagged
    gate, own = op.gate, tuple(wires[qudit] for qudit in op.qubits)
    if isinstance(op, cirq.ControlledOperation) or isinstance(gate, cirq.ControlledGate):
        if not isinstance(op, cirq.ControlledOperation):
            count = gate.num_controls()
            inner = gate.sub_gate.on(*op.qubits[count:])
            op = cirq.ControlledOperation(op.qubits[:count], inner, gate.control_values)
        for word in sorted(set(op.control_values.expand())):
            more = (Control(wires[qudit], int(level)) for qudit, level in zip(op.controls, word))
            yield from _operations(op.sub_operation, wires, (*controls, *more))
    elif hasattr(gate, "quditir_name"):
        yield Gate(
            gate.quditir_name, gate.levels, own[0] if own else None, as_angle(gate.angle), controls
        )
    elif isinstance(gate, cirq.IdentityGate | cirq.WaitGate):
        return
    elif gate is not None and cirq.has_unitary(op):
        matrix = cirq.unitary(op)
        phase = Gate("gphase", (), None, float(np.angle(matrix[0, 0])), controls)
        yield Unitary.of(matrix, own, controls) if own else phase
    elif isinstance(gate, cirq.EigenGate) and cirq.is_parameterized(gate.exponent):
        yield from _symbolic_power(gate, own, controls)
    elif not op.classical_controls and (parts := cirq.decompose_once(op, None)) is not None:
        for part in parts:
            yield from _operations(part, wires, controls)
    else:
        raise QuditirError("it is not a unitary gate, or its parameters cannot stay symbolic")


def _symbolic_power(gate: Any, wires: tuple[Wire, ...], controls: Controls) -> Iterator[Operation]:
    """A fixed change of basis, around phases that are multiples of the exponent."""
    generator = sum((turns + gate.global_shift) * part for turns, part in gate._eigen_components())
    turns, frame = np.diag(generator).real, []
    if abs(generator - np.diag(turns)).max() > 1e-14:
        turns, basis = np.linalg.eigh(generator)
        frame = [basis.conj().T, basis]
    yield from (Unitary.of(matrix, wires) for matrix in frame[:1])
    for (level, *word), n in np.ndenumerate(turns.reshape([wire.dim for wire in wires])):
        if abs(n) > 1e-14:
            angle = scaled(pi * float(n), as_angle(gate.exponent))
            yield Gate(
                "phase", (level,), wires[0], angle, (*controls, *map(Control, wires[1:], word))
            )
    yield from (Unitary.of(matrix, wires) for matrix in frame[1:])
