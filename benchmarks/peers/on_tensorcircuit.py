"""tensorcircuit-ng's `QuditCircuit` and `MPSCircuit`, on its numpy backend."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import tensorcircuit as tc

from peers.paths import annealed, greedy, require_room, stretches
from peers.problem import Gate, Problem, Run

tc.set_backend("numpy")
tc.set_dtype("complex128")


def network(problem: Problem, *, trials: int) -> Run:
    """Contract the whole circuit along the best of `trials` greedy paths."""
    circuit = _circuit(problem, problem.gates)
    _use_paths(lambda *network: greedy(trials).search(*network))
    if not problem.observed:
        return circuit.wavefunction
    return lambda: circuit.expectation(*_factors(problem), reuse=False, enable_lightcone=True)


def in_stretches(problem: Problem) -> Run:
    """Contract a stretch of gates into the state at a time, as a deep circuit needs."""
    start = problem.start_tensor()
    circuits = [_circuit(problem, gates, inputs=start) for gates in stretches(problem.gates)]
    _use_paths(lambda *network: annealed(greedy(1).search(*network)))

    def run() -> Any:
        state = start
        for circuit in circuits:
            circuit.replace_inputs(state)
            state = circuit.wavefunction()
        return state

    return run


def matrix_product(problem: Problem) -> Run:
    """Apply gates between neighbours one by one; for an observable, those of its light cone."""
    problem.require_equal_dimensions()
    problem.require_neighbours()
    tensors = [gate.tensor(problem.dims) for gate in problem.gates]
    only_rounding = {"max_truncation_err": 1e-13}

    def run() -> Any:
        state = tc.MPSCircuit(len(problem.dims), dim=problem.dims[0], split=only_rounding)
        for place in problem.light_cone() if problem.observed else range(len(tensors)):
            state.apply(tc.gates.Gate(tensors[place]), *problem.gates[place].wires)
        return state.expectation(*_factors(problem)) if problem.observed else state.wavefunction()

    return run


def _circuit(problem: Problem, gates: list[Gate], inputs: Any = None) -> Any:
    problem.require_equal_dimensions()
    circuit = tc.QuditCircuit(len(problem.dims), dim=problem.dims[0], inputs=inputs)
    for gate in gates:
        circuit.any(*gate.wires, unitary=gate.tensor(problem.dims))
    return circuit


def _factors(problem: Problem) -> list[tuple[Any, list[int]]]:
    return [(tc.gates.Gate(matrix), [wire]) for wire, matrix in problem.observed.items()]


def _use_paths(search: Callable[..., Any]) -> None:
    def optimizer(inputs: Any, output: Any, sizes: Any, memory_limit: Any = None) -> Any:
        path = search([tuple(legs) for legs in inputs], tuple(output), sizes)
        require_room(path)
        return path.get_path()

    # Its preprocessing takes each gate on one wire into a neighbouring tensor.
    tc.set_contractor("custom", optimizer=optimizer, preprocessing=True)
