"""Means of a state that is cut in two, without multiplying its halves out.

If the state is the sum over k of A_k times B_k, the mean of a product of operators, one on each
half, is the sum over j and k of <A_j|first|A_k> times <B_j|second|B_k>.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from quditir.backends.simulator.clusters.cluster import Cluster
from quditir.backends.simulator.clusters.growth import GrownHalf
from quditir.backends.simulator.clusters.search import CutSearch
from quditir.backends.simulator.clusters.small import Levels, is_small
from quditir.backends.simulator.dense.blas import one_blas_thread
from quditir.backends.simulator.dense.reading import action_on
from quditir.backends.simulator.expectations import Product, is_wire_by_wire, wire_actions
from quditir.backends.simulator.norms import weight_of
from quditir.backends.simulator.stages.stage import Values

_WORTH_HALVING = 2**13  # amplitudes; a smaller state takes less time than the search for a cut
_MOST_OPERATIONS = 1024  # more would nearly always cross any cut too often


class HalvedCluster(Cluster):
    """A cluster whose body is one straight run."""

    def means(self, products: Sequence[Product], start: Levels, values: Values) -> list[float]:
        """The mean of each product, or an empty list if that takes the whole state."""
        if not all(map(is_wire_by_wire, products)) or not self._halves:
            return []
        with one_blas_thread():
            arrays = [half.run(start, values, np.complex128) for half in self._halves]
            for array in arrays:
                self.require_unit_norm(weight_of(array.reshape(-1)))
            return [self._mean(product, arrays) for product in products]

    def _mean(self, product: Product, arrays: Sequence[Any]) -> float:
        actions, overlaps = wire_actions(product), []
        for half, array in zip(self._halves, arrays):
            images, numbers = action_on(half.wires, actions)
            rows = np.flatnonzero(numbers)
            overlaps.append(array[images[rows]].conj().T @ (numbers[rows, None] * array[rows]))
        first, second = overlaps
        return float(np.sum(first * second).real) * len(first)  # each bond halved the weight

    @cached_property
    def _halves(self) -> list[GrownHalf]:
        layout, ops = self.engine.layout, self.engine.body
        if layout.size <= _WORTH_HALVING or len(ops) > _MOST_OPERATIONS:
            return []
        if any(map(self.engine.stops_at, ops)) or not all(map(is_small, ops)):
            return []
        cut = CutSearch(layout.wires, ops).for_reading()
        return [GrownHalf(half, cut.bonds) for half in cut.halves] if cut else []
