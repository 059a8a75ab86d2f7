"""Seeing through `repeat` and `def`: counting without unrolling, inlining and unrolling."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from typing import TypeVar

from quditir import limits
from quditir.diagnostics import QuditirError
from quditir.ir.constraints import Constraint, as_constraint
from quditir.ir.operations import Block, Call, Operation, Repeat
from quditir.ir.program import Body, Program, walk
from quditir.ir.subroutines import with_plain_calls
from quditir.ir.wires import Wire

Key = TypeVar("Key", bound=Hashable)
_NESTING = Block | Call


def tally(
    program: Program,
    key: Callable[[Operation], Key],
    rewired: Callable[[Key, Mapping[Wire, Wire]], Key] | None = None,
) -> Counter[Key]:
    """How often each key would occur in the unrolled program.

    `key` sees operations as written; `rewired` moves a subroutine's key onto the wires of a call.
    """
    program = with_plain_calls(program)
    inside: dict[str, Counter[Key]] = {}

    def count(body: Body) -> Counter[Key]:
        counts = Counter(key(op) for op in body if not isinstance(op, _NESTING))
        for op in (op for op in body if isinstance(op, _NESTING)):
            if isinstance(op, Block):
                counts.update({k: n * op.times for k, n in count(op.inner).items()})
            elif isinstance(op, Call) and rewired:
                actual = dict(zip(program.subroutines[op.name].wires, op.operands))
                counts.update({rewired(k, actual): n for k, n in inside[op.name].items()})
            elif isinstance(op, Call):
                counts.update(inside[op.name])
        return counts

    for definition in program.definitions:
        inside[definition.name] = count(definition.body)
    return +count(program.body)


def inlined(program: Program) -> Body:
    """The body with every call replaced by its subroutine; repeats stay, unless they do nothing."""
    sizes: dict[str, int] = {}

    def size(body: Body) -> int:
        total = 0
        for op in body:
            if isinstance(op, Call):
                total += sizes[op.name]
            elif isinstance(op, Block):
                total += size(op.inner) if op.times else 0
            else:
                total += 1
        return total

    def expand(body: Body) -> Iterator[Operation]:
        for op in body:
            if isinstance(op, Call):
                if sizes[op.name]:
                    yield from expand(program.subroutines[op.name].instantiate(op))
            elif not isinstance(op, Block):
                yield op
            elif op.times and (inner := tuple(expand(op.inner))):
                yield op.with_inner(inner)

    for definition in program.definitions:
        sizes[definition.name] = size(definition.body)
    _require_within_limit(size(program.body))
    return tuple(expand(program.body))


def unrolled(program: Program) -> list[Operation]:
    """Every operation in the order it runs."""
    _require_within_limit(tally(program, lambda op: None).total())
    return _unroll(inlined(program))


def _unroll(body: Iterable[Operation]) -> list[Operation]:
    result: list[Operation] = []
    for op in body:
        if isinstance(op, Repeat):
            result += _unroll(op.body) * op.count
        elif isinstance(op, Block):
            result.append(op.with_inner(tuple(_unroll(op.inner))))
        else:
            result.append(op)
    return result


def _require_within_limit(size: int) -> None:
    if size > limits.UNROLLED_OPERATIONS:
        raise QuditirError(
            f"the program unrolls to {size} operations, past the limit of "
            f"{limits.UNROLLED_OPERATIONS}; --emit qir and --emit stats do not unroll it"
        )


def conserved_promises(program: Program) -> tuple[Constraint, ...]:
    """The conserved laws, such as Gauss's, that the program or one of its operations promises.

    Where several speak of the same wires, the last holds for the final state.
    """
    program = with_plain_calls(program)
    inside: dict[str, list[Constraint]] = {}

    def collect(start: Iterable[Constraint], body: Body) -> list[Constraint]:
        found = list(start)
        for op in walk(body):
            if isinstance(op, Call):
                actual = dict(zip(program.subroutines[op.name].wires, op.operands))
                found += (promise.mapped(actual.__getitem__) for promise in inside[op.name])
            elif vertices := op.vertices:
                found += map(as_constraint, vertices)
        return list({frozenset(each): each for each in found if each.law.conserved}.values())

    for definition in program.definitions:
        inside[definition.name] = collect((), definition.body)
    return tuple(collect(program.promises, program.body))
