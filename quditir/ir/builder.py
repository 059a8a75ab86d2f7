"""Building programs from Python."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from operator import index
from typing import Any

from quditir.diagnostics import QuditirError
from quditir.ir.angles import Expr, as_angle, parameter
from quditir.ir.checker import check
from quditir.ir.constraints import AtZero, Constraint
from quditir.ir.observables import Factor, Observable, Operator
from quditir.ir.operations import (
    Call,
    Evolve,
    Gate,
    Generator,
    Mux,
    Operation,
    Prepare,
    QuditGate,
    Repeat,
    Table,
    Unitary,
)
from quditir.ir.operations.hardware import LightShift, MolmerSorensen, Pulse, QuditCZ
from quditir.ir.operations.matrices import fits_one_wire
from quditir.ir.operations.modified import controlled_body, inverted_body
from quditir.ir.program import Definition, Param, Program
from quditir.ir.qudit_gates import QUDIT_GATES
from quditir.ir.rules import register_problems
from quditir.ir.wires import Control, Register, Wire

OneOrMore = Wire | Sequence[Wire]
Controls = Mapping[Wire, int] | None
Pair = Sequence[int]


class CircuitBuilder:
    """Collects declarations and operations. `quditir.Builder` adds those of gauge theory."""

    def __init__(self) -> None:
        self._registers: list[Register] = []
        self._classical: list[Register] = []
        self._params: list[Param] = []
        self._definitions: list[Definition] = []
        self._observables: list[Observable] = []
        self._vertices: list[Constraint] = []
        self._body: list[Operation] = []

    def build(self) -> Program:
        """Check all that was added, and return the program."""
        program = Program(
            tuple(self._registers),
            tuple(self._body),
            tuple(self._params),
            tuple(self._definitions),
            tuple(self._observables),
            tuple(self._vertices),
            classical=tuple(self._classical),
        )
        check(program)
        return program

    def param(self, name: str, default: float | None = None) -> Expr:
        """Declare a parameter, and return it for use in angles."""
        self._params.append(Param(name, None if default is None else float(default)))
        return parameter(name)

    def qudit(self, name: str, dim: int, *, aux: bool = False) -> Wire:
        """Declare a wire of `dim` levels. An auxiliary starts and must end at level 0."""
        return self._declare(Register(name, _whole(dim), None, aux))[0]

    def qudits(self, name: str, dim: int, size: int, *, aux: bool = False) -> tuple[Wire, ...]:
        """Declare a register of `size` wires, and return them."""
        return self._declare(Register(name, _whole(dim), _whole(size), aux))

    def _declare(self, register: Register) -> tuple[Wire, ...]:
        if problems := list(register_problems(register, 0)):
            raise QuditirError(problems[0].message)
        self._registers.append(register)
        return register.wires

    def promise(self, *constraints: Constraint) -> None:
        """Add promises about the input, taken from the `promises` of a program or an operation."""
        self._vertices += constraints

    def promise_zero(self, *wires: Wire) -> None:
        """Promise that these wires start at level 0. A run from another state is refused."""
        self._vertices.append(Constraint(AtZero(), as_wires(wires)))

    def observe(self, name: str, operator: Operator) -> None:
        """Have every run report the expectation of `operator`."""
        self._observables.append(Observable(name, Operator.of(operator).terms))

    def append(self, *operations: Operation) -> None:
        """Append operations that are already made, such as your own."""
        self._body.extend(operations)

    def gate(
        self,
        name: str,
        levels: Pair,
        wire: OneOrMore | None,
        angle: Any = None,
        ctrl: Controls = None,
    ) -> None:
        """Append any elementary gate by name, on one wire or on each wire of a register."""
        turn = None if angle is None else as_angle(angle)
        for target in [None] if wire is None else _one_or_more(wire):
            self.append(Gate(name, as_levels(levels), target, turn, _controls(ctrl)))

    def x(self, levels: Pair, wire: OneOrMore, ctrl: Controls = None) -> None:
        """Swap two levels. `ctrl` maps each control wire to the level that it must have."""
        self.gate("x", levels, wire, None, ctrl)

    def z(self, levels: Pair, wire: OneOrMore, ctrl: Controls = None) -> None:
        """Multiply the second of two levels by -1."""
        self.gate("z", levels, wire, None, ctrl)

    def h(self, levels: Pair, wire: OneOrMore, ctrl: Controls = None) -> None:
        """The Hadamard gate on two levels."""
        self.gate("h", levels, wire, None, ctrl)

    def rx(self, levels: Pair, angle: Any, wire: OneOrMore, ctrl: Controls = None) -> None:
        """Rotate two levels about X."""
        self.gate("rx", levels, wire, angle, ctrl)

    def ry(self, levels: Pair, angle: Any, wire: OneOrMore, ctrl: Controls = None) -> None:
        """Rotate two levels about Y."""
        self.gate("ry", levels, wire, angle, ctrl)

    def rz(self, levels: Pair, angle: Any, wire: OneOrMore, ctrl: Controls = None) -> None:
        """Rotate two levels about Z."""
        self.gate("rz", levels, wire, angle, ctrl)

    def phase(self, level: int, angle: Any, wire: OneOrMore, ctrl: Controls = None) -> None:
        """Multiply one level by `exp(i angle)`."""
        self.gate("phase", (level,), wire, angle, ctrl)

    def gphase(self, angle: Any, ctrl: Controls = None) -> None:
        """Multiply the state by `exp(i angle)`."""
        self.gate("gphase", (), None, angle, ctrl)

    def mux(
        self,
        rotation: str,
        levels: Pair,
        wire: Wire,
        ctrl: Sequence[Wire],
        angles: Mapping[Any, Any],
        *,
        closed: bool = False,
    ) -> None:
        """Rotate two levels of `wire` by an angle that depends on the levels of the wires `ctrl`.

        `rotation` is "rx", "ry" or "rz". `angles` maps words of `ctrl` to angles. Any other word
        has the angle 0, or is promised never to occur if `closed`.

        >>> builder = quditir.Builder()
        >>> a, b = builder.qudits("q", 3, 2)
        >>> builder.mux("ry", (0, 1), b, [a], {2: numpy.pi})
        >>> list(quditir.simulate(builder.build(), initial_state="20").probabilities())
        ['21']
        """
        (target,) = as_wires([wire])
        self.append(
            Mux(rotation, as_levels(levels), target, as_wires(ctrl), _table(angles), closed)
        )

    def evolve(
        self,
        time: Any,
        generators: Iterable[tuple[str, Pair, Wire]],
        ctrl: Sequence[Wire] = (),
        weights: Mapping[Any, Any] | None = None,
        *,
        closed: bool = False,
    ) -> None:
        """Apply `exp(-i time w G)`, where G is the product of `generators`.

        Each generator is given as `("X", (0, 1), wire)`. `weights` maps words of the wires `ctrl`
        to the weight w, which is 1 if there are no such wires. `closed` is as for `mux`.
        """
        factors = tuple(Generator(a, as_levels(pair), *as_wires([w])) for a, pair, w in generators)
        table = _table({(): 1} if weights is None else weights)
        self.append(Evolve(as_angle(time), factors, as_wires(ctrl), table, closed))

    def qudit_gate(
        self, name: str, *wires: OneOrMore, power: int = 1, ctrl: Controls = None
    ) -> None:
        """Append `shift`, `clock`, `fourier`, `csum` or `swap`; the first three take a register."""
        operands = tuple(wire for given in wires for wire in _one_or_more(given))
        on_each = len(wires) == 1 and name in QUDIT_GATES and QUDIT_GATES[name].wires == 1
        for own in zip(operands) if on_each else [operands]:
            self.append(QuditGate(own, name, _whole(power), controls=_controls(ctrl)))

    def ms(self, angle: Any, first: Wire, second: Wire) -> None:
        """Append a Mølmer-Sørensen gate on levels 0 and 1 of two wires."""
        self.append(MolmerSorensen(as_wires([first, second]), (as_angle(angle),)))

    def ls(self, angle: Any, first: Wire, second: Wire) -> None:
        """Append a light shift: the phase `-angle` where the two wires are at the same level."""
        self.append(LightShift(as_wires([first, second]), (as_angle(angle),)))

    def cz(self, first: Wire, second: Wire, *, power: Any = 1) -> None:
        """Append a power of the qudit CZ."""
        self.append(QuditCZ(as_wires([first, second]), (as_angle(power),)))

    def rxy(self, levels: Pair, angle: Any, phase: Any, wire: OneOrMore) -> None:
        """Append a rotation about the axis `cos(phase) X + sin(phase) Y`."""
        for each in _one_or_more(wire):
            self.append(Pulse((each,), (as_angle(angle), as_angle(phase)), as_levels(levels)))

    def unitary(self, matrix: Any, wires: Sequence[Wire], ctrl: Controls = None) -> None:
        """Append a matrix over `wires`, the first most significant.

        A matrix for one wire, given a whole register, applies to each of its wires.
        """
        operands = as_wires(wires)
        on_each = self._is_register(operands) and fits_one_wire(matrix, operands[0])
        for own in zip(operands) if on_each else [operands]:
            self.append(Unitary.of(matrix, own, _controls(ctrl)))

    def _is_register(self, wires: tuple[Wire, ...]) -> bool:
        named = (r for r in self._registers if wires and r.name == wires[0].name)
        return any(r.size == len(wires) and r.wires == wires for r in named)

    def prepare(self, state: Any, wires: Sequence[Wire]) -> None:
        """Take `wires`, which must all be at level 0, to `state`."""
        self.append(Prepare.of(state, as_wires(wires)))

    def call(
        self,
        name: str,
        wires: Sequence[Wire],
        angles: Sequence[Any] = (),
        *,
        inverted: bool = False,
        ctrl: Controls = None,
    ) -> None:
        """Call a subroutine of `define`: backwards if `inverted`, and only where `ctrl` holds."""
        args, operands = tuple(map(as_angle, angles)), as_wires(wires)
        takes_one = any(d.name == name and len(d.wires) == 1 for d in self._definitions)
        for own in zip(operands) if takes_one and self._is_register(operands) else [operands]:
            self.append(Call(name, args, own, inverted=inverted, controls=_controls(ctrl)))

    @contextmanager
    def inverted(self) -> Iterator[None]:
        """Append the inverse of what is appended inside the `with` block, as `inv` does."""
        with self._block() as body:
            yield
        self.append(*inverted_body(body))

    @contextmanager
    def controlled(self, ctrl: Mapping[Wire, int]) -> Iterator[None]:
        """Apply what is appended inside the `with` block only where each wire has its level."""
        with self._block() as body:
            yield
        self.append(*controlled_body(body, _controls(ctrl)))

    @contextmanager
    def repeat(self, count: int) -> Iterator[None]:
        """Repeat what is appended inside the `with` block."""
        with self._block() as body:
            yield
        self.append(Repeat(_whole(count), tuple(body)))

    @contextmanager
    def define(
        self, name: str, dims: Mapping[str, int], params: Sequence[str] = ()
    ) -> Iterator[tuple[Any, ...]]:
        """Make a subroutine of the `with` block, which receives its wires and then its angles.

        `dims` maps the name of each wire to its dimension, and `params` names the angles.

        >>> builder = quditir.Builder()
        >>> with builder.define("turn", {"target": 3}, ["angle"]) as (target, angle):
        ...     builder.ry((0, 2), angle, target)
        >>> builder.call("turn", [builder.qudit("q", 3)], [numpy.pi])
        >>> list(quditir.simulate(builder.build()).probabilities())
        ['2']
        """
        registers = tuple(Register(wire, _whole(dim)) for wire, dim in dims.items())
        with self._block() as body:
            yield (*(register.wires[0] for register in registers), *map(parameter, params))
        self._definitions.append(Definition(name, tuple(params), registers, tuple(body)))

    @contextmanager
    def _block(self) -> Iterator[list[Operation]]:
        outer, self._body = self._body, []
        try:
            yield self._body
        finally:
            self._body = outer


def projector(level: int, wire: Wire) -> Operator:
    """The projector on one level of `wire`, for an observable."""
    return Operator.of(Factor("P", as_levels([level]), as_wires([wire])))


def generator(axis: str, levels: Pair, wire: Wire) -> Operator:
    """The `X`, `Y` or `Z` generator on a level pair of `wire`, for an observable."""
    return Operator.of(Factor(axis, as_levels(levels), as_wires([wire])))


def _whole(value: Any) -> int:
    try:
        return int(index(value))
    except TypeError:
        raise QuditirError(f"expected a whole number, not {value!r:.60}") from None


def as_levels(levels: Any) -> tuple[int, ...]:
    return tuple(map(_whole, levels if isinstance(levels, Iterable) else [levels]))


def as_wires(wires: Wire | Iterable[Wire]) -> tuple[Wire, ...]:
    result = (wires,) if isinstance(wires, Wire) else tuple(wires)
    for wire in result:
        if not isinstance(wire, Wire):
            raise QuditirError(f"expected one wire, not {wire!r:.80}")
    return result


def _controls(ctrl: Controls) -> tuple[Control, ...]:
    return tuple(map(Control, as_wires(ctrl), as_levels(ctrl.values()))) if ctrl else ()


def _table(entries: Mapping[Any, Any]) -> Table:
    return tuple((as_levels(word), as_angle(angle)) for word, angle in entries.items())


def _one_or_more(given: Any) -> tuple[Wire, ...]:
    return as_wires(given if isinstance(given, tuple | list) and given else [given])
