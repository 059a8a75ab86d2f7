"""The cost of a lattice program's circuit, without building all of it.

One operation of each kind is built, and multiplied. For the paper's squares one term is enough,
since every term compiles to the same gates but for levels and angles.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace

from quditir.api.compiling import PassManager
from quditir.backends.resources import Resources, bounds_at_defaults, gate_counts, resources
from quditir.diagnostics import QuditirError
from quditir.gauge.faces import face_operator
from quditir.gauge.faces.spin import SpinFace
from quditir.gauge.plaquette import Plaquette
from quditir.ir.checker import check
from quditir.ir.operation import changed_wires
from quditir.ir.operations import Call, Operation, Repeat
from quditir.ir.program import Definition, Program
from quditir.ir.unrolling import inlined
from quditir.ir.wires import Register, Wire


@dataclass(frozen=True)
class _Cost:
    gates: Counter[str]
    depth: int
    auxiliaries: int

    def __mul__(self, count: int) -> _Cost:
        gates = Counter({name: n * count for name, n in self.gates.items()})
        return _Cost(gates, self.depth * count, self.auxiliaries)


def estimate(
    program: Program,
    *,
    accuracy: float | None = None,
    max_aux: int | None = None,
    max_aux_dim: int | None = None,
) -> Resources:
    """Count the resources of a compiled circuit without building it, as a large lattice needs.

    The counts are those of the `reference` pipeline, and its gate counts are exact. The depth takes
    the terms of a face one after another. It takes faces that share no link side by side, each with
    its own auxiliaries.

    With an `accuracy`, the counts are those of the `default` pipeline, within the budget `max_aux`
    and `max_aux_dim`. They then ignore any gates that would cancel between operations.

    >>> program = quditir.Lattice.ladder(2).program(dim=2)
    >>> circuit = quditir.PassManager("reference").run(program)
    >>> quditir.estimate(program).two_qudit == quditir.resources(circuit).two_qudit
    True
    """
    check(program)
    if accuracy is None:
        if max_aux is not None or max_aux_dim is not None:
            raise QuditirError("an estimate takes a budget of auxiliaries only with an accuracy")
        program, manager = replace(program, body=inlined(program)), PassManager("reference")
    else:
        faces = PassManager((), accuracy=accuracy, max_aux=max_aux, max_aux_dim=max_aux_dim)
        declared, program = len(program.aux_wires), faces.run(program)
        left = None if max_aux is None else max_aux - len(program.aux_wires) + declared
        manager = PassManager("default", max_aux=left, max_aux_dim=max_aux_dim)
    cost = _Estimator(program, manager).body(program.body)
    own, added = len(program.aux_wires), cost.auxiliaries
    if max_aux is not None:
        added = min(added, max_aux)
    return Resources(
        len(program.wires) + added,
        own + added,
        gate_counts(cost.gates),
        cost.depth,
        approximations=bounds_at_defaults(program),
    )


class _Estimator:
    def __init__(self, program: Program, manager: PassManager) -> None:
        self._program, self._manager = program, manager
        self._known: dict[Operation, _Cost] = {}

    def body(self, ops: Iterable[Operation]) -> _Cost:
        gates: Counter[str] = Counter()
        written: dict[Wire, int] = {}
        used: dict[Wire, int] = {}
        changes: Counter[int] = Counter()  # in the number of busy auxiliaries, by time
        for op in ops:
            cost, changed = self._operation(op), changed_wires(op)
            # Only faces are known to interleave on the controls that they share.
            alone = changed if isinstance(op, Plaquette) else op.wires
            start = max(
                [0, *(written.get(w, 0) for w in op.wires), *(used.get(w, 0) for w in alone)]
            )
            end = start + cost.depth
            written.update(dict.fromkeys(alone, end))
            used.update({wire: max(used.get(wire, 0), end) for wire in op.wires})
            gates += cost.gates
            changes[start] += cost.auxiliaries
            changes[end] -= cost.auxiliaries
        busy = most = 0
        for time in sorted(changes):
            busy += changes[time]
            most = max(most, busy)
        return _Cost(gates, max(used.values(), default=0), most)

    def _operation(self, op: Operation) -> _Cost:
        if isinstance(op, Repeat):
            return self.body(op.body) * op.count
        own = {wire: Wire(f"w{at}", None, wire.dim) for at, wire in enumerate(op.wires)}
        kind = op.mapped(own.__getitem__, lambda angle: angle)
        if isinstance(kind, Plaquette):
            kind = replace(kind, angle=1.0, reverse=False, twists=())
        if kind not in self._known:
            self._known[kind] = self._measure(kind)
        return self._known[kind]

    def _measure(self, op: Operation) -> _Cost:
        registers = tuple(Register(wire.name, wire.dim) for wire in op.wires)
        body: tuple[Operation, ...] = (op,)
        count = 1
        if isinstance(op, Plaquette) and op.is_su2_square:
            face = face_operator(op)
            assert isinstance(face, SpinFace)
            labels = face.labels()
            body, count = tuple(map(face.term, labels[:1])), len(labels)
        elif isinstance(op, Call):
            needed = _needed(op.name, self._program)
            body = inlined(Program(body=body, definitions=needed))
        alone = Program(registers, body, self._program.params, classical=self._program.classical)
        found = resources(self._manager.run(alone))
        return _Cost(Counter(found.gates), found.depth, found.auxiliaries) * count


def _needed(name: str, program: Program) -> tuple[Definition, ...]:
    """A subroutine, after all those that it calls."""
    names = {name}
    for definition in reversed(program.definitions):
        if definition.name in names:
            names |= definition.called
    return tuple(definition for definition in program.definitions if definition.name in names)
