"""quimb's tensor network and matrix-product state.

Its `Circuit` class holds only qubits, so the network is built here as that class would build it.
"""

from __future__ import annotations

from functools import cache, reduce
from typing import Any

import numpy as np
import quimb.tensor as qtn

from peers.paths import annealed, greedy, require_room, stretches
from peers.problem import Gate, Problem, Run

# The weight that a split may drop: singular values of 1e-13, which are rounding. With none
# dropped, each bond would grow to its greatest size however little is entangled.
_ROUNDING = 1e-26


def network(problem: Problem, *, trials: int, keep_path: bool = False) -> Run:
    """Contract the whole circuit along the best of `trials` greedy paths.

    With `keep_path`, only the first run searches.
    """
    if not problem.observed:
        problem.require_room_for_state()
    starts = [
        qtn.Tensor(_level_zero(dim), [_leg(wire, None)]) for wire, dim in enumerate(problem.dims)
    ]
    gates, outputs = _gate_tensors(problem.gates, problem.dims)
    whole, open_legs = qtn.TensorNetwork(starts + gates), [] if problem.observed else outputs

    def plan() -> tuple[Any, Any]:
        tensors = _expectation_network(problem, starts, gates) if problem.observed else whole
        return tensors, tensors.contraction_tree(greedy(trials), output_inds=open_legs)

    planned = cache(plan) if keep_path else plan

    def run() -> Any:
        tensors, path = planned()
        require_room(path)
        if problem.observed:
            return tensors.contract(all, output_inds=[], optimize=path)
        return tensors.to_dense(outputs, optimize=path)

    return run


def in_stretches(problem: Problem) -> Run:
    """Contract a stretch of gates into the state at a time, as a deep circuit needs."""
    problem.require_room_for_state()
    inputs = [_leg(wire, None) for wire in range(len(problem.dims))]
    built = [_gate_tensors(gates, problem.dims) for gates in stretches(problem.gates)]
    networks = [(qtn.TensorNetwork(tensors), outputs) for tensors, outputs in built]
    start = problem.start_tensor()

    def run() -> Any:
        state = start
        for gates, outputs in networks:
            tensors = gates.rank_simplify(equalize_norms=False) | qtn.Tensor(state, inputs)
            path = annealed(tensors.contraction_tree(greedy(1), output_inds=outputs))
            # The annealed tree itself may permute the output's axes, so take only its order.
            state = tensors.contract(all, output_inds=outputs, optimize=path.get_path()).data
        return np.ravel(state)

    return run


def _leg(wire: int, place: int | None) -> str:
    """The index that leaves the gate at `place` on `wire`, or that starts the wire."""
    return f"w{wire}g{place}"


def _gate_tensors(gates: list[Gate], dims: list[int]) -> tuple[list[Any], list[str]]:
    """A tensor for each gate, and the last index of each wire."""
    legs, tensors = [_leg(wire, None) for wire in range(len(dims))], []
    for place, gate in enumerate(gates):
        inputs = [legs[wire] for wire in gate.wires]
        for wire in gate.wires:
            legs[wire] = _leg(wire, place)
        tensors.append(qtn.Tensor(gate.tensor(dims), [legs[wire] for wire in gate.wires] + inputs))
    return tensors, legs


def _expectation_network(problem: Problem, starts: list[Any], gates: list[Any]) -> Any:
    """The observable between its light cone and that cone's conjugate."""
    cone = problem.light_cone()
    last = {wire: _leg(wire, place) for place in cone for wire in problem.gates[place].wires}
    ket = qtn.TensorNetwork([starts[wire] for wire in last] + [gates[place] for place in cone])
    bra = ket.conj().reindex_({last[wire]: f"bra{wire}" for wire in problem.observed})
    factors = [qtn.Tensor(m, [f"bra{wire}", last[wire]]) for wire, m in problem.observed.items()]
    return qtn.TensorNetwork([ket, bra, *factors], virtual=True)


def matrix_product(problem: Problem) -> Run:
    """Apply gates between neighbours one by one; for an observable, those of its light cone."""
    problem.require_neighbours()
    matrices = [gate.full_matrix(problem.dims) for gate in problem.gates]

    def run() -> Any:
        places, wires = range(len(matrices)), range(len(problem.dims))
        if problem.observed:
            places = problem.light_cone()
            wires = sorted({wire for place in places for wire in problem.gates[place].wires})
        state = qtn.MPS_product_state([_level_zero(problem.dims[wire]) for wire in wires])
        for place in places:
            sites = [wires.index(wire) for wire in problem.gates[place].wires]
            if len(sites) == 1:
                state.gate_(matrices[place], sites, contract=True)
            else:
                state.gate_split_(matrices[place], sites, cutoff=_ROUNDING, cutoff_mode="rsum2")
        if not problem.observed:
            return state.to_dense(optimize=greedy(8))
        observable = reduce(np.kron, problem.observed.values())
        sites = [wires.index(wire) for wire in problem.observed]
        return state.local_expectation_exact(
            observable, sites, optimize=greedy(1), normalized=False
        )

    return run


def _level_zero(dim: int) -> Any:
    return np.eye(dim, dtype=complex)[0]
