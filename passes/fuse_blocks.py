"""The `fuse-blocks` pass."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from math import isfinite
from typing import Literal

from quditir.devices import Device
from quditir.diagnostics import QuditirError
from quditir.ir.operations import Operation, Unitary
from quditir.ir.program import Program
from quditir.ir.wires import Wire
from quditir.pass_registry import Pass
from quditir.passes.barriers import rewrite_between_barriers
from quditir.passes.numerical.blocks import (
    Run,
    entangler_count,
    is_quarter_turn,
    may_shorten_one_wire,
    may_shorten_two_wires,
    one_wire_runs,
    two_wire_runs,
)
from quditir.passes.numerical.entanglers import Entangler


@dataclass(frozen=True)
class FuseBlocks(Pass):
    """Rebuild runs of numeric gates on two wires, and then on one, where that takes fewer gates.

    A run on two wires is fitted with fewer two-qudit gates, of the kind `entangler` or else GCX.
    With `entangler-angle` every `ms` or `ls` has that angle. The new gates have the matrix of the
    old to 1e-10, global phase included. Any other operation ends a run on its wires.
    With `unitaries`, each `unitary` on two wires and with no control is fitted as it stands.
    """

    name = "fuse-blocks"
    entangler: Literal["gcx", "gcz", "csum", "cz", "ms", "ls"] | None = None
    entangler_angle: float | None = None
    device: Device | None = field(default=None, repr=False)
    unitaries: bool = False

    def run(self, program: Program) -> Program:
        angle = self.entangler_angle
        if angle is not None and not isfinite(angle):
            raise QuditirError(f"fuse-blocks: entangler-angle must be finite, not {angle}")

        def fused(ops: Sequence[Operation]) -> Sequence[Operation]:
            pairs = filter(may_shorten_two_wires, two_wire_runs(ops))
            ops = _replaced(
                ops, pairs, lambda run: _shorter_on_two_wires(run, self._entangler(run.wires))
            )
            singles = filter(may_shorten_one_wire, one_wire_runs(ops))
            return _replaced(ops, singles, _shorter_on_one_wire)

        program = rewrite_between_barriers(program, fused)
        return program.rewrite(self._fitted) if self.unitaries else program

    def _fitted(self, op: Operation) -> Sequence[Operation] | None:
        if not isinstance(op, Unitary) or op.controls or len(op.operands) != 2:
            return None
        from quditir.passes.numerical.two_wires import two_wire_circuit

        gates = two_wire_circuit(op.array, op.operands, self._entangler(op.operands))
        return None if gates is None else [replace(gate, location=op.location) for gate in gates]

    def _entangler(self, wires: Sequence[Wire]) -> Entangler:
        """`cz`, `csum` and `ls` are other gates on a wider site, and would be lowered again."""
        sites = self.device.sites if self.device else ()
        may_widen = any(site.dim > wire.dim for site in sites for wire in wires)
        if self.entangler is None or (may_widen and self.entangler in ("cz", "csum", "ls")):
            return Entangler("gcx")
        return Entangler(self.entangler, self.entangler_angle)


def _replaced(
    ops: Sequence[Operation],
    runs: Iterable[Run],
    shorter: Callable[[Run], Sequence[Operation] | None],
) -> Sequence[Operation]:
    changes: dict[int, Sequence[Operation]] = {}
    for run in runs:
        if (gates := shorter(run)) is not None:
            changes.update(dict.fromkeys(run.gates, ()))
            changes[run.place] = [replace(op, location=ops[run.place].location) for op in gates]
    if not changes:
        return ops
    return [new for at, op in enumerate(ops) for new in changes.get(at, (op,))]


def _shorter_on_two_wires(run: Run, entangler: Entangler) -> Sequence[Operation] | None:
    from quditir.passes.numerical.products import product_of
    from quditir.passes.numerical.two_wires import two_wire_circuit

    matrix = product_of(run.gates.values(), run.wires)
    return two_wire_circuit(matrix, run.wires, entangler, most=entangler_count(run) - 1)


def _shorter_on_one_wire(run: Run) -> Sequence[Operation] | None:
    from quditir.passes.numerical.one_wire import one_wire_circuit
    from quditir.passes.numerical.products import product_of

    (wire,), old = run.wires, run.gates.values()
    new = one_wire_circuit(product_of(old, run.wires), wire)
    if len(old) <= wire.dim**2 and any(map(is_quarter_turn, old)):
        return new if 2 * len(new) <= len(old) else None
    return new if len(new) < len(old) else None
