"""Verification circuits: they write a Boolean function of some wires' levels on an auxiliary.

Each returns a list of GCX and X gates. The auxiliary must start at level 0; it ends at 1 where
the function holds and at 0 elsewhere. The same gates in reverse order undo the circuit.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

from quditir.diagnostics import QuditirError
from quditir.ir.operations import Gate
from quditir.ir.wires import Control, Wire

Input = tuple[Wire, int]


class Test(NamedTuple):
    """The condition that `wire` is at one of `levels`."""

    wire: Wire
    levels: tuple[int, ...]

    @property
    def others(self) -> tuple[int, ...]:
        return tuple(level for level in range(self.wire.dim) if level not in self.levels)


def gcx(control: Input, a: int, b: int, target: Wire) -> Gate:
    return Gate("x", (min(a, b), max(a, b)), target, None, (Control(*control),))


def swaps(wire: Wire, levels: Iterable[int], a: int, b: int, target: Wire) -> list[Gate]:
    """Swap levels a and b of `target` when `wire` is at any of `levels`."""
    return [gcx((wire, level), a, b, target) for level in levels]


def and_gate(inputs: Sequence[tuple[Wire, Collection[int]]], aux: Wire) -> list[Gate]:
    """Gates that take `aux` from level 0 to level 1 where every input is in its set of levels.

    Each input is `(wire, levels)`. `aux` needs more levels than there are inputs.

    >>> builder = quditir.Builder()
    >>> a, b, flag = builder.qudits("q", 3, 3)
    >>> builder.append(*quditir.and_gate([(a, {1, 2}), (b, {0})], flag))
    >>> list(quditir.simulate(builder.build(), initial_state="200").probabilities([flag]))
    ['1']
    """
    _require(inputs, [aux], len(inputs) + 1)
    path = [0, *range(len(inputs), 0, -1)]
    steps = [
        swaps(wire, sorted(set(levels)), a, b, aux)
        for (wire, levels), a, b in zip(inputs, path, path[1:])
    ]
    return [gate for step in steps + steps[-2::-1] for gate in step]


def de_morgan_and(inputs: Sequence[tuple[Wire, Collection[int]]], aux: Wire) -> list[Gate]:
    """The function of `and_gate`, as the negated OR of each input being outside its set."""
    _require(inputs, [aux], 2)
    outside = [Test(wire, Test(wire, tuple(levels)).others) for wire, levels in inputs]
    if all(len(test.levels) == 1 for test in outside):
        gates = or_gate([(wire, level) for wire, (level,) in outside], aux)
    else:
        _require(inputs, [aux], len(inputs) + 1)
        gates = _or_chain(outside, 0, 1, range(len(inputs), 1, -1), aux)
    return [*gates, Gate("x", (0, 1), aux)]


def or_gate(inputs: Sequence[Input], aux: Wire) -> list[Gate]:
    """Gates that take `aux` from level 0 to level 1 where any input is at its level.

    Each input is `(wire, level)`. `aux` needs at least as many levels as there are inputs.
    With more levels than that, k inputs take 2k-1 GCX. With exactly k, the last two inputs share
    a Toffoli, for which one of them must have odd dimension; from four inputs on, even
    dimensions are served by nesting two smaller circuits.
    """
    tests = [Test(wire, (level,)) for wire, level in inputs]
    count = len(tests)
    _require(tests, [aux], count)
    if aux.dim > count:
        return _or_chain(tests, 0, 1, range(count, 1, -1), aux)
    odd = [entry for entry in inputs if entry[0].dim % 2]
    if odd:
        *outer, second = (entry for entry in inputs if entry is not odd[-1])
        parks = list(zip(outer, range(count - 1, 1, -1)))
        return [
            *(gcx(entry, 0, level, aux) for entry, level in parks),
            *_flip_if_either(second, odd[-1], aux),
            *(gcx(entry, 1, level, aux) for entry, level in reversed(parks)),
        ]
    if count < 4:
        raise QuditirError(f"an OR of {count} wires of even dimension needs {count + 1} levels")
    return [
        *_or_chain(tests[:2], 0, 2, [3], aux),
        *_or_chain(tests[2:], 0, 1, range(count - 1, 2, -1), aux),
        *_or_chain(tests[:2], 2, 1, [3], aux),
    ]


def _or_chain(
    tests: Sequence[Test], start: int, end: int, spare: Iterable[int], aux: Wire
) -> list[Gate]:
    """Move `aux` from `start` to `end` if any test holds; the first to hold parks it."""
    parks = list(zip(tests[:-1], spare))
    return [
        *(gate for test, level in parks for gate in swaps(*test, start, level, aux)),
        *swaps(*tests[-1], start, end, aux),
        *(gate for test, level in reversed(parks) for gate in swaps(*test, end, level, aux)),
    ]


def _flip_if_first_only(
    first: Input, second: Input, levels: Sequence[int], target: Wire
) -> tuple[list[Gate], list[int]]:
    """Flip `target` if `first` holds and `second` does not, given a last flip on the half returned.

    The other levels of `second` are paired up, which takes an odd dimension. `first` exchanges
    the halves, so two looks at one half then cover both.
    """
    others = Test(second[0], (second[1],)).others
    half = list(others[::2])
    exchange = [gcx(first, a, b, second[0]) for a, b in zip(half, others[1::2])]
    return [*exchange, *swaps(second[0], half, levels[0], levels[1], target), *exchange], half


def _flip_if_either(first: Input, second: Input, aux: Wire) -> list[Gate]:
    gates, half = _flip_if_first_only(first, second, (0, 1), aux)
    rest = Test(second[0], (*half, second[1])).others  # the complement is one gate shorter
    return [*gates, Gate("x", (0, 1), aux), *swaps(second[0], rest, 0, 1, aux)]


def combine_gate(source: Wire, result: Wire) -> list[Gate]:
    """OR the bit on `source`, which needs three levels and is left dirty, into that on `result`."""
    _require([(result, ())], [source], 3)
    return [
        Gate("x", (1, 2), source),
        gcx((result, 1), 1, 2, source),
        gcx((source, 2), 0, 1, result),
    ]


def wide_or_gate(inputs: Sequence[Input], auxiliaries: Sequence[Wire]) -> list[Gate]:
    """`or_gate` for more inputs than one auxiliary takes. The last auxiliary gets the result."""
    _require([(wire, (level,)) for wire, level in inputs], auxiliaries, 2)
    used = auxiliaries[-len(inputs) :]
    cuts = [len(inputs) * n // len(used) for n in range(len(used) + 1)]
    gates = [g for aux, a, b in zip(used, cuts, cuts[1:]) for g in or_gate(inputs[a:b], aux)]
    return gates + [gate for aux in used[:-1] for gate in combine_gate(aux, used[-1])]


def toffoli_gate(
    first: Input, second: Input, levels: Sequence[int], target: Wire, aux: Wire | None = None
) -> list[Gate]:
    """Swap two levels of `target`, in any state, when both inputs are at their levels.

    It takes 2d-1 GCX if an input has odd dimension d. Otherwise it takes 5, and a clean
    auxiliary of three levels: on wires of even dimension every GCX is an even permutation.
    """
    inputs = [(first[0], (first[1],)), (second[0], (second[1],)), (target, levels)]
    _require(inputs, [aux] if aux else [], 3, optional=True)
    if aux is not None:
        steps = [gcx(first, 0, 1, aux), gcx(second, 1, 2, aux)]
        return [*steps, gcx((aux, 2), levels[0], levels[1], target), *steps[::-1]]
    second, first = sorted((second, first), key=lambda e: (e[0].dim % 2 == 0, e[0].dim))
    if second[0].dim % 2 == 0:
        raise QuditirError("a Toffoli whose controls both have even dimension needs an auxiliary")
    gates, half = _flip_if_first_only(first, second, levels, target)
    a, b = levels
    return [gcx(first, a, b, target), *gates, *swaps(second[0], half, a, b, target)]


def _require(
    inputs: Sequence[tuple[Wire, Collection[int]]],
    auxiliaries: Sequence[Wire],
    dim: int,
    optional: bool = False,
) -> None:
    wires = [*(wire for wire, _ in inputs), *auxiliaries]
    if not inputs or not (auxiliaries or optional) or len(set(wires)) < len(wires):
        raise QuditirError("a verification circuit needs inputs and an auxiliary, all distinct")
    for wire, levels in inputs:
        if any(not 0 <= level < wire.dim for level in levels):
            raise QuditirError(f"a level is out of range: {wire} has levels 0 to {wire.dim - 1}")
    for aux in auxiliaries:
        if aux.dim < dim:
            raise QuditirError(f"the auxiliary {aux} needs {dim} levels, and has {aux.dim}")
