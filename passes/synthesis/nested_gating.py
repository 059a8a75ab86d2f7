"""The construction of `default`: tests nested along a tree of terms, as the cost model directs.

`docs/constructions.md` explains each circuit.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import inf, pi

from quditir.diagnostics import QuditirError
from quditir.ir.gates import ROTATIONS
from quditir.ir.operations import (
    Evolve,
    Gate,
    Generator,
    Ladder,
    Mux,
    Operation,
    QuditGate,
    Unitary,
    inverted,
)
from quditir.ir.wires import Control, Wire
from quditir.passes.synthesis.auxiliaries import Budget, Unit, kept
from quditir.passes.synthesis.controlled import (
    gated_rotations,
    lower_controlled,
    move_if,
    two_qudit_count,
)
from quditir.passes.synthesis.flag_gating import flagged_unit
from quditir.passes.synthesis.gating_costs import CostModel, Move, Shape, State
from quditir.passes.synthesis.parity import add_parity, term_runs, to_z_basis
from quditir.passes.synthesis.promises import reachable_words
from quditir.passes.synthesis.short_ladders import (
    ShortLadder,
    WordSet,
    around_table,
    mux_words,
    short_ladder,
)
from quditir.passes.synthesis.term_trees import Check, Node, as_rotations, term_tree, word_by_word
from quditir.passes.synthesis.verification import Test, gcx

_SHORTEST_PIECE = 8  # rotations, for a piece of a ladder to be worth its own auxiliary
_SMALL_RUN = 64  # control words in all


@dataclass(frozen=True)
class _Context:
    """Where the construction stands on the way down the tree."""

    spare: tuple[Wire, ...]
    flag: Control | None = None  # the newest auxiliary, and its live level
    used: int = 0  # its levels that can be occupied
    waiting: tuple[Test, ...] = ()
    made: tuple[Test, ...] = ()  # every test that was not left out
    parity: Generator | None = None  # the factor whose wire holds the parity so far

    @property
    def remaining(self) -> tuple[Test, ...]:
        return self.waiting + ((Test(self.flag.wire, (self.flag.level,)),) if self.flag else ())


class NestedGating:
    """Plans runs of operations within a budget, whose `dim` is set."""

    def __init__(self, budget: Budget, spread: int, neighbours: int | None) -> None:
        assert budget.dim is not None
        self._budget, self._dim, self._neighbours = budget, max(budget.dim, 2), neighbours
        self._helpers = spread - 1 if self._dim > 2 else 0
        self._models: dict[int, CostModel] = {}

    def plan(self, run: Sequence[Operation]) -> Iterator[Unit]:
        for piece in term_runs([_as_evolve(op) or op for top in run for op in _gated_pieces(top)]):
            try:
                if isinstance(piece, list):
                    yield self._terms_unit(piece)
                elif isinstance(piece, Gate) and len(piece.wires) > 2:
                    yield self._gate_unit(piece)
                else:
                    yield kept(piece)
            except QuditirError as error:
                raise error.located(
                    (piece[0] if isinstance(piece, list) else piece).location
                ) from None

    def _model(self, dim: int) -> CostModel:
        return self._models.setdefault(dim, CostModel(dim))

    def _cheapest(self, tree: Node, reserved: int = 0) -> tuple[float, int, int]:
        """The least cost, and the fewest auxiliaries and levels that reach it."""
        shapes: dict[int, Shape] = {}

        def cost(count: int, dim: int) -> float:
            shapes[dim] = shapes.get(dim) or self._model(dim).shape(tree)
            return self._model(dim).cost(shapes[dim], State(count))

        tests = self._model(self._dim).shape(tree).tests
        count = tests if self._budget.count is None else min(tests, self._budget.count - reserved)
        dim = min(self._dim, tests + 2)
        least = cost(count, dim)
        while count and cost(count - 1, dim) == least:
            count -= 1
        while dim > 2 and cost(count, dim - 1) == least:
            dim -= 1
        return least, count, dim

    def _terms_unit(self, run: Sequence[Evolve]) -> Unit:
        terms = as_rotations(run)
        if not terms:
            return Unit(run, lambda _: [])
        trees = [term_tree(terms)]
        longest, listed = max(_ladder_sizes(trees[0])), sum(len(op.table) for op in terms)
        if sum(_ladder_sizes(trees[0])) > 3 * listed:
            trees.append(term_tree(word_by_word(terms)))
        helpers = min(self._helpers, longest // _SHORTEST_PIECE - 1)
        helpers = max(
            0, helpers if self._budget.count is None else min(helpers, self._budget.count - 1)
        )
        tree = min(trees, key=lambda tree: self._cheapest(tree, helpers)[0])
        _, count, dim = self._cheapest(tree, helpers)

        def build(aux: Sequence[Wire]) -> list[Gate]:
            circuit = _Circuit(self._model(dim), aux[count:], self._neighbours)
            return circuit.node(tree, State(count), _Context(tuple(aux[:count])))

        unit = Unit(run, build, count + helpers, max(dim, 3 * bool(helpers)))
        small = listed <= _SMALL_RUN and len(run[0].wires) <= 8 and not helpers
        return min([unit, *self._rivals(run)], key=_count) if small else unit

    def _rivals(self, run: Sequence[Evolve]) -> list[Unit]:
        """The paper's construction, which on a few words can come out a gate or two ahead."""
        if any(wire.dim > 8 for wire in run[0].wires):
            return []
        unit = flagged_unit(run, self._budget)
        return [unit] if self._budget.allows(unit.count, unit.dim) else []

    def _gate_unit(self, gate: Gate) -> Unit:
        word = gate.controls
        if gate.name == "phase":
            word += (Control(gate.targets[0], gate.levels[0]),)
        tree = Node((), tuple(Check(Test(wire, (level,))) for wire, level in word))
        cost, count, dim = self._cheapest(tree)
        if cost == inf or (len(word) <= 4 and two_qudit_count(lower_controlled(gate)) <= cost + 1):
            return kept(gate)

        def build(aux: Sequence[Wire]) -> list[Gate]:
            circuit = _Circuit(self._model(dim), (), None, gate)
            return circuit.node(tree, State(count), _Context(tuple(aux)))

        return Unit([gate], build, count, dim)


