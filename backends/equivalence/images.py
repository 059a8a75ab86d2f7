"""Running many input states through a program at once, and noting what breaks its promises."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from quditir.backends.simulator.engines import Engine
from quditir.backends.simulator.promises import (
    Flags,
    breaches,
    describe_vertex,
    has_promise,
    stray,
    unphysical,
)
from quditir.backends.simulator.stages import Amplitudes, Ints, Values
from quditir.backends.simulator.states import Entries, Keys, Layout, SparseState, State
from quditir.ir.operations import Operation, Plaquette
from quditir.ir.program import Program
from quditir.ir.wires import Wire
from quditir.su2.plaquette import split_plaquette


class Trials(NamedTuple):
    """Input states: state `tags[n]` has `amplitudes[n]` on the basis word in row n of `words`."""

    words: Any
    tags: Ints
    amplitudes: Amplitudes

    @staticmethod
    def basis(words: Any) -> Trials:
        return Trials(words, np.arange(len(words)), np.ones(len(words), dtype=np.complex128))

    @staticmethod
    def sum(words: Any, amplitudes: Amplitudes) -> Trials:
        return Trials(words, np.zeros(len(words), dtype=np.int64), amplitudes)

    @property
    def size(self) -> int:
        return int(self.tags.max(initial=-1)) + 1


@dataclass
class Images:
    """Where the trials end. Each key is a word of the data wires, and then the trial's tag."""

    size: int
    keys: Keys = field(init=False)
    amplitudes: Amplitudes = field(init=False)
    faults: dict[str, Any] = field(default_factory=dict)  # the weight that each took, by trial

    def lose(self, fault: str, entries: Entries, tag: Wire, flags: Flags) -> None:
        if flags.any():
            weights = np.bincount(entries.level(tag)[flags], entries.weights[flags], self.size)
            self.faults[fault] = self.faults.get(fault, 0) + weights

    @property
    def lost(self) -> Any:
        return sum(self.faults.values(), np.zeros(self.size))


class Runner:
    """A program with each plaquette as its ordered terms, which is what every pipeline compiles."""

    def __init__(self, program: Program) -> None:
        self.program = program.rewrite(
            lambda op: split_plaquette(op) if isinstance(op, Plaquette) else None
        )
        self.layout = Layout(program.data_wires)
        self._promises = any(map(has_promise, self.program.operations()))
        self._engines: dict[Wire, Engine] = {}

    def run(self, trials: Trials, values: Values) -> Images:
        program = self.program
        self._tag, self._images = Wire("", None, trials.size), Images(trials.size)
        if self._tag not in self._engines:
            layout, kind = (
                Layout([*program.wires, self._tag]),
                "sparse" if self._promises else "auto",
            )
            self._engines[self._tag] = Engine(program, layout, kind, inspect=self._project)
        engine = self._engines[self._tag]
        levels = {**dict(zip(program.inputs.values(), trials.words.T)), self._tag: trials.tags}
        keys = engine.layout.pack(levels, len(trials.tags))
        state = SparseState(engine.layout, keys, trials.amplitudes)
        (entries,) = state.entries()
        state = self._without(
            state, [(describe_vertex(v), unphysical([v], entries)) for v in program.vertices]
        )
        keys_found, amplitudes = (
            [np.empty((0, self.layout.words + 1), dtype=np.int64)],
            [np.empty(0)],
        )
        for entries in engine.run(state, values).entries():
            dirty = stray(program, entries)
            self._images.lose("leaves an auxiliary off level 0", entries, self._tag, dirty)
            ends = dict(zip(program.outputs, entries.digits(list(program.outputs.values())).T))
            keys = np.column_stack([self.layout.pack(ends, len(dirty)), entries.level(self._tag)])
            keys_found.append(keys[~dirty])
            amplitudes.append(entries.amplitudes[~dirty])
        self._images.keys = np.concatenate(keys_found)
        self._images.amplitudes = np.concatenate(amplitudes, dtype=np.complex128)
        return self._images

    def _project(self, op: Operation, state: State) -> State:
        assert isinstance(state, SparseState)
        return self._without(state, breaches(op, *state.entries()))

    def _without(self, state: SparseState, broken: list[tuple[str, Flags]]) -> SparseState:
        (entries,) = state.entries()
        gone = np.zeros(len(state.keys), dtype=bool)
        for promise, flags in broken:
            self._images.lose(f"breaks its promise {promise}", entries, self._tag, flags & ~gone)
            gone |= flags
        return (
            SparseState(state.layout, state.keys[~gone], state.amplitudes[~gone])
            if gone.any()
            else state
        )
