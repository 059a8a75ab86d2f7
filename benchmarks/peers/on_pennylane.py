"""PennyLane's `default.qutrit`, its only device for pure states of qudits."""

from __future__ import annotations

from typing import Any

import pennylane as qml

from peers.problem import Problem, Run, Unsupported


def default_qutrit(problem: Problem) -> Run:
    """The device runs the script itself, which spares it the preprocessing of `qml.execute`."""
    if set(problem.dims) != {3}:
        raise Unsupported("qutrits only")
    problem.require_room_for_state()
    gates = [qml.QutritUnitary(g.full_matrix(problem.dims), wires=g.wires) for g in problem.gates]
    script = qml.tape.QuantumScript(gates, [qml.state()])
    device, start = qml.devices.DefaultQutrit(wires=len(problem.dims)), problem.start_tensor()

    def run() -> Any:
        device._state = start  # no operation prepares a general state of qutrits
        return problem.answer_from(device.execute(script))

    return run
