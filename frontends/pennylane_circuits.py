"""PennyLane's qutrit circuits as programs. Import this only once PennyLane is known to be there."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pennylane as qml

from quditir.diagnostics import QuditirError
from quditir.ir.builder import Builder
from quditir.ir.program import Program
from quditir.ir.wires import Wire

_WHOLE = {"TShift": "shift", "TClock": "clock", "TAdd": "csum", "TSWAP": "swap"}
_SKIPPED = ("Identity", "Barrier", "Snapshot")


def read_pennylane(circuit: Any, args: Sequence[Any], order: Sequence[Any] | None) -> Program:
    if isinstance(circuit, qml.QNode):
        circuit, order = circuit.func, circuit.device.wires if order is None else order
    tape = qml.tape.make_qscript(circuit)(*args) if callable(circuit) else circuit
    if not isinstance(tape, qml.tape.QuantumScript):
        raise QuditirError(f"expected a tape, a QNode or a function, not {type(circuit).__name__}")
    labels = list(tape.wires if order is None else order)
    if order is None and all(
        isinstance(label, int | np.integer) and label >= 0 for label in labels
    ):
        labels = list(range(max(labels, default=-1) + 1))
    if not labels or not set(tape.wires) <= set(labels) or len(set(labels)) < len(labels):
        raise QuditirError("the circuit needs wires, and wire_order must list each of them once")
    builder = Builder()
    wires, touched = dict(zip(labels, builder.qudits("q", 3, len(labels)))), set[Any]()
    for number, op in enumerate(tape.operations):
        try:
            if op.name == "QutritBasisState" and touched.intersection(op.wires):
                raise QuditirError("a basis state must come before any gate on its wires")
            touched.update(op.wires)
            _add(builder, op, wires, 1)
        except QuditirError as error:
            raise QuditirError(
                f"operation {number}, {op.name}: {error.diagnostics[0].message}"
            ) from None
    return builder.build()


def _add(builder: Builder, op: Any, wires: Mapping[Any, Wire], power: int) -> None:
    own = [wires[label] for label in op.wires]
    if op.name in _SKIPPED:
        return
    if op.name == "QutritBasisState":
        for wire, level in zip(own, op.parameters[0]):
            builder.qudit_gate("shift", wire, power=int(level))
    elif op.batch_size is not None:
        raise QuditirError("a batch of parameters is several circuits; convert them one by one")
    elif isinstance(op, qml.ops.op_math.Adjoint):
        _add(builder, op.base, wires, -power)
    elif op.name in _WHOLE:
        builder.qudit_gate(_WHOLE[op.name], *own, power=power)
    elif op.name in ("TRX", "TRY", "TRZ"):
        builder.gate(op.name[1:].lower(), op.subspace, own[0], power * float(op.parameters[0]))
    elif op.name == "GlobalPhase":
        builder.gphase(-power * float(op.parameters[0]))
    elif op.name == "ControlledQutritUnitary":
        count, matrix = len(op.control_wires), np.asarray(op.parameters[0])
        levels = map(int, op.hyperparameters["control_values"] or "2" * count)
        builder.unitary(
            matrix if power > 0 else matrix.conj().T, own[count:], dict(zip(own, levels))
        )
    else:
        matrix = np.asarray(op.matrix() if op.has_matrix else [])
        if matrix.shape != (3 ** len(own),) * 2:
            raise QuditirError("it is not a unitary gate on qutrits")
        builder.unitary(matrix if power > 0 else matrix.conj().T, own)
