"""Angles to and from sympy. Import this only when sympy is wanted: it is slow to load."""

from __future__ import annotations

from functools import reduce
from typing import Any

import sympy

from quditir.diagnostics import QuditirError
from quditir.ir.angles import FUNCTIONS, PI, Angle, Expr, parameter, total

_TO_SYMPY = {
    "pi": lambda: sympy.pi,
    "+": sympy.Add,
    "*": sympy.Mul,
    "/": lambda a, b: a / b,
    "**": sympy.Pow,
    "neg": lambda a: -a,
    **{name: getattr(sympy, name) for name in FUNCTIONS},
}


def to_sympy(angle: Angle) -> Any:
    """The angle as a sympy value; whole numbers become exact integers."""
    if not isinstance(angle, Expr):
        return sympy.Integer(int(angle)) if float(angle).is_integer() else sympy.Float(angle)
    if angle.name:
        return sympy.Symbol(angle.name)
    return _TO_SYMPY[angle.op](*map(to_sympy, angle.args))


def from_sympy(value: Any) -> Angle:
    if value is sympy.pi:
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
        return Expr("sqrt", (args[0],)) if value.exp == sympy.S.Half else Expr("**", tuple(args))
    if type(value).__name__ in FUNCTIONS:
        return Expr(type(value).__name__, tuple(args))
    raise QuditirError(f"cannot use {value} in an angle: only real arithmetic is supported")
