"""What a run leaves: the final state, and what can be read from it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from functools import cached_property
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quditir.backends.simulator.expectations import expectations
from quditir.backends.simulator.initial import format_word, part
from quditir.backends.simulator.promises import Flags, broken, stray
from quditir.backends.simulator.stages.stage import Amplitudes, Values, strides
from quditir.backends.simulator.states import DenseState, Entries, State
from quditir.backends.simulator.system.machine import require_memory
from quditir.diagnostics import QuditirError, unknown
from quditir.ir.constraints import Constraint, as_constraint
from quditir.ir.program import Program
from quditir.ir.wires import Wire, Word


class Result:
    """The outcome of one run. Everything is worked out when first asked for.

    >>> program = quditir.parse("qudit<3> a, b; h<0,2> a; x<0,1> b ctrl a=2;")
    >>> result = quditir.simulate(program)
    >>> {word: round(chance, 6) for word, chance in result.probabilities().items()}
    {'00': 0.5, '21': 0.5}
    >>> result.marginal(["b"]).round(6).tolist()
    [0.5, 0.5, 0.0]
    """

    def __init__(
        self,
        program: Program,
        values: Values,
        state: State,
        vertices: Sequence[Constraint],
        start: State | None = None,
    ) -> None:
        self.params = dict(values)
        self.engine = "dense" if isinstance(state, DenseState) else "sparse"
        self.dropped_weight = float(state.dropped)
        self._program, self._state, self._vertices = program, state, vertices
        self._start = start  # kept only for an observable that asks for it
        self._wires, self._sites = program.data_wires, program.outputs

    @cached_property
    def observables(self) -> dict[str, float]:
        """The expectation of each observable of the program."""
        return self._expectations()

    def _expectations(self) -> dict[str, float]:
        return expectations(self._program, self.params, self._state, self._start)

    @cached_property
    def aux_weight(self) -> float:
        """The probability that some auxiliary is off level 0."""
        if sum(w.dim for w in self._program.wires) == sum(w.dim for w in self._wires):
            return 0.0
        return self._stray_weight()

    def _stray_weight(self) -> float:
        return self._weight(lambda entries: stray(self._program, entries))

    @cached_property
    def unphysical_weight(self) -> float | None:
        """The probability that Gauss's law fails at some vertex; None if the program names none."""
        return self._weight_outside(self._vertices) if self._vertices else None

    def _weight_outside(self, vertices: Sequence[Constraint]) -> float:
        promises = [as_constraint(vertex) for vertex in vertices]
        return self._weight(lambda entries: broken(promises, entries, self._sites))

    def _held(self, wires: Sequence[Wire]) -> list[Wire]:
        return [self._sites.get(wire, wire) for wire in wires]

    def _weight(self, chosen: Callable[[Entries], Flags]) -> float:
        return sum((float(e.weights[chosen(e)].sum()) for e in self._state.entries()), 0.0)

    @cached_property
    def state(self) -> Amplitudes:
        """The flat array over the wires that are not auxiliaries, with those at level 0."""
        return self._flat()

    def _flat(self) -> Amplitudes:
        state, size = self._state, prod(wire.dim for wire in self._wires)
        if isinstance(state, DenseState):
            return np.asarray(part(state.amplitudes, state.layout, self._sites).reshape(-1))
        require_memory(16 * size, f"an array over {len(self._wires)} wires")
        array = np.zeros(size, dtype=np.complex128)
        for entries in state.entries():
            clean = ~stray(self._program, entries)
            array[entries.index(self._sites)[clean]] = entries.amplitudes[clean]
        return array

    def amplitudes(self) -> dict[Word, complex]:
        """The nonzero entries of `state` by basis word, for states too large to be an array."""
        found: dict[Word, complex] = {}
        for entries in self._state.entries():
            clean = ~stray(self._program, entries)
            words = map(tuple, entries.digits(self._held(self._wires))[clean].tolist())
            found.update(zip(words, entries.amplitudes[clean].tolist()))
        return dict(sorted(found.items()))

    def probabilities(self, wires: Sequence[Wire | str] | None = None) -> dict[str, float]:
        """The probability of each word that occurs on `wires`; by default, all but auxiliaries."""
        chosen = self._wires if wires is None else self._named(wires)
        found = self._word_weights(self._held(chosen))
        return {format_word(word, chosen): found[word] for word in sorted(found)}

    def _word_weights(self, sites: Sequence[Wire]) -> dict[Word, float]:
        found: dict[Word, float] = {}
        for entries in self._state.entries():
            words, inverse = np.unique(entries.digits(sites), axis=0, return_inverse=True)
            sums = np.bincount(inverse.ravel(), entries.weights).tolist()
            for word, weight in zip(map(tuple, words.tolist()), sums):
                found[word] = found.get(word, 0.0) + weight
        return found

    def marginal(self, wires: Sequence[Wire | str]) -> NDArray[np.float64]:
        """The same probabilities as an array, with one axis for each of `wires`."""
        chosen = self._named(wires)
        dims = [wire.dim for wire in chosen]
        require_memory(8 * prod(dims), f"an array over {len(dims)} wires")
        return self._marginal(self._held(chosen), dims)

    def _marginal(self, sites: Sequence[Wire], dims: Sequence[int]) -> NDArray[np.float64]:
        return marginal_of(self._state, sites, dims)

    def sample(self, shots: int, seed: int | None = None) -> dict[str, int]:
        """Measure every wire but the auxiliaries `shots` times, and count the words."""
        if not 0 < shots < 2**63 or (seed is not None and seed < 0):
            raise QuditirError("the number of shots must be positive, and a seed not negative")
        counts = self._counts(shots, np.random.default_rng(seed), seeded=seed is not None)
        return {format_word(word, self._wires): counts[word] for word in sorted(counts)}

    def _counts(self, shots: int, random: np.random.Generator, seeded: bool) -> Counter[Word]:
        shares = np.array([entries.weights.sum() for entries in self._state.entries()])
        counts: Counter[Word] = Counter()
        for entries, n in zip(
            self._state.entries(), random.multinomial(shots, shares / shares.sum())
        ):
            if n:
                hits = random.multinomial(n, entries.weights / entries.weights.sum())
                words = entries.digits(self._held(self._wires))[hits > 0].tolist()
                for word, count in zip(words, hits[hits > 0].tolist()):
                    counts[tuple(word)] += count
        return counts

    def _named(self, wires: Sequence[Wire | str]) -> list[Wire]:
        registers = *self._program.registers, *(p.register for p in self._program.placements)
        known = {str(wire): [wire] for register in registers for wire in register.wires}
        known |= {register.name: list(register.wires) for register in registers}
        names = [str(wire) for wire in ([wires] if isinstance(wires, str | Wire) else wires)]
        for name in names:
            if name not in known:
                raise QuditirError(unknown("wire", name, known))
        return [wire for name in names for wire in known[name]]

    def to_dict(self) -> dict[str, Any]:
        """The numbers that `quditc run --json` prints."""
        summary = {
            "params": self.params,
            "observables": self.observables,
            "engine": self.engine,
            "aux_weight": self.aux_weight,
            "dropped_weight": self.dropped_weight,
        }
        return summary | ({"unphysical_weight": self.unphysical_weight} if self._vertices else {})


def marginal_of(state: State, sites: Sequence[Wire], dims: Sequence[int]) -> NDArray[np.float64]:
    """The probabilities of the first `dims` levels of `sites`, with an axis for each."""
    array = np.zeros(prod(dims))
    for entries in state.entries():
        digits = entries.digits(sites)
        inside = (digits < dims).all(axis=1)
        np.add.at(array, digits[inside] @ strides(dims), entries.weights[inside])
    return array.reshape(dims)
