"""Angles: plain floats, or small expression trees over parameters.

Trees keep the form they were written in, so `sqrt(3)/2` stays exact and prints back as it is.
Passes work on `linear` forms instead: numbers times a few shared expressions.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache, reduce
from typing import Any, TypeAlias

from quditir import limits
from quditir.diagnostics import QuditirError
from quditir.ir.names import spelled_parameter
from quditir.ir.query_error import query_error

FUNCTIONS: dict[str, Callable[[float], float]] = {
    name: getattr(math, name)
    for name in ("sqrt", "sin", "cos", "tan", "asin", "acos", "atan", "exp", "log")
}
QUERY_ERROR = "query_error"  # the one function of several arguments
_LARGE = 1e3  # radians
_PRODUCTS = ("*", "/")
_OPERATORS: dict[str, Callable[..., float]] = {
    "pi": lambda: math.pi,
    "+": lambda *terms: math.fsum(terms),
    "*": lambda a, b: a * b,
    "/": lambda a, b: a / b,
    "**": math.pow,
    "neg": lambda a: -a,
    QUERY_ERROR: query_error,
    **FUNCTIONS,
}


class Expr:
    """An angle that depends on parameters. It is immutable.

    `Builder.param` returns one. Combine it with numbers and other parameters by `+ - * / **`.

    >>> t = quditir.Builder().param("t")
    >>> sorted((2 * t + 1).params)
    ['t']
    """

    __slots__ = ("_depth", "_hash", "_size", "args", "name", "op", "params")
    __array_ufunc__ = None  # so that a numpy scalar defers to our operators

    def __init__(self, op: str, args: tuple[Angle, ...] = (), name: str = "") -> None:
        self.op, self.args, self.name = op, args, name
        self.params: frozenset[str] = frozenset([name]) if name else frozenset()
        self._size: int = 1
        self._depth: int = 1
        for arg in args:
            if isinstance(arg, Expr):
                self.params = self.params | arg.params if self.params else arg.params
                self._size += arg._size
                self._depth = max(self._depth, arg._depth + 1)
        if self._size > limits.EXPRESSION_SIZE or self._depth > limits.EXPRESSION_DEPTH:
            raise QuditirError(
                f"expression is past the limit of {limits.EXPRESSION_SIZE} operations, "
                f"{limits.EXPRESSION_DEPTH} deep"
            )
        self._hash = hash((op, args, name))

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return self is other or (
            isinstance(other, Expr)
            and self._hash == other._hash
            and (self.op, self.name, self.args) == (other.op, other.name, other.args)
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return Expr, (self.op, self.args, self.name)  # string hashes differ between processes

    def __repr__(self) -> str:
        return format_angle(self)

    def __neg__(self) -> Angle:
        if self.op == "neg":
            return self.args[0]
        if self.op in _PRODUCTS:  # the sign goes where the parser puts it, on the first factor
            return Expr(self.op, (-self.args[0], self.args[1]))
        return Expr("neg", (self,))

    def __add__(self, other: Angle) -> Angle:
        return NotImplemented if _defers(other) else total([self, as_angle(other)])

    def __radd__(self, other: float) -> Angle:
        return total([as_angle(other), self])

    def __sub__(self, other: Angle) -> Angle:
        return NotImplemented if _defers(other) else total([self, -as_angle(other)])

    def __rsub__(self, other: float) -> Angle:
        return total([as_angle(other), -self])

    def __mul__(self, other: Angle) -> Expr:
        return NotImplemented if _defers(other) else Expr("*", (self, as_angle(other)))

    def __rmul__(self, other: float) -> Expr:
        return Expr("*", (as_angle(other), self))

    def __truediv__(self, other: Angle) -> Expr:
        return Expr("/", (self, as_angle(other)))

    def __rtruediv__(self, other: float) -> Expr:
        return Expr("/", (as_angle(other), self))

    def __pow__(self, other: Angle) -> Expr:
        return Expr("**", (self, as_angle(other)))

    def __rpow__(self, other: float) -> Expr:
        return Expr("**", (as_angle(other), self))


Angle: TypeAlias = float | Expr
Linear: TypeAlias = Mapping[Expr | None, float]  # None keys the constant part

PI = Expr("pi")


def _defers(other: object) -> bool:
    """Whether `other` is an observable's operator, which does the arithmetic itself."""
    return hasattr(other, "terms")


