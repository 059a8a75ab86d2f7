"""Programs: declarations, subroutines, a body and observables."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from importlib import import_module
from typing import NamedTuple

from quditir.diagnostics import Diagnostic, Location, QuditirError, unknown
from quditir.ir.angles import Expr, finite_value, params_of, substitute
from quditir.ir.approximations import Approximation, total_bound
from quditir.ir.constraints import Constraint, as_constraint
from quditir.ir.observables import Observable
from quditir.ir.operation import Effect
from quditir.ir.operations import Block, Call, Operation, Repeat
from quditir.ir.operations.modified import controlled_body, inverted_body
from quditir.ir.wires import Digit, Register, Wire

FORMAT_VERSION = 2  # the newest that is read; a program prints with the lowest that holds it
DUMP_FORMAT, DUMP_VERSION = "quditir-circuit", 2  # of the JSON dump, and likewise
Body = tuple[Operation, ...]


@dataclass(frozen=True)
class Param:
    """A parameter: symbolic until a run or a dump binds it."""

    name: str
    default: float | None = None
    location: Location | None = field(default=None, compare=False, repr=False)


@dataclass(frozen=True)
class Definition:
    """A subroutine. Its body sees its own wires and angles, and the program's parameters."""

    name: str
    params: tuple[str, ...]
    registers: tuple[Register, ...]
    body: Body
    location: Location | None = field(default=None, compare=False, repr=False)

    @cached_property
    def wires(self) -> tuple[Wire, ...]:
        return tuple(wire for register in self.registers for wire in register.wires)

    def instantiate(self, call: Call) -> Body:
        """The body, on the wires and angles of `call`, and with its `inv` and `ctrl`."""
        wires = dict(zip(self.wires, call.operands))
        args = dict(zip(self.params, call.args))
        body = [op.mapped(wires.__getitem__, lambda a: substitute(a, args)) for op in self.body]
        return controlled_body(inverted_body(body) if call.inverted else body, call.controls)

    def first_not_unitary(self, subroutines: Mapping[str, Definition]) -> Operation | None:
        """An operation of its body, or of one that it calls, that forbids `inv` and `ctrl`."""
        pending, seen = [self], {self.name}
        while pending:
            definition = pending.pop()
            if definition._own_not_unitary:
                return definition._own_not_unitary
            called = sorted((definition.called & subroutines.keys()) - seen)
            seen.update(called)
            pending += (subroutines[name] for name in called)
        return None

    @cached_property
    def called(self) -> frozenset[str]:
        """The names of the subroutines that its own body calls."""
        return frozenset(op.name for op in walk(self.body) if isinstance(op, Call))

    @cached_property
    def _own_not_unitary(self) -> Operation | None:
        found = [op for op in walk(self.body) if op.effect is not Effect.UNITARY]
        return found[-1] if found else None  # the last is not a block that only holds one


@dataclass(frozen=True)
class Placement:
    """The sites on which the wires of a user's register start and end."""

    register: Register
    first: tuple[Wire, ...]
    last: tuple[Wire, ...]


class Origin(NamedTuple):
    """How a program was compiled: the lists asked for, the passes as they ran, and the device."""

    pipeline: tuple[str, ...] = ()
    passes: tuple[str, ...] = ()
    target: str | None = None


