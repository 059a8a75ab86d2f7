"""Checking a whole program: its names, its nesting, and each statement in its scope."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice

from quditir import limits
from quditir.diagnostics import Diagnostic, Location, QuditirError
from quditir.ir.field_types import conform
from quditir.ir.names import ASCII_NAME, is_reserved
from quditir.ir.operations import Block, Call
from quditir.ir.problems import Problem, Scope, constraint_problems, wire_problems
from quditir.ir.program import Body, Definition, Program, walk
from quditir.ir.registry import operation_kinds
from quditir.ir.rules import (
    approximation_problems,
    observable_problems,
    operation_problems,
    register_problems,
)
from quditir.ir.wires import Register

_TOO_DEEP = f"repeats and calls are nested past the limit of {limits.NESTING}"


def require_program(program: object) -> None:
    """Refuse what is no program at all, such as a lattice or a file's name."""
    if not isinstance(program, Program):
        raise QuditirError(f"expected a program, not {program!r:.60}")


def check(program: Program) -> None:
    """Raise `QuditirError`, with every fault found, unless `program` is well formed.

    The parser, `Builder.build` and the pass manager all check, so you need this only for a program
    that you put together yourself.
    """
    require_program(program)
    if not is_checked(program):
        try:
            conform(program)
        except RecursionError:
            raise QuditirError(_TOO_DEEP) from None
        check_rewritten(program, None)


def check_rewritten(program: Program, source: Program | None) -> None:
    """`check`, less the operations that `program` keeps from the well-formed `source`."""
    if is_checked(program):
        return
    sound: set[int] = set()
    if source is not None and is_checked(source) and _extends(program, source):
        sound = {id(op) for op in walk(source.body) if not isinstance(op, Call)}
    if found := list(islice(_program_faults(program, sound), limits.DIAGNOSTICS)):
        raise QuditirError(found)
    mark_checked(program)


def is_checked(program: Program) -> bool:
    return "_checked_once" in vars(program)


def mark_checked(program: Program) -> None:
    vars(program)["_checked_once"] = True  # a program is immutable, so the verdict stands


def _extends(program: Program, source: Program) -> bool:
    kept = program.registers[: len(source.registers)] == source.registers
    return kept and program.classical == source.classical and program.params == source.params


def _program_faults(program: Program, sound: set[int]) -> Iterator[Diagnostic]:
    declared = list(declaration_faults(program))
    yield from declared
    if declared:
        return
    params = {param.name for param in program.params}
    digits = set(program.digits)
    subroutines: dict[str, Definition] = {}
    for definition in program.definitions:
        inner = Scope(set(definition.wires), params | set(definition.params), subroutines, digits)
        yield from _body_faults(definition.body, inner, set())
        subroutines[definition.name] = definition
    scope = Scope(set(program.wires), params, subroutines, digits)
    yield from _body_faults(program.body, scope, sound)
    ends = program.outputs if program.placements else {}
    for observable in program.observables:
        yield from _placed(observable_problems(observable, scope, ends), observable.location)
    for approximation in program.approximations:
        yield from _placed(approximation_problems(approximation, scope), approximation.location)
    for placement in program.placements:
        for sites in (placement.first, placement.last):
            yield from _placed(wire_problems(sites, scope), placement.register.location)
    for promise in program.promises:
        yield from _placed(constraint_problems(promise, scope), None)


def _placed(problems: Iterable[Problem], location: Location | None) -> Iterator[Diagnostic]:
    return (Diagnostic(problem.message, location) for problem in problems)


def _body_faults(body: Body, scope: Scope, sound: set[int]) -> Iterator[Diagnostic]:
    for op in body:
        if id(op) in sound:
            continue
        sound.add(id(op))  # passes reuse gates: check each once
        for problem in operation_problems(op, scope):
            yield Diagnostic(problem.message, op.location)
        if isinstance(op, Block):
            yield from _body_faults(op.inner, scope, sound)


def declaration_faults(program: Program) -> Iterator[Diagnostic]:
    """Faults in names, sizes and nesting: all that is not inside one statement."""
    yield from _parameter_faults((p.name, p.location) for p in program.params)
    yield from _name_faults((o.name, o.location) for o in program.observables)
    yield from _name_faults((d.name, d.location) for d in program.definitions)
    yield from _register_faults(program.registers)
    yield from _register_faults(program.classical)
    yield from _placement_faults(program)
    for param in program.params:
        if param.default is not None and not math.isfinite(param.default):
            yield Diagnostic(f"the default of '{param.name}' is not finite", param.location)
    depths: dict[str, int] = {}
    for definition in program.definitions:
        kind = operation_kinds().get(definition.name.lower())
        if kind is not None and definition.name.lower() in kind.reserved_keywords:
            yield Diagnostic(f"'{definition.name}' is a built-in operation", definition.location)
        yield from _parameter_faults((name, definition.location) for name in definition.params)
        yield from _register_faults(definition.registers)
        if any(register.aux for register in definition.registers):
            yield Diagnostic("a subroutine's wires cannot be auxiliaries", definition.location)
        depths[definition.name] = 1 + _nesting(definition.body, depths, limits.NESTING)
    if max([_nesting(program.body, depths, limits.NESTING), *depths.values()]) > limits.NESTING:
        yield Diagnostic(_TOO_DEEP)


def _placement_faults(program: Program) -> Iterator[Diagnostic]:
    registers = [placement.register for placement in program.placements]
    if faults := list(_register_faults(registers)):
        yield from faults
        return
    for side in ("first", "last"):
        taken = set()
        for placement in program.placements:
            register, sites = placement.register, getattr(placement, side)
            if len(sites) != len(register.wires) or register.aux:
                yield Diagnostic(
                    f"place takes a qudit, and a site for each wire of '{register.name}'",
                    register.location,
                )
            for site in sites:
                if site.dim < register.dim or site in taken:
                    cause = (
                        "holds two wires" if site in taken else f"cannot hold {register.dim} levels"
                    )
                    yield Diagnostic(f"the site {site} {cause}", register.location)
                taken.add(site)


def _nesting(body: Body, depths: Mapping[str, int], room: int) -> int:
    deepest = 0
    for op in body:
        if isinstance(op, Call):
            deepest = max(deepest, depths.get(op.name, 0))
        elif isinstance(op, Block):
            deepest = max(deepest, 1 + (_nesting(op.inner, depths, room - 1) if room else 0))
    return deepest


def _name_faults(names: Iterable[tuple[str, Location | None]]) -> Iterator[Diagnostic]:
    seen = set()
    for name, location in names:
        if not isinstance(name, str) or not ASCII_NAME.fullmatch(name):
            yield Diagnostic(f"{name!r} is not a name: use letters, digits and _", location)
        elif is_reserved(name):
            yield Diagnostic(f"'{name}' is a reserved word", location)
        elif name in seen:
            yield Diagnostic(f"'{name}' is declared twice", location)
        seen.add(name)


def _parameter_faults(names: Iterable[tuple[str, Location | None]]) -> Iterator[Diagnostic]:
    seen = set()
    for name, location in names:
        if not name:
            yield Diagnostic("a parameter's name cannot be empty", location)
        elif name in seen:
            yield Diagnostic(f"'{name}' is declared twice", location)
        seen.add(name)


def _register_faults(registers: Sequence[Register]) -> Iterator[Diagnostic]:
    yield from _name_faults((r.name, r.location) for r in registers)
    wires = 0
    for register in registers:
        yield from _placed(register_problems(register, wires), register.location)
        wires += register.size or 1
