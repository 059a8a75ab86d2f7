"""Choosing how to run a program from a basis word: whole, as a product, or by light cones.

The sparse engine goes first unless the opening gates show that the state fills up. The other
routes are looked for only once the state is crowded, so a thin one never pays for the search.
"""

from __future__ import annotations

import threading
from collections.abc import Iterable, Sequence
from functools import cached_property, partial
from math import prod
from typing import Any

from quditir.backends.simulator.clusters.cluster import Cluster
from quditir.backends.simulator.clusters.cones import Cones
from quditir.backends.simulator.clusters.costs import cones_cost, cost_of
from quditir.backends.simulator.clusters.pieces import Pieces, ProductState, Region
from quditir.backends.simulator.clusters.small import Levels
from quditir.backends.simulator.clusters.wiring import joined_wires, shared_out, size_of
from quditir.backends.simulator.engines import Engine
from quditir.backends.simulator.expectations import Product
from quditir.backends.simulator.leakage import with_leaks_marked
from quditir.backends.simulator.norms import total_weight
from quditir.backends.simulator.promises import require_promises
from quditir.backends.simulator.stages.stage import Values
from quditir.backends.simulator.states import Layout, SparseState, State
from quditir.ir.constraints import Constraint
from quditir.ir.meaning import expanded
from quditir.ir.operations import Assume, Operation
from quditir.ir.program import Program
from quditir.ir.wires import Wire

_SMALLEST = 2**16  # amplitudes; on a smaller state no route saves what it takes to choose one
_PRODUCT_GAIN = 8  # how many times smaller than the state its largest cluster must be
_CONES_GAIN = 2  # how many times cheaper, since `state` may still be asked for afterwards
_CHEAP_CONES = 2**26  # a cost of some milliseconds, so that a product could save little
_DEEP = 256  # operations for each wire; the cones are then looked for only as a last resort
_LONGEST_FOR_CONES = 200_000  # operations; past this they are never looked for


class _BetterRoute(Exception):
    """Ends a run of the sparse engine."""

    def __init__(self, work: int) -> None:
        self.work = work


