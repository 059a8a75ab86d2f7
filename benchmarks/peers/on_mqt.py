"""MQT Qudits' tensor network, `tnsim`, and its decision diagram, `misim`."""

from __future__ import annotations

from typing import Any

import numpy as np
from mqt.qudits.quantum_circuit import QuantumCircuit
from mqt.qudits.simulation import MQTQuditProvider

from peers.problem import Gate, Problem, Run, Unsupported


def tnsim(problem: Problem) -> Run:
    """It is given matrices, since it would work out those of its own gates in every run."""
    circuit = _empty_circuit(problem)
    for gate in problem.gates:
        if gate.controls:
            circuit.cu_two(gate.wires, gate.full_matrix(problem.dims))
        else:
            circuit.cu_one(gate.target, gate.matrix)
    return _run("tnsim", circuit, problem)


def misim(problem: Problem) -> Run:
    """It crashes on a matrix, so each of our gates becomes its own rotations and phases."""
    circuit = _empty_circuit(problem)
    for gate in problem.gates:
        _add_native(circuit, gate)
    return _run("misim", circuit, problem)


def _empty_circuit(problem: Problem) -> Any:
    problem.require_room_for_state()
    return QuantumCircuit(len(problem.dims), problem.dims, 0)


def _run(backend: str, circuit: Any, problem: Problem) -> Run:
    simulator = MQTQuditProvider().get_backend(backend)
    return lambda: problem.answer_from(simulator.execute(circuit))


def _add_native(circuit: Any, gate: Gate) -> None:
    levels = sorted(gate.levels)
    if gate.controls:
        # misim takes no notice of `control`, so `cx` is its only controlled gate.
        if (gate.name, gate.angle) != ("rx", np.pi):
            raise Unsupported("lacks a gate")
        ((control, level),) = gate.controls
        circuit.cx([control, gate.target], [*levels, level, 0.0])
    elif gate.name in ("rx", "ry"):
        circuit.r(gate.target, [*levels, gate.angle, np.pi / 2 * (gate.name == "ry")])
    else:  # phases, followed for `x` and `h` by a turn about the y axis
        phases, turn = gate.matrix.copy(), {"x": np.pi, "h": np.pi / 2}.get(gate.name, 0.0)
        if turn:
            cos, sin = np.cos(turn / 2), np.sin(turn / 2)
            phases[levels] = [[cos, sin], [-sin, cos]] @ phases[levels]
        for level in levels:
            if angle := float(np.angle(phases[level, level])):
                circuit.virtrz(gate.target, [level, -angle])
        if turn:
            circuit.r(gate.target, [*levels, turn, np.pi / 2])
