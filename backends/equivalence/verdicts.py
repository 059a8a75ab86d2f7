"""The outcome of an equivalence check, and how much it shows."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from quditir.diagnostics import counted

Method = Literal["exhaustive", "superposition", "sample", "local"]
_SHOWN = 6
_SMALL_FAULT = 1e-4
_SMALL_SHARE = 0.01


@dataclass(frozen=True)
class Verdict:
    """The answer of `verify`. It is true if the programs are equivalent, and prints as a report.

    `method` names the kind of check. `points` lists the parameter values that were tried, and
    `states` is the number of inputs covered at each. After a failure, `witness` is an input on
    which the programs differ, by `distance`, at the last of `points`.

    A sample is `uniform` if every basis input had the same chance, whatever else was drawn.
    `local` says how the places where the programs differ were checked, if that settled the matter.
    """

    equivalent: bool
    method: Method
    states: int
    points: tuple[Mapping[str, float], ...]
    distance: float
    tolerance: float
    witness: Mapping[str, complex] | None = None
    reason: str = ""
    uniform: bool = True
    local: str = ""
    bound: float = 0.0  # the error that the second program states; `tolerance` includes it
    by_outcome: bool = False  # whether density matrices were compared, for each value of the digits

    def __bool__(self) -> bool:
        return self.equivalent

    @property
    def exhaustive(self) -> bool:
        """Whether a whole basis of the inputs was checked, so that nothing is left to chance."""
        return self.method == "exhaustive"

    @property
    def strength(self) -> str:
        """What was covered, and the chance of having missed a fault."""
        inputs = counted(self.states, "input state")
        if self.by_outcome and self.exhaustive:
            return f"exhaustive: every outcome, on a basis of {inputs} and their coherences"
        if self.by_outcome and self.method == "superposition":
            return f"random: every outcome, on two superpositions of all {inputs}"
        if self.exhaustive:
            return f"exhaustive: a basis of {inputs}"
        if self.method == "local":
            return f"local: {self.local}"
        if self.local:
            return f"local: {self.local}; a sample of {inputs} agrees"
        if self.bound > _SMALL_FAULT * _SMALL_SHARE:
            return (
                f"random: a {self.method} of {inputs}; an error on a few of them alone could hide "
                "under the bound, unless the check is exhaustive"
            )
        # The chance that a faulty input has too small an amplitude in a random superposition.
        chance = min(1.0, self.states * (self.tolerance / _SMALL_FAULT) ** 2)
        if self.method == "sample" and not self.uniform:
            return f"random: an uneven sample of {inputs}; the chance of a miss is not known"
        if self.method == "sample":
            chance = min(1.0, chance + (1 - _SMALL_SHARE) ** self.states)
            return (
                f"random: a sample of {inputs}; an error of {_SMALL_FAULT:.0e} on "
                f"{_SMALL_SHARE:.0%} of the basis inputs is missed with probability at most "
                f"{chance:.1g}"
            )
        return (
            f"random: a superposition of all {inputs}; an error of {_SMALL_FAULT:.0e} on any one "
            f"is missed with probability at most {chance:.1g}"
        )

    def __str__(self) -> str:
        points = [", ".join(f"{n} = {v:.6g}" for n, v in point.items()) for point in self.points]
        if self.equivalent:
            stated = f"; its stated bound is {self.bound:.1e}" if self.bound else ""
            lines = [f"equivalent to within {self.distance:.1e}{stated}", self.strength]
            return "\n  ".join(lines + [f"at {point}" for point in points if point])
        lines = [
            f"not equivalent: {self.reason}",
            *(f"at {point}" for point in points[-1:] if point),
        ]
        if self.witness:
            terms = [f"{a:.6g} |{word}>" for word, a in list(self.witness.items())[:_SHOWN]]
            state = " + ".join(terms) if terms[1:] else f"|{next(iter(self.witness))}>"
            lines.insert(1, f"on the input {state}{' + ...' * (len(self.witness) > _SHOWN)}")
        return "\n  ".join(lines)

    def to_dict(self) -> dict[str, Any]:
        """What `quditc verify --json` prints."""
        witness = {word: [a.real, a.imag] for word, a in (self.witness or {}).items()} or None
        return vars(self) | {
            "exhaustive": self.exhaustive,
            "strength": self.strength,
            "witness": witness,
        }