def _gated_pieces(op: Operation) -> Sequence[Operation]:
    """A matrix gains from auxiliaries only through its controls."""
    if isinstance(op, QuditGate | Unitary) and len(op.controls) > 1:
        from quditir.passes.synthesis.matrix_operations import decomposed

        return decomposed(op)
    return [op]


def _as_evolve(op: Operation) -> Evolve | None:
    if isinstance(op, Gate) and op.name in ROTATIONS and op.controls:
        table = ((tuple(level for _, level in op.controls), op.angles[0]),)
        op = Mux(op.name, op.levels, op.targets[0], op.control_wires, table, location=op.location)
    return op.as_evolve() if isinstance(op, Mux) and not isinstance(op, Ladder) else None


def _ladder_sizes(node: Node) -> list[int]:
    return [node.term.words] if node.term else [n for c in node.children for n in _ladder_sizes(c)]


def _count(unit: Unit) -> int:
    """The two-qudit gates of a unit, with one for each word that a mux of it can meet."""
    ops = list(unit.build([Wire("", at, unit.dim) for at in range(unit.count)]))
    muxes = (op for op in ops if isinstance(op, Mux) and op.controls)
    words = sum(short_ladder(mux, mux_words(mux)).cost for mux in muxes)
    return words + two_qudit_count([op for op in ops if isinstance(op, Gate)])


