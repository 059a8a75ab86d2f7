"""The result of a run whose state is in pieces. It multiplies them out only where it must."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quditir.backends.simulator.clusters.formulas import Formulas
from quditir.backends.simulator.clusters.pieces import Pieces
from quditir.backends.simulator.clusters.small import Levels
from quditir.backends.simulator.clusters.tables import (
    Rule,
    independent,
    joint_table,
    sampled,
    weight_breaking,
)
from quditir.backends.simulator.clusters.wiring import size_of
from quditir.backends.simulator.results import Result, marginal_of
from quditir.backends.simulator.stages.stage import Amplitudes, Values
from quditir.backends.simulator.states import State
from quditir.backends.simulator.system.machine import require_memory
from quditir.ir.constraints import Constraint, as_constraint
from quditir.ir.program import Program
from quditir.ir.wires import Wire, Word

# Up to here a seed draws from the state multiplied out, so its counts are those of `dense`.
_SEEDED_AS_A_WHOLE = 2**27  # amplitudes


class PiecewiseResult(Result):
    """It offers just what a `Result` does."""

    def __init__(
        self,
        program: Program,
        values: Values,
        pieces: Pieces,
        vertices: Sequence[Constraint],
        start: Levels,
    ) -> None:
        self.params = dict(values)
        self.engine = "dense" if pieces.is_dense else "sparse"
        self.dropped_weight = float(pieces.dropped)
        self._program, self._pieces, self._vertices, self._word = program, pieces, vertices, start
        self._wires, self._sites = program.data_wires, program.outputs

    @cached_property
    def _state(self) -> State:  # type: ignore[override]
        return self._pieces.product().whole()

    def _flat(self) -> Amplitudes:
        # Refused first, since a run that was put off could take long to find that it cannot end.
        if "_state" not in vars(self):
            size = size_of(self._wires) * self._pieces.dtype.itemsize
            require_memory(size, f"an array over {len(self._wires)} wires")
        return super()._flat()

    def _expectations(self) -> dict[str, float]:
        formulas = Formulas(self._program, self._pieces.region, self._word)
        return formulas.observables(self.params, self._pieces)

    def _stray_weight(self) -> float:
        return weight_breaking(self._pieces, aux_rules(self._program))

    def _weight_outside(self, vertices: Sequence[Constraint]) -> float:
        return weight_breaking(self._pieces, vertex_rules(self._program, vertices))

    def _word_weights(self, sites: Sequence[Wire]) -> dict[Word, float]:
        table = joint_table(self._pieces, sites)
        return dict(zip(map(tuple, table.columns(sites).tolist()), table.weights.tolist()))

    def _marginal(self, sites: Sequence[Wire], dims: Sequence[int]) -> NDArray[np.float64]:
        array = np.ones([1] * len(sites))
        for group in independent(self._pieces, sites):
            state = self._pieces.state_of(self._pieces.region(group))
            axes = [at for at, site in enumerate(sites) if site in group]
            own = marginal_of(state, [sites[at] for at in axes], [dims[at] for at in axes])
            array = array * own.reshape([dim if at in axes else 1 for at, dim in enumerate(dims)])
        return array

    def _counts(self, shots: int, random: np.random.Generator, seeded: bool) -> Counter[Word]:
        product = self._pieces.product()
        if len(product.states) == 1 or (seeded and product.layout.size <= _SEEDED_AS_A_WHOLE):
            return super()._counts(shots, random, seeded)
        table = sampled(product.states, shots, random)
        words = table.columns(self._held(self._wires)).tolist()
        counts: Counter[Word] = Counter()
        for word, count in zip(words, table.weights.tolist()):
            counts[tuple(word)] += count
        return counts


def aux_rules(program: Program) -> list[Rule]:
    """Each auxiliary ends at level 0, and each site within the levels of the wire it holds."""
    dims = {site: wire.dim for wire, site in program.outputs.items()}
    limited = [site for site in program.wires if dims.get(site, 1) < site.dim]
    return [Rule([site], partial(_is_below, dims.get(site, 1))) for site in limited]


def _is_below(limit: int, levels: Any) -> Any:
    return levels[0] < limit


def vertex_rules(program: Program, vertices: Sequence[Constraint]) -> list[Rule]:
    promises = map(as_constraint, vertices)
    return [Rule([program.outputs.get(w, w) for w in each], each.holds) for each in promises]
