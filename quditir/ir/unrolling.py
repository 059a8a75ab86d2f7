"""Seeing through `repeat` and `def`: counting without unrolling, inlining and unrolling."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import TypeVar

from quditir import limits
from quditir.diagnostics import QuditirError
from quditir.ir.operations import Call, Operation, Repeat
from quditir.ir.program import Body, Program, walk
from quditir.ir.wires import Vertex, Wire

Key = TypeVar("Key", bound=Hashable)


def tally(
    program: Program,
    key: Callable[[Operation], Key],
    rewired: Callable[[Key, Mapping[Wire, Wire]], Key] | None = None,
) -> Counter[Key]:
    """How often each key would occur in the unrolled program.

    `key` sees operations as written; `rewired` moves a subroutine's key onto the wires of a call.
    """
    inside: dict[str, Counter[Key]] = {}

    def count(body: Body) -> Counter[Key]:
        counts = Counter(key(op) for op in body if not isinstance(op, Repeat | Call))
        for op in body:
            if isinstance(op, Repeat):
                counts.update({k: n * op.count for k, n in count(op.body).items()})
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
        return sum(
            sizes[op.name]
            if isinstance(op, Call)
            else size(op.body)
            if isinstance(op, Repeat)
            else 1
            for op in body
            if not isinstance(op, Repeat) or op.count
        )

    def expand(body: Body) -> Iterator[Operation]:
        for op in body:
            if isinstance(op, Call):
                if sizes[op.name]:
                    yield from expand(program.subroutines[op.name].instantiate(op))
            elif not isinstance(op, Repeat):
                yield op
            elif op.count and (inner := tuple(expand(op.body))):
                yield replace(op, body=inner)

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
        result.extend(_unroll(op.body) * op.count if isinstance(op, Repeat) else (op,))
    return result


def _require_within_limit(size: int) -> None:
    if size > limits.UNROLLED_OPERATIONS:
        raise QuditirError(
            f"the program unrolls to {size} operations, past the limit of "
            f"{limits.UNROLLED_OPERATIONS}; --emit qir and --emit stats do not unroll it"
        )


def gauss_vertices(program: Program) -> tuple[Vertex, ...]:
    """Every vertex at which the program or one of its operations promises Gauss's law."""
    inside: dict[str, dict[Vertex, None]] = {}

    def collect(body: Body) -> dict[Vertex, None]:
        found: dict[Vertex, None] = {}
        for op in walk(body):
            vertices: Iterable[Vertex] = op.vertices
            if isinstance(op, Call):
                actual = dict(zip(program.subroutines[op.name].wires, op.operands))
                vertices = (tuple(map(actual.__getitem__, vertex)) for vertex in inside[op.name])
            found.update(dict.fromkeys(vertices))
        return found

    for definition in program.definitions:
        inside[definition.name] = collect(definition.body)
    distinct = {frozenset(vertex): vertex for vertex in (*collect(program.body), *program.vertices)}
    return tuple(distinct.values())
