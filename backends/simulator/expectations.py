"""The expectations and variances of a program's observables in one state.

An operator is applied to a piece of the state at a time, so its images are never all held at once.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from quditir.backends.simulator.addresses import Batch, Spill, addresses_of
from quditir.backends.simulator.dense.blas import one_blas_thread
from quditir.backends.simulator.dense.reading import Actions
from quditir.backends.simulator.dense.reading import mean as dense_mean
from quditir.backends.simulator.stages.stage import Ints, Values, grid, strides
from quditir.backends.simulator.states import DenseState, Entries, State
from quditir.backends.simulator.system.machine import require_memory
from quditir.diagnostics import QuditirError
from quditir.ir.angles import finite_value
from quditir.ir.observables import AnyFactor, Exponent, Factor, Hermitian, Initial, Term, Variance
from quditir.ir.operations import Generator, Operation
from quditir.ir.program import Program
from quditir.ir.registry import diagonals
from quditir.ir.wires import Wire

Product = tuple[AnyFactor, ...]
_WORTH_TILES = 2**13  # amplitudes; on a smaller state, setting up the tiles costs more


def kept_start(program: Program, state: State) -> State | None:
    """A copy of the state that a run is about to change, if an observable asks for it."""
    if not any(isinstance(f, Initial) for o in program.observables for f in o.factors()):
        return None
    require_memory(state.amplitudes.nbytes, "a copy of the initial state, for initial(),")
    return replace(state, amplitudes=state.amplitudes.copy())


def expectations(
    program: Program, values: Values, state: State, start: State | None
) -> dict[str, float]:
    """The value of each observable. `start` is what `kept_start` gave."""
    products = dict.fromkeys(term.factors for o in program.observables for term in o.terms)
    return observed(program, values, means(program, values, state, start, list(products)))


def observed(program: Program, values: Values, found: Mapping[Product, float]) -> dict[str, float]:
    """The value of each observable, from the mean of each of its products."""
    return {
        o.name: sum(finite_value(c, values) * found[factors] for c, factors in o.terms)
        for o in program.observables
    }


def means(
    program: Program, values: Values, state: State, start: State | None, products: Sequence[Product]
) -> dict[Product, float]:
    """The mean of each product, in a state that holds at least its wires."""
    reader = _Reader(program, values, state, start)
    if isinstance(state, DenseState) and state.layout.size > _WORTH_TILES:
        with one_blas_thread():
            for product in filter(is_wire_by_wire, products):
                reader.means[product] = dense_mean(state, wire_actions(product))
    others = (product for product in products if product not in reader.means)
    plain = {p: 0.0 for p in others if all(isinstance(factor, Factor) for factor in p)}
    for entries in state.entries() if plain else ():
        for product in plain:
            plain[product] += _plain_mean(product, entries)
    reader.means.update(plain)
    return {product: reader.mean(product) for product in products}


def is_wire_by_wire(product: Product) -> bool:
    """Whether each factor is plain, and has one wire to itself."""
    wires = {f.wires for f in product if isinstance(f, Factor) and len(f.wires) == 1}
    return len(wires) == len(product)


def wire_actions(factors: Sequence[Any]) -> Actions:
    """For the wire of each factor, where each level goes, and the number that it takes."""
    actions = {}
    for name, levels, (wire,) in factors:
        every = np.arange(wire.dim)
        if values := diagonals().get(name):
            actions[wire] = every, values(every)
        elif name == "P":
            actions[wire] = every, every == levels[0]
        else:
            actions[wire] = Generator(name, levels, wire).action(every)
    return actions


def applied(program: Program, values: Values, state: State, product: Product) -> Iterator[Batch]:
    """A product of an observable's factors times the state, in pieces that add up."""
    return _Reader(program, values, state, None)._applied(product)


