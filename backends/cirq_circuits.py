"""Programs as Cirq circuits. Import this only once Cirq is known to be installed."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import cirq
import numpy as np

from quditir.backends.printer import format_levels
from quditir.ir.angles import finite_value, params_of, substitute
from quditir.ir.gates import gate_matrix
from quditir.ir.operations import Gate, QuditGate, Unitary, label
from quditir.ir.program import Program
from quditir.ir.symbolic import to_sympy
from quditir.ir.unrolling import unrolled


@dataclass(frozen=True)
class TwoLevelGate(cirq.Gate):  # type: ignore[misc]
    """An elementary gate whose angle is still a sympy expression."""

    quditir_name: str
    levels: tuple[int, ...]
    dim: int
    angle: Any

    def _qid_shape_(self) -> tuple[int, ...]:
        return (self.dim,) if self.levels else ()

    def _is_parameterized_(self) -> bool:
        return bool(cirq.is_parameterized(self.angle))

    def _parameter_names_(self) -> Any:
        return cirq.parameter_names(self.angle)

    def _resolve_parameters_(self, resolver: Any, recursive: bool) -> TwoLevelGate:
        return replace(self, angle=resolver.value_of(self.angle, recursive))

    def _has_unitary_(self) -> bool:
        return not self._is_parameterized_()

    def _unitary_(self) -> Any:
        if self._is_parameterized_():
            return None
        return gate_matrix(self.quditir_name, self.levels, self.dim, float(self.angle))

    def __pow__(self, power: Any) -> TwoLevelGate:
        return replace(self, angle=self.angle * power)

    def _circuit_diagram_info_(self, args: Any) -> Any:
        return [f"{self.quditir_name}{format_levels(self.levels)}({self.angle})"] * bool(
            self.levels
        )


def cirq_circuit(program: Program, values: Mapping[str, float]) -> Any:
    """A program of gates and matrices. A parameter that has no value becomes a sympy symbol."""
    qudits = dict(zip(program.wires, cirq.LineQid.for_qid_shape([w.dim for w in program.wires])))
    made: dict[int, Any] = {}
    ops = unrolled(program)
    for op in ops:
        assert isinstance(op, Gate | QuditGate | Unitary)
        if id(op) not in made:
            plain = _gate(op, values).on(*(qudits[wire] for wire in op.targets))
            controls, levels = [qudits[w] for w, _ in op.controls], [n for _, n in op.controls]
            made[id(op)] = cirq.ControlledOperation(controls, plain, levels) if controls else plain
    used = {wire for op in ops for wire in op.wires}
    # Cirq knows a circuit's wires only from its operations.
    idle = [cirq.IdentityGate(qid_shape=(w.dim,)).on(q) for w, q in qudits.items() if w not in used]
    return cirq.Circuit(idle + [made[id(op)] for op in ops])


def _gate(op: Gate | QuditGate | Unitary, values: Mapping[str, float]) -> Any:
    shape = [wire.dim for wire in op.targets]
    if not isinstance(op, Gate):
        return cirq.MatrixGate(np.array(op.array), qid_shape=shape, name=label(op))
    angle, dim = op.angle or 0.0, max(shape, default=1)
    if not params_of(angle) <= values.keys():
        return TwoLevelGate(op.name, op.levels, dim, to_sympy(substitute(angle, values)))
    matrix = gate_matrix(op.name, op.levels, dim, finite_value(angle, values))
    if not shape:
        return cirq.GlobalPhaseGate(matrix[0, 0])
    return cirq.MatrixGate(
        matrix, qid_shape=shape, name=op.name + format_levels(op.levels), unitary_check=False
    )
