"""Backward light cones: the operations that can affect a reading of some wires at the end."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from math import isfinite

from quditir.backends.simulator.clusters.halves import HalvedCluster
from quditir.backends.simulator.clusters.pieces import Region
from quditir.backends.simulator.clusters.small import Levels, is_small
from quditir.backends.simulator.clusters.wiring import moved_wires
from quditir.backends.simulator.engines import Engine
from quditir.backends.simulator.stages.choice import operation_stage
from quditir.backends.simulator.stages.stage import Values, grid
from quditir.backends.simulator.states import Layout, State
from quditir.ir.angles import Expr, finite_value, params_of
from quditir.ir.operations import Assume, Gate, Operation, Prepare, Repeat
from quditir.ir.wires import Wire

_KEPT_PLANS = 1024  # of cones, for the next point of a sweep


class Cones:
    """The light cones of `body`, which are run with the options of `engine`.

    An operation that moves a wire's level needs every earlier one on that wire. One that only
    reads the wire commutes with the other readers, and needs those up to the last that moved it.
    """

    def __init__(self, engine: Engine, body: Sequence[Operation]) -> None:
        self._engine, self._ops = engine, body if engine.is_flat else _unrolled(body)
        self._spans = [op.wires for op in self._ops]
        self._position = {wire: at for at, wire in enumerate(engine.layout.wires)}
        self._on_wire: dict[Wire, list[int]] = defaultdict(list)
        for at, wires in enumerate(self._spans):
            for wire in wires:
                self._on_wire[wire].append(at)
        self._needed: dict[Wire, dict[int, int]] = {}
        self._regions: dict[frozenset[Wire], Region] = {}
        self._clusters: dict[Region, HalvedCluster] = {}
        others = [(at, op) for at, op in enumerate(self._ops) if not _is_fixed_gate(op)]
        self._checks = {at: None for at, op in others if engine.stops_at(op)}
        self._untried = list({id(op): op for _, op in others}.values())

    def region(self, wires: Iterable[Wire]) -> Region:
        """The cone of a reading at the end."""
        read = frozenset(wires)
        if read not in self._regions:
            self._regions[read] = self._behind([at for w in read for at in self._on_wire[w]], read)
        return self._regions[read]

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
        taken = dict.fromkeys(wires, 0)  # how many of each wire's first operations were followed
        while pending:
            at = pending.pop()
            for wire in self._spans[at]:
                done, needed = taken.setdefault(wire, 0), self._needed_on(wire)[at]
                if needed > done:
                    taken[wire] = needed
                    fresh = [n for n in self._on_wire[wire][done:needed] if n not in found]
                    found.update(fresh)
                    pending += fresh
        return Region(frozenset(taken), frozenset(found))

    def _needed_on(self, wire: Wire) -> dict[int, int]:
        """For each operation on `wire`, how many of the first ones there it needs."""
        if wire not in self._needed:
            self._needed[wire], through_last_move = {}, 0
            for place, at in enumerate(self._on_wire[wire]):
                if at in self._checks or wire in moved_wires(self._ops[at]):
                    through_last_move = place + 1
                self._needed[wire][at] = through_last_move
        return self._needed[wire]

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
        return self.cluster(region).run_soonest(start, values)

    def cluster(self, region: Region) -> HalvedCluster:
        if (cluster := self._clusters.get(region)) is None:
            layout = Layout(sorted(region.wires, key=self._position.__getitem__))
            ops = [self._ops[at] for at in sorted(region.parts)]
            cluster = HalvedCluster(self._engine.on(layout, ops))
            if len(self._clusters) < _KEPT_PLANS:
                self._clusters[region] = cluster
        return cluster


def _is_fixed_gate(op: Operation) -> bool:
    """Whether it is a gate that can raise no error."""
    return isinstance(op, Gate) and not isinstance(op.angle, Expr) and isfinite(op.angle or 0)


def _unrolled(body: Sequence[Operation]) -> list[Operation]:
    ops: list[Operation] = []
    for op in body:
        if isinstance(op, Repeat):
            ops += _unrolled(op.body) * op.count
        else:
            ops.append(op)
    return ops
