"""What it would cost to take all that a run checks and reports from light cones."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from quditir.backends.simulator.clusters.cones import Cones
from quditir.backends.simulator.clusters.formulas import Formulas
from quditir.backends.simulator.clusters.pieces import Region
from quditir.backends.simulator.clusters.results import aux_rules, vertex_rules
from quditir.backends.simulator.clusters.wiring import size_of
from quditir.backends.simulator.engines import dense_fits
from quditir.ir.constraints import Constraint
from quditir.ir.observables import Initial
from quditir.ir.program import Program

_ALWAYS_FITS = 2**21  # amplitudes; asking for the free memory takes longer than a small cone
_CALL_COST = 2**14  # amplitudes; reaching an operation takes as long as applying it to these
_READING_GATES = 10  # a state costs as much as this many gates to write and to read


def cost_of(size: int, operations: int) -> int:
    """An estimate of the time to run and read a state, in gates on one dense amplitude."""
    return (size + _CALL_COST) * (operations + _READING_GATES)


class _TooWide(Exception):
    """Ends the search early, since finding the other cones takes time."""


def cones_cost(
    program: Program,
    vertices: Sequence[Constraint],
    cones: Cones,
    dtype: Any,
    pays: Callable[[int], bool],
) -> int | None:
    """None if some cone does not fit in memory, or is too large to pay even alone."""
    if any(isinstance(f, Initial) for each in program.observables for f in each.factors()):
        return None  # it reads every wire
    fitting = _ALWAYS_FITS

    def checked(region: Region) -> Region:
        nonlocal fitting
        size = size_of(region.wires)
        if not pays(cost_of(size, len(region.parts))):
            raise _TooWide
        if size > fitting and not dense_fits(size, dtype):
            raise _TooWide
        fitting = max(fitting, size)
        return region

    rules = *aux_rules(program), *vertex_rules(program, vertices)
    try:
        formulas = Formulas(program, lambda wires: checked(cones.region(wires)), {})
        regions = {*formulas.readings, *map(checked, cones.checked_regions())}
        regions.update(checked(cones.region(rule.wires)) for rule in rules)
    except _TooWide:
        return None
    return sum(cost_of(size_of(region.wires), len(region.parts)) for region in regions)