@dataclass(frozen=True)
class _Circuit:
    model: CostModel
    helpers: Sequence[Wire]  # auxiliaries that take pieces of long ladders
    neighbours: int | None
    gate: Gate | None = None  # what a leaf with no term applies

    def node(self, node: Node, state: State, context: _Context) -> list[Gate]:
        shape = self.model.shape(node)
        at, state = self.model.enter(shape, state)
        tests = [*(test for test, _ in node.checks), *filter(None, [node.last])]
        context = _with_tests(context, tests[:at])
        # A lone rotation that stays on its own wire needs no change of basis.
        lone = node.term is not None and len(node.term.op.factors) == len(node.factors) == 1
        gating: list[Gate] = []
        turns, context = _opened(() if lone else node.factors, context)
        while True:
            _, move, state = self.model.choose(shape, at, state)
            if move in (Move.WAIT, Move.SKIP):
                context = _with_tests(context, tests[at : at + (move is Move.WAIT)])
                at += 1
            elif move in (Move.SAME_AUX, Move.NEXT_AUX):
                gates, context = _tested(context, move is Move.NEXT_AUX)
                gating += gates
            else:
                break
        if lone and move is not Move.ON_LINK:
            turns, context = _opened(node.factors, context)
        if move is Move.DESCEND:
            inner = [gate for child in node.children for gate in self.node(child, state, context)]
        else:
            inner = self._leaf(node, move, context)
        return [*gating, *turns, *inner, *inverted(turns), *inverted(gating)]

    def _leaf(self, node: Node, move: Move, context: _Context) -> list[Gate]:
        if node.term is None:
            assert self.gate and context.flag
            if self.gate.angle is None:
                return lower_controlled(replace(self.gate, controls=(context.flag,)))
            return [Gate("phase", (context.flag.level,), context.flag.wire, self.gate.angle)]
        op = node.term.op
        axis, levels, wire = op.factors[-1]
        mux = Mux(
            "rz" if context.parity else "r" + axis.lower(), levels, wire, op.controls, op.table
        )
        reachable = _reachable(op, context.made)
        if not reachable.words:
            return []
        ladder = short_ladder(mux, reachable, self.neighbours)
        if move is Move.ON_LINK:
            if not context.remaining:
                return self._spread(ladder, mux)
            return gated_rotations(context.remaining, mux, partial(ladder.opened, mux))
        assert context.flag
        (aux, live), fresh = context.flag, context.used
        if move is Move.ON_PARTNER:
            pair, entry = (live, fresh), [gcx((wire, levels[1]), live, fresh, aux)]
        else:
            pair = fresh, fresh + 1
            entry = [gcx((wire, level), live, side, aux) for level, side in zip(levels, pair)]
        return [*entry, *self._spread(ladder, replace(mux, levels=pair, target=aux)), *entry[::-1]]

    def _spread(self, ladder: ShortLadder, mux: Mux) -> list[Gate]:
        """The ladder, with pieces of it on copies of its level pair, where they run together."""
        helpers = self.helpers[: max(0, len(ladder.walk) // _SHORTEST_PIECE - 1)]
        if not helpers:
            return ladder.gates(mux)
        gates = (
            []
            if mux.name == "rz"
            else _turned(Generator(mux.name[1].upper(), mux.levels, mux.target))
        )
        gates += [
            gcx((mux.target, n), 0, side, aux)
            for aux in helpers
            for side, n in enumerate(mux.levels, 1)
        ]
        own = replace(mux, name="rz")
        muxes = [own, *(replace(own, levels=(1, 2), target=aux) for aux in helpers)]
        pieces = (g for piece, on in zip(ladder.pieces(len(muxes)), muxes) for g in piece.gates(on))
        return [*gates, *pieces, *inverted(gates)]


def _turned(factor: Generator) -> list[Gate]:
    if factor.axis == "X":  # a rotation can merge with its neighbours, where a Hadamard cannot
        return [Gate("ry", factor.levels, factor.wire, -pi / 2)]
    return to_z_basis(factor)


def _opened(factors: Sequence[Generator], context: _Context) -> tuple[list[Gate], _Context]:
    """Turn each factor to Z, and pass the parity along to it."""
    gates, holder = [], context.parity
    for factor in factors:
        gates += _turned(factor) + ([add_parity(holder, factor)] if holder else [])
        holder = factor
    return gates, replace(context, parity=holder)


def _with_tests(context: _Context, tests: Sequence[Test]) -> _Context:
    return replace(context, waiting=(*context.waiting, *tests), made=(*context.made, *tests))


def _tested(context: _Context, on_next: bool) -> tuple[list[Gate], _Context]:
    """Make the waiting tests, on a fresh level of the newest auxiliary or of the next."""
    tests = context.waiting
    if on_next:
        tests = context.remaining
        context = replace(
            context, flag=Control(context.spare[0], 0), spare=context.spare[1:], used=1
        )
    assert context.flag
    gates, flag = move_if(tests, context.flag, context.used)
    return gates, replace(context, flag=flag, used=context.used + 1, waiting=())


def _reachable(op: Evolve, tests: Sequence[Test]) -> WordSet:
    """The control words of the states that pass `tests` and lie in every factor's level pair."""
    allowed: dict[Wire, Sequence[int]] = {wire: range(wire.dim) for wire in op.controls}
    allowed |= dict(tests) | {wire: sorted(levels) for _, levels, wire in op.factors}
    if op.closed or op.given:
        return WordSet(reachable_words(op, allowed), ((),) * len(op.controls))
    return around_table([word for word, _ in op.table], [allowed[wire] for wire in op.controls])