@dataclass(frozen=True)
class Program:
    """A circuit at any stage of compiling, with its wires, parameters and observables.

    It is immutable. Make one with `parse`, `load`, a `Builder` or a `Lattice`. `body` holds its
    top-level operations, and `vertices` the promises about its input. Once it is compiled for a
    device it has `placements`: its wires are then the sites, and its data wires are placed on them.

    >>> program = quditir.parse("qudit<3> q[2]; repeat 2 { shift q; }")
    >>> [op.count_name for op in program.operations()]
    ['repeat', 'shift', 'shift']
    """

    registers: tuple[Register, ...] = ()
    body: Body = ()
    params: tuple[Param, ...] = ()
    definitions: tuple[Definition, ...] = ()
    observables: tuple[Observable, ...] = ()
    vertices: tuple[Constraint, ...] = ()
    placements: tuple[Placement, ...] = ()
    classical: tuple[Register, ...] = field(default=(), kw_only=True)  # the registers of digits
    approximations: tuple[Approximation, ...] = field(default=(), kw_only=True)
    origin: Origin = field(default=Origin(), compare=False, repr=False, kw_only=True)

    def _repr_svg_(self) -> str | None:
        """The picture that a notebook shows, if it is small enough to be of use."""
        small = len(self.wires) <= 100 and sum(1 for _ in self.operations()) <= 2000
        # By name, since the core cannot depend on a backend.
        return import_module("quditir").to_svg(self) if small else None

    @cached_property
    def wires(self) -> tuple[Wire, ...]:
        """All wires, the most significant digit of a state's index first."""
        return tuple(wire for register in self.registers for wire in register.wires)

    @cached_property
    def digits(self) -> tuple[Digit, ...]:
        """Its classical digits. They start at 0, and every subroutine can use them."""
        return tuple(digit for register in self.classical for digit in register.digits)

    @cached_property
    def first_not_unitary(self) -> Operation | None:
        """An operation that measures or is noise, if it has one."""
        plain = (op for op in self.operations() if not isinstance(op, Repeat))
        return next((op for op in plain if op.effect in (Effect.MEASURING, Effect.NOISY)), None)

    @cached_property
    def data_wires(self) -> tuple[Wire, ...]:
        """The wires that are not auxiliaries; states are given and saved over these."""
        return tuple(self.inputs)

    @cached_property
    def promises(self) -> tuple[Constraint, ...]:
        """What it promises of its input."""
        return tuple(map(as_constraint, self.vertices))

    @cached_property
    def data_placements(self) -> tuple[Placement, ...]:
        """Where each data register lies: on its sites, or else on its own wires."""
        own = (Placement(r, r.wires, r.wires) for r in self.registers if not r.aux)
        return self.placements or tuple(own)

    @cached_property
    def inputs(self) -> Mapping[Wire, Wire]:
        """The wire on which each data wire starts; all others start at level 0."""
        return {w: at for p in self.data_placements for w, at in zip(p.register.wires, p.first)}

    @cached_property
    def outputs(self) -> Mapping[Wire, Wire]:
        """The wire on which each data wire ends; all others must end at level 0."""
        return {w: at for p in self.data_placements for w, at in zip(p.register.wires, p.last)}

    @cached_property
    def aux_wires(self) -> tuple[Wire, ...]:
        """The auxiliaries, which start and end at level 0."""
        return tuple(w for register in self.registers if register.aux for w in register.wires)

    @cached_property
    def subroutines(self) -> Mapping[str, Definition]:
        """Its definitions, by name."""
        return {definition.name: definition for definition in self.definitions}

    def operations(self) -> Iterator[Operation]:
        """Every operation as written, subroutines and the insides of repeats included."""
        for body in (*(definition.body for definition in self.definitions), self.body):
            yield from walk(body)

    def rewrite(self, rule: Callable[[Operation], Iterable[Operation] | None]) -> Program:
        """Replace each operation by what `rule` returns for it; None keeps it."""

        def apply(run: Sequence[Operation]) -> Iterator[Operation]:
            for op in run:
                try:
                    replacement = rule(op)
                    yield from (op,) if replacement is None else replacement
                except QuditirError as error:
                    raise error.located(op.location) from None

        return self.rewrite_runs(apply)

    def rewrite_runs(self, rule: Callable[[Sequence[Operation]], Iterable[Operation]]) -> Program:
        """Replace each straight run of operations; repeats and calls end a run, and stay."""

        def apply(body: Body) -> Body:
            result: list[Operation] = []
            for piece in split_runs(body):
                if isinstance(piece, Block):
                    result.append(piece.with_inner(apply(piece.inner)))
                else:
                    result.extend([piece] if isinstance(piece, Call) else rule(piece))
            return tuple(result)

        return self.rewrite_bodies(apply)

    def rewrite_bodies(self, rule: Callable[[Body], Body]) -> Program:
        """Replace the body of each subroutine, and then the program's own."""
        definitions = tuple(replace(d, body=rule(d.body)) for d in self.definitions)
        return replace(self, definitions=definitions, body=rule(self.body))

    def with_defaults(self, values: Mapping[str, float]) -> Program:
        """The same program, with `values` as the defaults of those parameters."""
        given = self._checked(values)
        params = (replace(p, default=given.get(p.name, p.default)) for p in self.params)
        return replace(self, params=tuple(params))

    def values(self, given: Mapping[str, float] | None = None) -> dict[str, float]:
        """The value of each parameter: the one given, or else its default."""
        values = {p.name: p.default for p in self.params if p.default is not None}
        # A bare 0 is as false as None, but it is a mistake to report, and no wish for the defaults.
        values |= self._checked(given if isinstance(given, float | int) else given or {})
        missing = [
            Diagnostic(
                f"parameter '{p.name}' is unbound: give it a default or --set {p.name}=VALUE",
                p.location,
            )
            for p in self.params
            if p.name not in values and p.name in self.used_params
        ]
        if missing:
            raise QuditirError(missing)
        return values

    def check_values(self, given: Mapping[str, float] | None = None) -> None:
        """Raise if these values leave an angle without a value, or pass a compiled accuracy."""
        values = self.values(given)
        total_bound(self.approximations, values)
        for angle, location in self._open_angles.items():
            try:
                finite_value(angle, values)
            except QuditirError as error:
                raise error.located(location) from None
        for op in self._restricted:
            if fault := op.value_fault(*(finite_value(angle, values) for angle in op.angles)):
                raise QuditirError(fault, op.location)

    @cached_property
    def _restricted(self) -> list[Operation]:
        """One operation for each distinct use of angles that may not have just any value."""
        if not any(map(_restricts_values, self.operations())):
            return []
        found: dict[object, Operation] = {}
        seen: set[object] = set()
        pending = [self.body]
        while pending:
            for op in walk(pending.pop()):
                if isinstance(op, Call) and (op.name, op.args) not in seen:
                    seen.add((op.name, op.args))
                    pending.append(self.subroutines[op.name].instantiate(op))
                elif _restricts_values(op):
                    found.setdefault((type(op), op.angles), op)
        return list(found.values())

    def error_bound(self, given: Mapping[str, float] | None = None) -> float:
        """How far its final state may be from its source's, if it was compiled to an accuracy."""
        return total_bound(self.approximations, self.values(given)) if self.approximations else 0.0

    @cached_property
    def used_params(self) -> frozenset[str]:
        """The parameters that some angle or observable depends on."""
        used = {name for angle in self._open_angles for name in angle.params}
        for definition in self.definitions:
            inside = {n for op in walk(definition.body) for a in op.angles for n in params_of(a)}
            used |= inside - set(definition.params)
        return frozenset(used)

    @cached_property
    def _open_angles(self) -> dict[Expr, Location | None]:
        """The angles outside subroutines that depend on a parameter, with where each first is."""
        places = [(a, op.location) for op in walk(self.body) for a in op.angles]
        places += [(a, o.location) for o in self.observables for a in o.angles]
        places += [(each.bound, each.location) for each in self.approximations]
        return {a: place for a, place in reversed(places) if isinstance(a, Expr) and a.params}

    def _checked(self, values: Mapping[str, float]) -> dict[str, float]:
        if not hasattr(values, "items"):  # a pandas Series will do, though it is no Mapping
            raise QuditirError(f"give parameters by name, as in {{'t': 0.3}}, not {values!r:.60}")
        names = [param.name for param in self.params]
        checked = {}
        for name, value in values.items():
            if name not in names:
                raise QuditirError(unknown("parameter", str(name), names))
            try:
                checked[name] = float(value)
            except (TypeError, ValueError, OverflowError):
                checked[name] = math.nan
            if not math.isfinite(checked[name]):
                raise QuditirError(f"parameter '{name}' must be a finite number, not {value!r:.40}")
        return checked


def _restricts_values(op: Operation) -> bool:
    return type(op).value_fault is not Operation.value_fault


def walk(body: Iterable[Operation]) -> Iterator[Operation]:
    """The operations of `body` as written, going inside blocks."""
    for op in body:
        yield op
        if isinstance(op, Block):
            yield from walk(op.inner)


def split_runs(body: Iterable[Operation]) -> Iterator[list[Operation] | Block | Call]:
    """`body` as straight runs of operations, and the blocks and calls between them."""
    run: list[Operation] = []
    for op in body:
        if isinstance(op, Block | Call):
            if run:
                yield run
                run = []
            yield op
        else:
            run.append(op)
    if run:
        yield run
