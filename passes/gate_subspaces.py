"""The `gate-subspaces` pass."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from quditir.diagnostics import QuditirError
from quditir.ir.program import Program
from quditir.pass_manager import Pass
from quditir.passes.synthesis.auxiliaries import Budget, lower_units
from quditir.passes.synthesis.flag_gating import plan_flagged
from quditir.passes.synthesis.shared_gating import plan_shared

_PLANNERS = {"flag": plan_flagged, "shared": plan_shared}


@dataclass(frozen=True)
class GateSubspaces(Pass):
    """Turn each `evolve` into a parity circuit and a mux, gated to the levels it acts on.

    It adds at most `max_aux` auxiliaries of at most `max_aux_dim` levels. Operations that can run
    together get their own, while the budget lasts.
    """

    name = "gate-subspaces"
    style: Literal["flag", "shared"] = "flag"
    max_aux: int | None = None
    max_aux_dim: int | None = None

    def run(self, program: Program) -> Program:
        if self.max_aux is not None and self.max_aux < 0:
            raise QuditirError("--max-aux cannot be negative; the smallest budget is --max-aux 0")
        if self.max_aux_dim is not None and self.max_aux_dim < 2 and self.max_aux != 0:
            raise QuditirError(
                "an auxiliary has at least 2 levels; the smallest budget is --max-aux 0"
            )
        budget = Budget(self.max_aux, self.max_aux_dim)
        return lower_units(program, lambda run: _PLANNERS[self.style](run, budget), budget)
