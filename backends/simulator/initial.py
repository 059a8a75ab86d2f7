"""Initial states, from a basis word, a few words with amplitudes, an array or a file."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from math import prod
from operator import index
from typing import Any

import numpy as np

from quditir.arrays import read_state
from quditir.backends.simulator.engines import Engine
from quditir.backends.simulator.sparse.engine import entry_bytes
from quditir.backends.simulator.states import DenseState, Layout, SparseState, State
from quditir.backends.simulator.system.machine import require_memory
from quditir.diagnostics import QuditirError, counted
from quditir.ir.given_arrays import check_qutip, dense, is_qutip, is_sparse, state_shapes
from quditir.ir.wires import Wire
from quditir.word_states import WordState

_NORM_TOLERANCE = 1e-6


def initial_state(given: Any, sites: Mapping[Wire, Wire], engine: Engine) -> State:
    """The state with `given` on some wires, at their `sites`, and all others at level 0."""
    wires = list(sites)
    if given is None:
        return SparseState(engine.layout, engine.layout.pack({}, 1), np.ones(1, np.complex128))
    if _names_a_file(given):
        given = read_state(given)
    if isinstance(given, WordState):
        return _from_words(given, sites, engine.layout)
    if is_sparse(given):  # before mappings, since one of scipy's formats is a dict
        return _from_sparse(given, sites, engine)
    if is_qutip(given):
        return _from_qutip(given, sites, engine)
    if _is_word(given, wires):
        words, values = [given], [1]
    elif isinstance(given, Mapping):
        words, values = list(given), list(given.values())
    else:
        return _from_array(_numbers(given), sites, engine)
    digits = np.array([_word(word, wires) for word in words], dtype=np.int64)
    amplitudes = _numbers(values).astype(np.complex128)
    if amplitudes.ndim != 1:
        raise QuditirError("each word of the initial state takes one number")
    _require_normalised(amplitudes)
    if len(np.unique(digits, axis=0)) < len(digits):
        raise QuditirError("the initial state lists a basis word twice")
    keys = engine.layout.pack(dict(zip(sites.values(), digits.T)), len(digits))
    return SparseState(engine.layout, keys, amplitudes)


def format_word(levels: Sequence[int], wires: Sequence[Wire]) -> str:
    """A basis word as digits, with commas between them if any wire has more than ten levels."""
    return ("," if any(wire.dim > 10 for wire in wires) else "").join(map(str, levels))


def _names_a_file(given: Any) -> bool:
    if isinstance(given, str):
        return given.lower().endswith((".npy", ".npz"))
    return isinstance(given, os.PathLike)


def _from_words(given: WordState, sites: Mapping[Wire, Wire], layout: Layout) -> State:
    given.require_dims(tuple(wire.dim for wire in sites))
    _require_normalised(given.amplitudes)
    require_memory(len(given.words) * entry_bytes(layout), "the initial state")
    keys = layout.pack(dict(zip(sites.values(), given.words.T)), len(given.words))
    return SparseState(layout, keys, given.amplitudes.astype(np.complex128))


def _is_word(given: Any, wires: Sequence[Wire]) -> bool:
    if not isinstance(given, tuple | list):
        return isinstance(given, str)
    if any(isinstance(part, tuple | list) or getattr(part, "ndim", 0) for part in given):
        return False
    return isinstance(given, tuple) or len(given) == len(wires)


def _word(word: Any, wires: Sequence[Wire]) -> list[int]:
    try:
        if isinstance(word, str):
            split = "," in word or len(wires) == 1
            levels = [int(part) for part in (word.split(",") if split else word)]
        else:
            levels = [index(level) for level in word]
    except (TypeError, ValueError):
        raise QuditirError(f"{word!r:.60} is not a basis word, such as 012 or 0,1,2") from None
    if len(levels) != len(wires):
        raise QuditirError(
            f"the initial word has {counted(len(levels), 'level')}, "
            f"for {counted(len(wires), 'wire')}"
        )
    for level, wire in zip(levels, wires):
        if not 0 <= level < wire.dim:
            raise QuditirError(
                f"initial level {level} is out of range: {wire} has levels 0 to {wire.dim - 1}"
            )
    return levels


def _numbers(given: Any) -> Any:
    try:
        array = np.asarray(given)
    except ValueError:
        array = np.array(None)
    if array.dtype.kind not in "iufc":
        raise QuditirError("the initial state must be an array of numbers")
    return array


def _require_normalised(amplitudes: Any) -> None:
    flat = amplitudes.reshape(-1)
    pieces = (flat[at : at + 2**16].astype(np.complex128) for at in range(0, len(flat), 2**16))
    norm = sum(float(np.vdot(piece, piece).real) for piece in pieces) ** 0.5
    if not abs(norm - 1) <= _NORM_TOLERANCE:
        raise QuditirError(f"the initial state is not normalised: its norm is {norm:.9g}")


def _require_shape(array: Any, dims: tuple[int, ...]) -> None:
    if array.shape not in state_shapes(array, dims):
        size = prod(dims) if prod(dims) < 10**30 else "far more"
        raise QuditirError(
            f"the initial state has shape {array.shape}, and the program's "
            f"{counted(len(dims), 'wire')} need {size} amplitudes"
        )


def _from_qutip(ket: Any, sites: Mapping[Wire, Wire], engine: Engine) -> State:
    dims = tuple(wire.dim for wire in sites)
    check_qutip(ket, dims, state=True)
    require_memory(prod(dims) * np.dtype(np.complex128).itemsize, "the initial state")
    return _from_array(_numbers(dense(ket)), sites, engine)


def _from_sparse(vector: Any, sites: Mapping[Wire, Wire], engine: Engine) -> State:
    """Only the stored entries are read, since the whole vector may not fit in memory."""
    _require_shape(vector, tuple(wire.dim for wire in sites))
    entries = vector.tocoo(copy=True)
    entries.sum_duplicates()
    entries.eliminate_zeros()
    _require_normalised(_numbers(entries.data))
    found = entries.row.astype(np.int64) + entries.col  # one of the two is all zeros
    return _from_entries(found, entries.data, sites, engine.layout)


def _from_array(array: Any, sites: Mapping[Wire, Wire], engine: Engine) -> State:
    dims, layout = tuple(wire.dim for wire in sites), engine.layout
    _require_shape(array, dims)
    _require_normalised(array)
    occupied, (most, switches) = int(np.count_nonzero(array)), engine.capacity()
    if engine.kind == "dense" or (switches and occupied > most):
        state = DenseState.zeros(layout, engine.dtype)
        part(state.amplitudes, layout, sites)[...] = array.reshape(dims)
        return state
    require_memory(occupied * entry_bytes(layout), "the initial state")
    flat = array.reshape(-1)
    found = np.flatnonzero(flat)
    return _from_entries(found, flat[found], sites, layout)


def _from_entries(found: Any, amplitudes: Any, sites: Mapping[Wire, Wire], layout: Layout) -> State:
    """The state with these amplitudes, at the indices `found` of a flat array."""
    dims = tuple(wire.dim for wire in sites)
    levels = np.unravel_index(found, dims) if dims else ()
    keys = layout.pack(dict(zip(sites.values(), levels)), len(found))
    return SparseState(layout, keys, amplitudes.astype(np.complex128))


def part(amplitudes: Any, layout: Layout, sites: Mapping[Wire, Wire]) -> Any:
    """A view with one axis for each wire at its site, and every other site at level 0."""
    steps = [layout.strides[site] * amplitudes.itemsize for site in sites.values()]
    return np.lib.stride_tricks.as_strided(amplitudes, [wire.dim for wire in sites], steps)