class _Reader:
    def __init__(self, program: Program, values: Values, state: State, start: State | None) -> None:
        self._program, self._values, self._start = program, values, start
        self._amplitudes, self._addresses = state.amplitudes, addresses_of(state)
        self.means: dict[Product, float] = {}

    def mean(self, product: Product) -> float:
        if product not in self.means:
            self.means[product] = self._new_mean(product)
        return self.means[product]

    def _new_mean(self, product: Product) -> float:
        only = product[0] if len(product) == 1 else None
        if isinstance(only, Variance):
            return self._variance(only.terms)
        if isinstance(only, Initial):
            return abs(self._start_overlap) ** 2
        if isinstance(only, Exponent) and len(only.operations) > 1:
            # A total then shares the work of the observables of its parts.
            return sum(self.mean((Exponent((op,)),)) for op in only.operations)
        return self._overlap(self._applied(product)).real

    def _overlap(self, batches: Iterable[Batch]) -> complex:
        """The inner product of the state, on the left, with the sum of `batches`."""
        total = 0j
        for addresses, amplitudes in batches:
            at = self._addresses.positions(addresses)
            total += complex(np.sum(self._amplitudes[at].conj() * amplitudes, where=at >= 0))
        return total

    def _variance(self, terms: Sequence[Term]) -> float:
        """The weight of (A - <A>) times the state, which stays accurate where it is nearly 0."""
        state = self._amplitudes
        require_memory(16 * len(state), "this variance")
        image, spill = np.zeros(len(state), dtype=np.complex128), Spill()
        for coefficient, product in terms:
            scale = finite_value(coefficient, self._values)
            for addresses, amplitudes in self._applied(product):
                at = self._addresses.positions(addresses)
                held = at >= 0
                np.add.at(image, at[held], scale * amplitudes[held])
                if not held.all():
                    spill.add(addresses[~held], scale * amplitudes[~held])
        pieces = [slice(at, at + 2**16) for at in range(0, len(state), 2**16)]
        parts = [(state[piece], image[piece]) for piece in pieces]
        norm = sum(np.linalg.norm(own.astype(np.complex128)) ** 2 for own, _ in parts)
        mean = np.complex128(sum(np.vdot(own, new).real for own, new in parts) / norm)
        inside = sum(np.linalg.norm(new - mean * own) ** 2 for own, new in parts)
        return float(inside + spill.weight())

    def _start_batches(self) -> Iterator[Batch]:
        """The initial state, with each data wire on the site where it ends."""
        if self._start is None:
            raise QuditirError("initial() has no value here: this state did not come from a run")
        inputs, outputs = self._program.inputs, self._program.outputs
        for entries in self._start.entries():
            levels = {outputs[wire]: entries.level(site) for wire, site in inputs.items()}
            zeros = self._addresses.zeros(len(entries.amplitudes))
            yield self._addresses.moved(zeros, levels), entries.amplitudes

    @cached_property
    def _start_overlap(self) -> complex:
        return self._overlap(self._start_batches()).conjugate()

    def _applied(self, product: Product) -> Iterator[Batch]:
        """The product times the state. Its factors commute, so any order will do."""
        if product == (Initial(),):
            yield from ((at, self._start_overlap * own) for at, own in self._start_batches())
            return
        branching = [factor for factor in product if isinstance(factor, Exponent | Hermitian)]
        for batch in self._addresses.batches():
            for factor in product:
                if isinstance(factor, Factor):
                    batch = self._by_factor(factor, batch)
            yield from self._branches(branching, batch)

    def _branches(self, factors: Sequence[Exponent | Hermitian], batch: Batch) -> Iterator[Batch]:
        pending = [iter([batch])]  # one iterator for each factor applied so far, depth first
        while pending:
            current = next(pending[-1], None)
            if current is None:
                pending.pop()
            elif len(pending) > len(factors):
                yield current
            elif isinstance(factor := factors[len(pending) - 1], Hermitian):
                pending.append(self._by_matrix(factor, current))
            else:
                pending.append(self._by_exponent(factor.operations, current))

    def _by_factor(self, factor: Factor, batch: Batch) -> Batch:
        (name, levels, wires), (addresses, amplitudes) = factor, batch
        read = self._addresses.level
        if values := diagonals().get(name):
            numbers = sum(values(np.arange(w.dim))[read(addresses, w)] for w in wires)
        elif name == "P":
            numbers = read(addresses, wires[0]) == levels[0]
        else:
            before = read(addresses, wires[0])
            after, numbers = Generator(name, levels, *wires).action(before)
            addresses = self._addresses.moved(addresses, {wires[0]: after - before})
        kept = np.flatnonzero(numbers)
        return addresses[kept], (amplitudes * numbers)[kept]

    def _words(self, wires: Sequence[Wire], batch: Batch) -> tuple[list[Wire], Ints, Batch]:
        """The sites of `wires`, their levels, and the batch less any word past the wires' own."""
        sites = [self._program.outputs.get(wire, wire) for wire in wires]
        words = np.empty((len(batch[0]), len(sites)), dtype=np.int64)
        for column, site in enumerate(sites):
            words[:, column] = self._addresses.level(batch[0], site)
        inside = (words < [wire.dim for wire in wires]).all(axis=1)
        return sites, words[inside], (batch[0][inside], batch[1][inside])

    def _by_exponent(self, operations: Sequence[Operation], batch: Batch) -> Iterator[Batch]:
        for op in operations:
            sites, words, (addresses, amplitudes) = self._words(op.wires, batch)
            for angle, source, images, numbers in op.exponent(words) if len(words) else ():
                steps = dict(zip(sites, (images - words[source]).T))
                scaled = finite_value(angle, self._values) * numbers * amplitudes[source]
                yield self._addresses.moved(addresses[source], steps), scaled

    def _by_matrix(self, factor: Hermitian, batch: Batch) -> Iterator[Batch]:
        sites, words, (addresses, amplitudes) = self._words(factor.wires, batch)
        dims = [wire.dim for wire in factor.wires]
        columns = words @ strides(dims)
        for image, row in zip(grid([range(dim) for dim in dims]), factor.matrix.array):
            numbers = row[columns]
            if len(source := np.flatnonzero(numbers)):
                steps = dict(zip(sites, (image - words[source]).T))
                moved = self._addresses.moved(addresses[source], steps)
                yield moved, numbers[source] * amplitudes[source]


def plain_action(factors: Sequence[Any], entries: Entries) -> tuple[Any, dict[Wire, Ints]]:
    """The number that a product of plain factors gives each entry, and the levels it moves to."""
    scale: Any = 1.0
    moves = {}
    for name, levels, wires in factors:
        if values := diagonals().get(name):
            scale = scale * sum(values(np.arange(w.dim))[entries.level(w)] for w in wires)
        elif name == "P":
            scale = scale * (entries.level(wires[0]) == levels[0])
        else:
            moved, entry = Generator(name, levels, *wires).action(entries.level(*wires))
            scale = scale * entry
            if name != "Z":
                moves[wires[0]] = moved
    return scale, moves


def _plain_mean(factors: Sequence[Any], entries: Entries) -> float:
    scale, moves = plain_action(factors, entries)
    if not moves:
        return float(np.sum(scale * entries.weights))
    return float(np.sum(entries.amplitudes_at(moves).conj() * scale * entries.amplitudes).real)
