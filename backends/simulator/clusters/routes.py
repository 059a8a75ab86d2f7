"""Choosing how to run a program from a basis word: whole, as a product, or by light cones.

The sparse engine goes first unless the opening gates show that the state fills up. The other
routes are looked for only once the state is crowded, so a thin one never pays for the search.
"""

from __future__ import annotations

import threading
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property, partial
from itertools import chain
from math import prod
from typing import Any

from quditir.backends.simulator.clusters.cluster import Cluster
from quditir.backends.simulator.clusters.cones import MOST_OPERATIONS, Cones, cost_of
from quditir.backends.simulator.clusters.formulas import Formulas
from quditir.backends.simulator.clusters.pieces import Pieces, ProductState, Region
from quditir.backends.simulator.clusters.results import aux_rules, vertex_rules
from quditir.backends.simulator.clusters.small import Levels
from quditir.backends.simulator.clusters.wiring import joined_wires, shared_out, size_of
from quditir.backends.simulator.engines import Engine, dense_fits
from quditir.backends.simulator.expectations import Product
from quditir.backends.simulator.leakage import with_leaks_marked
from quditir.backends.simulator.norms import total_weight
from quditir.backends.simulator.promises import require_promises
from quditir.backends.simulator.stages.stage import Values
from quditir.backends.simulator.states import Layout, SparseState, State
from quditir.ir.constraints import Constraint
from quditir.ir.observables import Initial
from quditir.ir.program import Program
from quditir.ir.wires import Wire

_SMALLEST = 2**16  # amplitudes; on a smaller state no route saves what it takes to choose one
_ALWAYS_FITS = 2**21  # amplitudes; asking for the free memory takes longer than a small cone
_PRODUCT_GAIN = 8  # how many times smaller than the state its largest cluster must be
_CONES_GAIN = 2  # how many times cheaper, since `state` may still be asked for afterwards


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
        (entries,) = state.entries()
        return dict(zip(engine.layout.wires, entries.digits(engine.layout.wires)[0].tolist()))

    def run(self, start: Levels, values: Values, *, by_cones: bool = True) -> State | Pieces:
        whole, work = self._whole, self.engine.layout.size
        most, turns_dense = self.engine.capacity()
        if self.engine.kind == "dense":
            return whole.grown(start, values) if turns_dense else whole.stepped(start, values)
        if not whole.fills(most, start, values):
            try:
                return whole.stepped(start, values, partial(self._watch, by_cones))
            except _BetterRoute as better:
                work = better.work
        if by_cones and self._cones_pay(work):
            return self._light_cones(start, values)
        if self._product_pays(work):
            return self._product(start, values, most)
        return whole.grown(start, values) if turns_dense else whole.stepped(start, values)

    def _watch(self, by_cones: bool, work: int) -> None:
        if (by_cones and self._cones_pay(work)) or self._product_pays(work):
            raise _BetterRoute(work)

    @cached_property
    def _joined(self) -> list[set[Wire]]:
        return joined_wires(self.engine.body)

    @cached_property
    def _largest(self) -> int:
        return max(map(size_of, self._joined), default=1)

    def _product_pays(self, work: int) -> bool:
        """`work` is what the whole state is known to cost, in dense amplitudes."""
        size = self.engine.layout.size
        if work < size:  # it may yet stay sparse, and then idle wires cost nothing
            return self._largest * _PRODUCT_GAIN <= prod(map(size_of, self._joined))
        if self._largest * _PRODUCT_GAIN <= size:
            return True
        return self._largest < size and not dense_fits(size, self.engine.dtype)

    @cached_property
    def _clusters(self) -> list[Cluster]:
        """One for each set of joined wires, and one for all the idle wires."""
        owner = {wire: at for at, wires in enumerate(self._joined) for wire in wires}
        bodies = shared_out(self.engine.body, owner)
        wires: dict[int, list[Wire]] = {}
        for wire in self.engine.layout.wires:
            wires.setdefault(owner.get(wire, len(self._joined)), []).append(wire)
        return [Cluster(self.engine.on(Layout(own), bodies[at])) for at, own in wires.items()]

    def _product(self, start: Levels, values: Values, most: int) -> ProductState:
        states = [cluster.run(start, values) for cluster in self._clusters]
        self._whole.require_unit_norm(prod(map(total_weight, states)))
        return ProductState(self.engine.layout, states, self.engine.dtype, most)

    @cached_property
    def cones(self) -> Cones:
        return Cones(self.engine)

    def _cones_pay(self, work: int) -> bool:
        if self._cones_cost is None:
            return False
        if self._product_pays(work):
            work = min(work, self._largest)
        return self._cones_cost * _CONES_GAIN <= cost_of(work, self.engine.size)

    @cached_property
    def _cones_cost(self) -> int | None:
        """Of all that a run checks and reports. None if they cannot be had from cones."""
        observables = self._program.observables
        if not observables or self.engine.size > MOST_OPERATIONS:
            return None
        if any(isinstance(factor, Initial) for each in observables for factor in each.factors()):
            return None  # it reads every wire
        try:
            sizes = {region: size_of(region.wires) for region in self._reported_regions()}
        except _TooWide:
            return None
        return sum(cost_of(size, len(region.parts)) for region, size in sizes.items())

    def _reported_regions(self) -> Iterator[Region]:
        """Raises `_TooWide` at the first that does not fit, since finding the rest takes time."""
        fitting = _ALWAYS_FITS

        def checked(region: Region) -> Region:
            nonlocal fitting
            if (size := size_of(region.wires)) > fitting:
                if not dense_fits(size, self.engine.dtype):
                    raise _TooWide
                fitting = size
            return region

        program, cones = self._program, self.cones
        rules = *aux_rules(program), *vertex_rules(program, self._vertices)
        formulas = Formulas(program, lambda wires: checked(cones.region(wires)), {})
        others = chain(cones.checked_regions(), (cones.region(rule.wires) for rule in rules))
        return chain(formulas.readings, map(checked, others))

    def _light_cones(self, start: Levels, values: Values) -> LightCones:
        self.cones.require_meanings(values)
        for region in self.cones.checked_regions():
            self.cones.run(region, start, values)
        return LightCones(self, start, values)


class _TooWide(Exception):
    """A light cone would not fit in memory."""


class LightCones:
    """A run that has been checked and put off. Each reading runs the operations that it needs."""

    dropped = 0.0
    is_dense = True

    def __init__(self, routes: Routes, start: Levels, values: Values) -> None:
        self._routes, self._start, self._values = routes, start, values
        self.dtype = routes.engine.dtype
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
