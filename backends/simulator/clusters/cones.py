"""Backward light cones: the operations that can affect a reading of some wires at the end."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence

from quditir.backends.simulator.clusters.cluster import Cluster
from quditir.backends.simulator.clusters.pieces import Region
from quditir.backends.simulator.clusters.small import Levels, is_small
from quditir.backends.simulator.clusters.wiring import moved_wires, size_of
from quditir.backends.simulator.engines import Engine
from quditir.backends.simulator.stages.choice import operation_stage
from quditir.backends.simulator.stages.stage import Values, grid
from quditir.backends.simulator.states import Layout, State
from quditir.ir.angles import finite_value, params_of
from quditir.ir.operations import Assume, Gate, Operation, Prepare, Repeat
from quditir.ir.wires import Wire

MOST_OPERATIONS = 200_000  # a longer program is not shallow, and its cones are not looked for
_ALWAYS_DENSE = 2**17  # amplitudes; the sparse engine would take longer to plan such a cone
_KEPT_PLANS = 1024  # of cones, for the next point of a sweep
# Costs in gates on one dense amplitude.
_CALL_COST = 2**14  # to reach an operation, whatever the size of the state
_READING_GATES = 10  # a state costs as much as this many gates to write and to read


def cost_of(size: int, operations: int) -> int:
    """An estimate of the time to run and read a state of `size` amplitudes."""
    return (size + _CALL_COST) * (operations + _READING_GATES)


class Cones:
    """The operations of an engine's body, each with the earlier ones that it may not pass."""

    def __init__(self, engine: Engine) -> None:
        self._engine, self._ops = engine, _unrolled(engine.body)
        self._position = {wire: at for at, wire in enumerate(engine.layout.wires)}
        self._clusters: dict[Region, Cluster] = {}
        self._needs: list[list[int]] = []
        self._last_move: dict[Wire, list[int]] = defaultdict(list)  # one operation, or none yet
        readers: dict[Wire, list[int]] = defaultdict(list)  # since the wire last moved
        for at, op in enumerate(self._ops):
            moved = op.wires if engine.stops_at(op) else moved_wires(op)
            needs = [earlier for wire in op.wires for earlier in self._last_move[wire]]
            for wire in op.wires:
                if wire in moved:
                    needs += readers.pop(wire, ())
                    self._last_move[wire] = [at]
                else:
                    readers[wire].append(at)
            self._needs.append(needs)
        self._last_readers = readers
        self._checks = [at for at, op in enumerate(self._ops) if engine.stops_at(op)]
        self._untried = list({id(op): op for op in self._ops}.values())

    def region(self, wires: Iterable[Wire]) -> Region:
        wires = list(wires)
        ends = [at for w in wires for at in (*self._last_move[w], *self._last_readers[w])]
        return self._behind(ends, wires)

    def checked_regions(self) -> Iterable[Region]:
        """Cones that between them hold every operation whose promise a run checks."""
        covered: set[int] = set()
        for at in reversed(self._checks):
            if at not in covered:
                region = self._behind([at], ())
                covered |= region.parts
                yield region

    def _behind(self, ends: list[int], wires: Iterable[Wire]) -> Region:
        found, pending = set(ends), list(ends)
        while pending:
            for at in self._needs[pending.pop()]:
                if at not in found:
                    found.add(at)
                    pending.append(at)
        touched = frozenset(wires).union(*(self._ops[at].wires for at in found))
        return Region(touched, frozenset(found))

    def require_meanings(self, values: Values) -> None:
        """Raise what running would, for an angle or a matrix, in a cone or not."""
        for op in self._untried:
            for angle in op.angles:
                finite_value(angle, values)
            if not isinstance(op, Gate | Assume | Prepare):
                words = grid([range(wire.dim if is_small(op) else 1) for wire in op.wires])
                operation_stage(op).images(words, values)
        # The others will be as sound at any other values.
        self._untried = [op for op in self._untried if any(map(params_of, op.angles))]

    def run(self, region: Region, start: Levels, values: Values) -> State:
        if (cluster := self._clusters.get(region)) is None:
            layout = Layout(sorted(region.wires, key=self._position.__getitem__))
            cluster = Cluster(self._engine.on(layout, [self._ops[n] for n in sorted(region.parts)]))
            if len(self._clusters) < _KEPT_PLANS:
                self._clusters[region] = cluster
        if size_of(region.wires) <= _ALWAYS_DENSE:
            return cluster.grown(start, values)
        return cluster.run(start, values)


def _unrolled(body: Sequence[Operation]) -> list[Operation]:
    ops: list[Operation] = []
    for op in body:
        ops += _unrolled(op.body) * op.count if isinstance(op, Repeat) else [op]
    return ops
