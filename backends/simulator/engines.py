"""Running a program's body on a state, on whichever engine suits the state at each point."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from copy import copy
from dataclasses import dataclass
from itertools import groupby
from typing import TYPE_CHECKING, Any

import numpy as np

from quditir import limits
from quditir.backends.simulator.leakage import Leak, without_leak
from quditir.backends.simulator.preparation import after_inverse, prepared
from quditir.backends.simulator.promises import require_promises
from quditir.backends.simulator.sparse.engine import Overflow, SparseRun, coalesced, entry_bytes
from quditir.backends.simulator.stages.choice import simpler_parts
from quditir.backends.simulator.stages.stage import Values
from quditir.backends.simulator.states import Layout, SparseState, State
from quditir.backends.simulator.system.machine import available_memory, format_bytes
from quditir.diagnostics import QuditirError
from quditir.ir.meaning import expanded
from quditir.ir.operations import Assume, Gate, Operation, Prepare, Repeat
from quditir.ir.program import Program, split_runs
from quditir.ir.unrolling import inlined, tally

if TYPE_CHECKING:
    from quditir.backends.simulator.dense.engine import DenseRun

ENGINES = ("auto", "sparse", "dense")
# An occupied state costs about this many times what a dense amplitude does.
_DENSE_FROM = 48
_ALWAYS_SPARSE = 256
_ALWAYS_FITS = 2**17  # amplitudes; asking for the free memory takes longer than such a run
_CROWDED = 2**18  # occupied states; up to here, no other way of running could save much time
Inspector = Callable[[Operation, State], State]
# Told what a crowded state costs, in dense amplitudes. It may raise, to end the run.
Watcher = Callable[[int], None]


class _Run:
    """A straight run, prepared for each engine when that engine first meets it."""

    def __init__(
        self, ops: Sequence[Operation], layout: Layout, sparse: SparseRun | None = None
    ) -> None:
        self._ops, self._layout, self._sparse = ops, layout, sparse
        self._dense: dict[int, DenseRun] = {}

    def sparse(self) -> SparseRun:
        self._sparse = self._sparse or SparseRun(self._ops, self._layout)
        return self._sparse

    def dense(self, first_block: int) -> DenseRun:
        from quditir.backends.simulator.dense.engine import DenseRun

        if first_block not in self._dense:
            ops = self.sparse().operations_from(first_block) if first_block else self._ops
            self._dense[first_block] = DenseRun(ops, self._layout)
        return self._dense[first_block]


@dataclass(frozen=True)
class _Loop:
    count: int
    steps: list[_Step]


@dataclass(frozen=True)
class _Check:
    """The promises of `op`, looked at by `inspect`."""

    op: Operation
    inspect: Inspector


_Step = _Run | _Loop | _Check | Prepare


def operations_run(program: Program) -> int:
    size = tally(program, lambda op: None).total()
    if size > limits.SIMULATED_OPERATIONS:
        raise QuditirError(
            f"the program runs {size} operations, past the simulator's limit of "
            f"{limits.SIMULATED_OPERATIONS:.0e}"
        )
    return size


def dense_fits(size: int, dtype: Any, memory: int | None = None) -> bool:
    """Whether so many amplitudes leave a fifth of the `memory` that is available for other uses."""
    memory = available_memory() if memory is None else memory
    return bool(size * dtype.itemsize <= 0.8 * memory)


class Engine:
    """One program, prepared to run many times. `inspect` is called before each promise."""

    def __init__(
        self,
        program: Program,
        layout: Layout,
        kind: str = "auto",
        dtype: Any = np.complex128,
        inspect: Inspector | None = None,
    ) -> None:
        if kind not in ENGINES:
            raise QuditirError(f"the engine must be auto, sparse or dense, not {kind!r}")
        if other := program.first_not_unitary:
            message = f"{other.count_name} is not unitary, so no single state vector can follow it"
            raise QuditirError(message, other.location)
        self.layout, self.kind, self.dtype, self._inspect = layout, kind, np.dtype(dtype), inspect
        self.is_flat = set(map(type, program.body)) == {Gate}
        if self.is_flat:
            self.size, self.body = len(program.body), list(program.body)
        else:
            self.size = operations_run(program)
            self.body = expanded(inlined(program), simpler_parts)
        self._steps: list[_Step] | None = None  # planned by the first run, which may never come

    def on(self, layout: Layout, body: list[Operation]) -> Engine:
        """An engine with the same options, for some operations that need no expanding."""
        engine = copy(self)
        engine.layout, engine.body, engine._steps = layout, body, None
        return engine

    def _plan(self, body: Iterable[Operation]) -> Iterator[_Step]:
        for piece in split_runs(body):
            if isinstance(piece, Repeat):
                yield _Loop(piece.count, list(self._plan(piece.body)))
                continue
            assert isinstance(piece, list)
            for stops, ops in groupby(piece, self.stops_at):
                if stops:
                    yield from (step for op in ops for step in self._checked(op))
                else:
                    yield _Run(list(ops), self.layout)

    def stops_at(self, op: Operation) -> bool:
        """Whether `op` ends a straight run, to be checked or prepared."""
        return isinstance(op, Prepare | Assume) or bool(self._inspect and op.promises)

    def _checked(self, op: Operation) -> Iterator[_Step]:
        if isinstance(op, Leak):
            yield _Check(op, without_leak)
            return
        if isinstance(op, Prepare):
            inspect = self._inspect or require_promises
            if op.inverted:
                yield from (op, _Check(after_inverse(op), inspect))
            else:
                yield from (_Check(op, inspect), op)
            return
        if self._inspect:
            yield _Check(op, self._inspect)
        if not isinstance(op, Assume):
            yield _Run([op], self.layout)

    def capacity(self) -> tuple[int, bool]:
        """The most entries that a sparse state may have, and whether it then turns dense."""
        crowded = max(_ALWAYS_SPARSE, self.layout.size // _DENSE_FROM)
        if self.kind != "sparse" and self.layout.size <= _ALWAYS_FITS:
            return crowded, True
        memory = available_memory()
        most = min(memory // entry_bytes(self.layout), 2**30)
        if self.kind == "sparse" or not dense_fits(self.layout.size, self.dtype, memory):
            return most, False
        return min(most, crowded), True

    def run(self, state: State, values: Values, watcher: Watcher | None = None) -> State:
        if self.kind == "dense" and isinstance(state, SparseState):
            state = state.to_dense(self.dtype)
        self._steps = self._steps or self.planned(self.body)
        state = self.advance(self._steps, state, values, self.capacity(), watcher)
        return coalesced(state) if isinstance(state, SparseState) else state

    def planned(self, ops: Sequence[Operation]) -> list[_Step]:
        """The steps of some operations that need no expanding, for `advance`."""
        return list(self._plan(ops))

    def blocks(self, ops: Sequence[Operation]) -> list[tuple[_Step, list[Operation]]]:
        """A straight run as the sparse engine's blocks, each a step with its operations."""
        singles = SparseRun(ops, self.layout).block_by_block()
        members = [(single, single.operations_from(0)) for single in singles]
        return [(_Run(own, self.layout, single), own) for single, own in members]

    @property
    def inspects(self) -> bool:
        return self._inspect is not None

    def advance(
        self,
        steps: Any,
        state: State,
        values: Values,
        room: tuple[int, bool],
        watcher: Watcher | None = None,
    ) -> State:
        """A dense state changes in place, and a sparse one may come back with a key twice."""
        for step in steps:
            if isinstance(step, _Loop):
                for _ in range(step.count):
                    state = self.advance(step.steps, state, values, room, watcher)
            elif isinstance(step, _Run):
                state = self._apply(step, state, values, room, watcher)
            elif isinstance(step, _Check):
                state = step.inspect(step.op, state)
            else:
                state = self._prepare(step, state, room, watcher)
        return state

    def _prepare(
        self, op: Prepare, state: State, room: tuple[int, bool], watcher: Watcher | None
    ) -> State:
        most, switch = room
        try:
            return _watched(prepared(op, state, most), watcher)
        except Overflow as overflow:
            self._overflowed(overflow.entries, switch, watcher)
        assert isinstance(state, SparseState)
        return prepared(op, state.to_dense(self.dtype), most)

    def _apply(
        self,
        run: _Run,
        state: State,
        values: Values,
        room: tuple[int, bool],
        watcher: Watcher | None,
    ) -> State:
        (most, switch), done = room, 0
        if isinstance(state, SparseState):
            try:
                for block in run.sparse().blocks:
                    state = block.apply(state, values, most) if len(state.keys) else state
                    _watched(state, watcher)
                    done += 1
                return state
            except Overflow as overflow:
                self._overflowed(overflow.entries, switch, watcher)
            state = state.to_dense(self.dtype)
        run.dense(done).apply(state, values)
        return state

    def _overflowed(self, entries: int, switch: bool, watcher: Watcher | None) -> None:
        """Returns only if the run is to go on with a dense state."""
        if watcher:
            watcher(self.layout.size)
        if not switch:
            raise self._too_large(entries) from None

    def _too_large(self, entries: int) -> QuditirError:
        sparse, dense = entries * entry_bytes(self.layout), self.layout.size * self.dtype.itemsize
        return QuditirError(
            f"the state fills up: it needs {format_bytes(sparse)} of memory as a sparse state or "
            f"{format_bytes(dense)} as a dense one, and "
            f"{format_bytes(available_memory())} is available"
        )


def _watched(state: State, watcher: Watcher | None) -> State:
    if watcher and isinstance(state, SparseState) and len(state.keys) > _CROWDED:
        watcher(len(state.keys) * _DENSE_FROM)
    return state