class Routes:
    """A program's engine, with the plans of its routes. Hold `lock` while running any of them."""

    def __init__(
        self, program: Program, vertices: Sequence[Constraint], kind: str, dtype: Any, checks: bool
    ) -> None:
        self._arguments = program, vertices, kind, dtype, checks
        self._program, self._vertices = program, vertices
        followed = with_leaks_marked(program) if kind == "auto" else program
        inspect = require_promises if checks else None
        self.engine = Engine(followed, Layout(program.wires), kind, dtype, inspect)
        self.lock = threading.Lock()
        self._whole = Cluster(self.engine)

    def __reduce__(self) -> tuple[Any, ...]:
        """A result may refer to its routes, and is pickled without their plans."""
        return Routes, self._arguments

    def word_of(self, state: State) -> Levels | None:
        """The basis word that `state` is, if a run from it can gain from these routes."""
        engine = self.engine
        # What is set aside after an approximate face depends on the whole sparse state.
        sets_leaks_aside = engine.kind == "auto" and self._program.approximations
        if engine.kind == "sparse" or engine.layout.size < _SMALLEST or sets_leaks_aside:
            return None
        if not isinstance(state, SparseState) or len(state.keys) != 1 or state.amplitudes[0] != 1:
            return None
        key, fields = state.keys[0].tolist(), engine.layout.fields
        return {wire: key[word] >> shift & mask for wire, (word, shift, mask) in fields.items()}

    def run(self, start: Levels, values: Values, *, by_cones: bool = True) -> State | Pieces:
        whole, work = self._whole, self.engine.layout.size
        most, turns_dense = self.engine.capacity()
        if self.engine.kind == "dense":
            return whole.grown(start, values) if turns_dense else whole.stepped(start, values)
        if not whole.fills(most, start, values):
            try:
                return whole.stepped(start, values, partial(self._watch, by_cones, turns_dense))
            except _BetterRoute as better:
                work = better.work
        if by_cones and self._cones_pay(work, turns_dense):
            return self._light_cones(start, values, work)
        if self._product_pays(work, turns_dense):
            return self._product(start, values, most, turns_dense and self._is_full(work))
        return whole.grown(start, values) if turns_dense else whole.stepped(start, values)

    def _watch(self, by_cones: bool, fits: bool, work: int) -> None:
        """`work` is what the whole state is known to cost, in dense amplitudes."""
        if (by_cones and self._cones_pay(work, fits)) or self._product_pays(work, fits):
            raise _BetterRoute(work)
        if fits and self._is_full(work) and self._whole.is_shallow:
            raise _BetterRoute(work)

    def _is_full(self, work: int) -> bool:
        return work >= self.engine.layout.size

    @cached_property
    def _body(self) -> list[Operation]:
        """An `assume` that is not checked does nothing, and so joins no wires."""
        if self.engine.inspects or self.engine.is_flat:
            return self.engine.body
        return expanded(self.engine.body, lambda op: () if isinstance(op, Assume) else None)

    @cached_property
    def _joined(self) -> list[set[Wire]]:
        return joined_wires(self._body)

    @cached_property
    def _sizes(self) -> tuple[int, int]:
        """The amplitudes of the largest cluster, and of all the wires that are not idle."""
        sizes = list(map(size_of, self._joined))
        return max(sizes, default=1), prod(sizes)

    def _product_pays(self, work: int, fits: bool) -> bool:
        (largest, busy), size = self._sizes, self.engine.layout.size
        if not self._is_full(work):  # it may yet stay sparse, and then idle wires cost nothing
            return largest * _PRODUCT_GAIN <= busy
        return largest * _PRODUCT_GAIN <= size if fits else largest < size

    @cached_property
    def _clusters(self) -> list[Cluster]:
        """One for each set of joined wires, and one for all the idle wires."""
        owner = {wire: at for at, wires in enumerate(self._joined) for wire in wires}
        bodies = shared_out(self._body, owner)
        wires: dict[int, list[Wire]] = {}
        for wire in self.engine.layout.wires:
            wires.setdefault(owner.get(wire, len(self._joined)), []).append(wire)
        return [Cluster(self.engine.on(Layout(own), bodies[at])) for at, own in wires.items()]

    def _product(self, start: Levels, values: Values, most: int, is_dense: bool) -> ProductState:
        run = Cluster.run_soonest if is_dense else Cluster.run
        states = [run(cluster, start, values) for cluster in self._clusters]
        self._whole.require_unit_norm(prod(map(total_weight, states)))
        return ProductState(self.engine.layout, states, self.engine.dtype, most)

    @cached_property
    def cones(self) -> Cones:
        return Cones(self.engine, self._body)

    def _cones_pay(self, work: int, fits: bool) -> bool:
        operations = self.engine.size
        is_deep = operations > _DEEP * len(self.engine.layout.wires)
        is_last_resort = self._is_full(work) and not fits
        if not self._program.observables or operations > _LONGEST_FOR_CONES:
            return False
        if (is_deep and not is_last_resort) or self._cones_cost is None:
            return False
        if self._cones_cost > _CHEAP_CONES and self._product_pays(work, fits):
            work = min(work, self._sizes[0])
        return self._cones_cost * _CONES_GAIN <= cost_of(work, operations)

    @cached_property
    def _cones_cost(self) -> int | None:
        whole = cost_of(self.engine.layout.size, self.engine.size)

        def pays(cost: int) -> bool:
            return cost * _CONES_GAIN <= whole

        return cones_cost(self._program, self._vertices, self.cones, self.engine.dtype, pays)

    def _light_cones(self, start: Levels, values: Values, work: int) -> LightCones:
        self.cones.require_meanings(values)
        for region in self.cones.checked_regions():
            self.cones.run(region, start, values)
        return LightCones(self, start, values, is_dense=self._is_full(work))


class LightCones:
    """A run that has been checked and put off. Each reading runs the operations that it needs."""

    dropped = 0.0

    def __init__(self, routes: Routes, start: Levels, values: Values, *, is_dense: bool) -> None:
        self._routes, self._start, self._values = routes, start, values
        self.dtype, self.is_dense = routes.engine.dtype, is_dense
        self._product: ProductState | None = None

    def region(self, wires: Iterable[Wire]) -> Region:
        with self._routes.lock:
            return self._routes.cones.region(wires)

    def state_of(self, region: Region) -> State:
        with self._routes.lock:
            return self._routes.cones.run(region, self._start, self._values)

    def quick_means(self, region: Region, products: Sequence[Product]) -> list[float]:
        with self._routes.lock:
            return self._routes.cones.cluster(region).means(products, self._start, self._values)

    def product(self) -> ProductState:
        with self._routes.lock:
            if self._product is None:
                engine = self._routes.engine
                final = self._routes.run(self._start, self._values, by_cones=False)
                if isinstance(final, State):
                    final = ProductState(engine.layout, [final], engine.dtype, engine.layout.size)
                self._product = final.product()
            return self._product