def parameter(name: str) -> Expr:
    return Expr("param", name=name)


def as_angle(value: Any) -> Angle:
    """Take a number, an `Expr` or a sympy expression as an angle."""
    if isinstance(value, Expr):
        return value
    if hasattr(value, "free_symbols"):
        return from_sympy(value)
    if not isinstance(value, str | complex):
        try:
            return float(value)
        except (TypeError, ValueError, OverflowError):
            pass
    raise QuditirError(f"an angle must be a real number or an expression, not {value!r:.60}")


def from_sympy(value: Any) -> Angle:
    """A sympy expression as an angle. It is read by its attributes, so sympy is not imported."""
    kind = type(value).__name__
    if kind == "Pi":
        return PI
    if value.is_Symbol:
        return parameter(value.name)
    if value.is_Rational and not value.is_Integer:
        return Expr("/", (float(value.p), float(value.q)))
    if not value.args and value.is_real:
        return float(value)
    args = [from_sympy(arg) for arg in value.args]
    if value.is_Add:
        return total(args)
    if value.is_Mul:
        return reduce(lambda a, b: Expr("*", (a, b)), args)
    if value.is_Pow:
        is_root = type(value.exp).__name__ == "Half"
        return Expr("sqrt", (args[0],)) if is_root else Expr("**", tuple(args))
    if kind in FUNCTIONS:
        return Expr(kind, tuple(args))
    raise QuditirError(f"cannot use {value} in an angle: only real arithmetic is supported")


def total(terms: Iterable[Angle]) -> Angle:
    """The sum of `terms` as one flat node, so that long sums stay shallow."""
    first, *rest = terms
    if not rest:
        return first
    head = first.args if isinstance(first, Expr) and first.op == "+" else (first,)
    return Expr("+", (*head, *rest))


def params_of(angle: Angle) -> frozenset[str]:
    return angle.params if isinstance(angle, Expr) else frozenset()


def format_version(angles: Iterable[Angle]) -> int:
    """The lowest version of `.qir` that has all the functions in `angles`."""
    level = {angle for angle in angles if isinstance(angle, Expr)}
    while level:
        if any(expr.op == QUERY_ERROR for expr in level):
            return 2
        level = {arg for expr in level for arg in expr.args if isinstance(arg, Expr)}
    return 1


def evaluate(angle: Angle, values: Mapping[str, float]) -> float:
    """The value of `angle`; NaN where it overflows or is undefined."""
    if not isinstance(angle, Expr):
        return angle
    if angle.name:
        return values[angle.name]
    args = [evaluate(arg, values) for arg in angle.args]
    try:
        return _OPERATORS[angle.op](*args) if all(map(math.isfinite, args)) else math.nan
    except (ArithmeticError, ValueError):
        return math.nan


def finite_value(angle: Angle, values: Mapping[str, float]) -> float:
    """The value of `angle`, which must be finite."""
    value = evaluate(angle, values)
    if not math.isfinite(value):
        given = ", ".join(f"{name} = {values[name]:g}" for name in sorted(params_of(angle)))
        raise QuditirError(
            f"the angle {format_angle(angle):.80} is not finite{' for ' + given if given else ''}"
        )
    return value


def substitute(angle: Angle, values: Mapping[str, Angle]) -> Angle:
    if not isinstance(angle, Expr) or angle.params.isdisjoint(values):
        return angle
    if angle.name:
        return values[angle.name]
    args = tuple(substitute(arg, values) for arg in angle.args)
    if angle.op == "neg":
        return -args[0]
    return total(args) if angle.op == "+" else Expr(angle.op, args)


def linear(angle: Angle) -> Linear:
    """Split `angle` into numbers times shared expressions. Do not change the result."""
    if not isinstance(angle, Expr):
        return {None: angle}
    if angle.op == "*" and angle.params and not isinstance(angle.args[0], Expr):
        # A number times an expression: each rotation of a ladder has its own, so none is cached.
        weight, rest = angle.args[0], linear(angle.args[1])
        return {atom: 0.0 + weight * factor for atom, factor in rest.items()}
    return _linear(angle)


