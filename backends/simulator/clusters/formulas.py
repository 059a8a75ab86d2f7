"""Observables of a state in pieces, as sums of products of means that each take few wires."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import product as combinations
from math import prod

from quditir.backends.simulator.clusters.pieces import Pieces, Region
from quditir.backends.simulator.clusters.small import Levels
from quditir.backends.simulator.clusters.wiring import connected, size_of
from quditir.backends.simulator.expectations import Product, means, observed
from quditir.backends.simulator.stages.stage import Values
from quditir.ir.observables import AnyFactor, Exponent, Factor, Initial, Term, Variance
from quditir.ir.program import Program
from quditir.ir.wires import Wire

_Formula = list[tuple[float, list[Product]]]  # a sum of numbers times products of local means
_MOST_TERMS = 100_000  # that a product of sums is multiplied out to
_SMALL_VARIANCE = 2**16  # amplitudes; up to here it is taken whole, and not pair by pair


class Formulas:
    """`region_of` is that of the pieces, and `start` is the word that `initial()` means."""

    def __init__(
        self, program: Program, region_of: Callable[[Iterable[Wire]], Region], start: Levels
    ) -> None:
        self._program, self._region_of, self._start = program, region_of, start
        self._regions: dict[frozenset[Wire], Region] = {}
        products = (term.factors for each in program.observables for term in each.terms)
        self._formulas = {product: self._formula(product) for product in dict.fromkeys(products)}
        self.readings: dict[Region, list[Product]] = defaultdict(list)
        local = (mean for f in self._formulas.values() for _, each in f for mean in each)
        for product in dict.fromkeys(local):
            self.readings[self._region(product)].append(product)

    def observables(self, values: Values, pieces: Pieces) -> dict[str, float]:
        local: dict[Product, float] = {}
        for region, products in self.readings.items():
            if quick := pieces.quick_means(region, products):
                local.update(zip(products, quick))
            else:
                local |= means(self._program, values, pieces.state_of(region), None, products)
        found = {}
        for product, formula in self._formulas.items():
            total = sum(weight * prod(local[mean] for mean in each) for weight, each in formula)
            found[product] = max(total, 0.0) if _variance_in(product) else total
        return observed(self._program, values, found)

    def _formula(self, product: Product) -> _Formula:
        if variance := _variance_in(product):
            terms = [Term(c, part) for c, whole in variance.terms for part in self._local(whole)]
            groups = connected(terms, lambda term: self._region(term.factors).wires)
            return [each for group in groups for each in self._variance(group)]
        return [(1.0, self._independent(part)) for part in self._local(product)]

    def _independent(self, product: Product) -> list[Product]:
        return list(map(tuple, connected(product, lambda factor: self._region([factor]).wires)))

    def _variance(self, terms: Sequence[Term]) -> _Formula:
        """Of a sum: each part's own, and twice the covariance of each pair whose regions meet."""
        by_region = defaultdict(list)
        for term in terms:
            by_region[self._region(term.factors)].append(term)
        size = size_of({wire for region in by_region for wire in region.wires})
        if size <= max(_SMALL_VARIANCE, *(size_of(region.wires) for region in by_region)):
            return [(1.0, [(Variance(tuple(terms)),)])] if size > 1 else []
        parts = list(by_region.values())
        sharing = defaultdict(list)
        for at, region in enumerate(by_region):
            for wire in region.wires:
                sharing[wire].append(at)
        pairs = sorted({(a, b) for row in sharing.values() for a in row for b in row if a < b})
        # Twice a covariance is the variance of the pair's sum, less those of its two parts.
        paired = Counter(at for pair in pairs for at in pair)
        sums = [(1.0 - paired[at], part) for at, part in enumerate(parts)]
        sums += [(1.0, parts[a] + parts[b]) for a, b in pairs]
        return [(weight, [(Variance(tuple(part)),)]) for weight, part in sums if weight]

    def _local(self, product: Product) -> Iterator[Product]:
        """Products that add up to `product`, with no factor that is a sum over wires."""
        choices = [self._summands(factor) for factor in product]
        if prod(map(len, choices)) > _MOST_TERMS:
            yield product
            return
        for chosen in combinations(*choices):
            yield tuple(factor for part in chosen for factor in part)

    def _summands(self, factor: AnyFactor) -> list[Product]:
        if isinstance(factor, Factor):
            return [(factor._replace(wires=(wire,)),) for wire in factor.wires]
        if isinstance(factor, Exponent):
            return [(Exponent((op,)),) for op in factor.operations]
        if isinstance(factor, Initial):
            program = self._program
            ends = {program.outputs[w]: self._start.get(at, 0) for w, at in program.inputs.items()}
            return [tuple(Factor("P", (ends.get(site, 0),), (site,)) for site in program.wires)]
        return [(factor,)]

    def _region(self, factors: Iterable[AnyFactor]) -> Region:
        sites = frozenset(_sites(factors, self._program.outputs))
        if sites not in self._regions:
            self._regions[sites] = self._region_of(sites)
        return self._regions[sites]


def _variance_in(product: Product) -> Variance | None:
    return product[0] if len(product) == 1 and isinstance(product[0], Variance) else None


def _sites(factors: Iterable[AnyFactor], outputs: Mapping[Wire, Wire]) -> Iterator[Wire]:
    """A plain factor names its sites; any other names data wires, which end on `outputs`."""
    for factor in factors:
        if isinstance(factor, Factor):
            yield from factor.wires
        elif isinstance(factor, Variance):
            yield from _sites((f for term in factor.terms for f in term.factors), outputs)
        elif isinstance(factor, Exponent):
            yield from (outputs.get(wire, wire) for op in factor.operations for wire in op.wires)
        elif not isinstance(factor, Initial):
            yield from (outputs.get(wire, wire) for wire in factor.wires)