@lru_cache(maxsize=4096)
def _linear(expr: Expr) -> Linear:
    if not expr.params:
        return {None: evaluate(expr, {})}
    if expr.op == "neg":
        return weighted_sum([(-1.0, expr.args[0])])
    if expr.op == "+":
        return weighted_sum((1.0, term) for term in expr.args)
    if expr.op not in _PRODUCTS:
        return {expr: 1.0}
    (a, left), (b, right) = map(_split_factor, expr.args)
    if expr.op == "/" and b == 0:
        return {expr: 1.0}
    factor = a * b if expr.op == "*" else a / b
    if right is None:
        return weighted_sum([(factor, left or 1.0)])
    if left is None and expr.op == "*":
        return weighted_sum([(factor, right)])
    return {Expr(expr.op, (left or 1.0, right)): factor}


def _split_factor(angle: Angle) -> tuple[float, Expr | None]:
    form = linear(angle)
    if len(form) == 1:
        ((atom, factor),) = form.items()
        return factor, atom
    assert isinstance(angle, Expr)
    return 1.0, angle


def weighted_sum(terms: Iterable[tuple[float, Angle]]) -> Linear:
    form: dict[Expr | None, float] = {}
    for weight, angle in terms:
        for atom, factor in linear(angle).items():
            form[atom] = form.get(atom, 0.0) + weight * factor
    return form


def from_linear(form: Linear) -> Angle:
    terms: list[Angle] = [
        factor if atom is None else atom if factor == 1 else Expr("*", (factor, atom))
        for atom, factor in form.items()
        if factor != 0
    ]
    return total(terms) if terms else 0.0


def reduced(angle: Angle) -> Angle:
    """A gate's angle, less whole periods if it is a number so large that it would drown others."""
    if params_of(angle) or abs(value := evaluate(angle, {})) < _LARGE:
        return angle
    return 2 * math.atan2(math.sin(value / 2), math.cos(value / 2))


def angle_sum(terms: Iterable[tuple[float, Angle]]) -> Angle:
    """Gates' angles added up, each with a sign."""
    return from_linear(weighted_sum((sign, reduced(angle)) for sign, angle in terms))


def scaled(factor: float, angle: Angle) -> Angle:
    if not isinstance(angle, Expr):
        return factor * angle + 0.0  # adding zero turns -0.0 into 0.0
    return from_linear(weighted_sum([(factor, angle)]))


def product(a: Angle, b: Angle) -> Angle:
    if not params_of(a):
        return scaled(evaluate(a, {}), b)
    if not params_of(b):
        return scaled(evaluate(b, {}), a)
    return from_linear(linear(Expr("*", (a, b))))


def format_angle(angle: Angle) -> str:
    """Text that parses back to an equal angle."""
    if not isinstance(angle, Expr):
        return str(int(angle)) if abs(angle) < 1e15 and angle == int(angle) else repr(float(angle))
    op, args = angle.op, angle.args
    if not args:
        return spelled_parameter(angle.name) if angle.name else op
    if op in FUNCTIONS or op == QUERY_ERROR:
        return f"{op}({', '.join(map(format_angle, args))})"
    if op == "neg":
        return "-" + _operand(args[0], "+")
    if op == "+":
        rest = (
            f" - {_operand(-term, '+')}" if is_negative(term) else f" + {_operand(term, '+')}"
            for term in args[1:]
        )
        return format_angle(args[0]) + "".join(rest)
    if op == "**":
        return "**".join(_operand(arg, "+", "*", "/", "**", "-") for arg in args)
    return f"{_operand(args[0], '+')}{op}{_operand(args[1], '+', '*', '/', '-')}"


def is_negative(angle: Angle) -> bool:
    """Whether `angle` is written with a leading minus that negation removes."""
    if not isinstance(angle, Expr):
        return angle < 0
    return angle.op == "neg" or (angle.op in _PRODUCTS and is_negative(angle.args[0]))


def _operand(angle: Angle, *weaker: str) -> str:
    text = format_angle(angle)
    loose = isinstance(angle, Expr) and angle.op in weaker
    return f"({text})" if loose or ("-" in weaker and is_negative(angle)) else text
