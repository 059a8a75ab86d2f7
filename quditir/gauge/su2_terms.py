"""The SU(2) square as a sum of terms `phi Pi_ijkl X_p X_q X_r X_s`.

`X_p` swaps levels p and p+1 of a link. The formula and its gauge-variant completion are those of
Jiang, Klco and Di Matteo, arXiv:2506.10945.
"""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from functools import cache, lru_cache
from itertools import product
from math import prod
from typing import Any

from quditir import limits
from quditir.diagnostics import QuditirError
from quditir.gauge.recoupling import six_j_squared
from quditir.ir.angles import Angle, Expr
from quditir.ir.wires import Word

# The eight symmetries of a square: where each link, and each control, takes its value from.
_D4 = [
    *(([(k + n) % 4 for k in range(4)], [(k + n) % 4 for k in range(4)]) for n in range(4)),
    *(([(n - k) % 4 for k in range(4)], [(n - k + 1) % 4 for k in range(4)]) for n in range(4)),
]


def control_levels(x: int, y: int, dim: int) -> range:
    """The levels of an outer link for which `X_x X_y` at its corner keeps Gauss's law."""
    return range(abs(x - y), min(x + y + 2, dim))


def control_words(pqrs: Word, dim: int) -> list[Word]:
    """The control words of a term, in increasing order."""
    corners = [control_levels(pqrs[k - 1], pqrs[k], dim) for k in range(4)]
    return [word for word in product(*corners) if sum(word) % 2 == 0]


def representative(pqrs: Word) -> tuple[Word, list[int]]:
    """The least image of `pqrs` under D4, and the matching permutation of its control words."""
    return min((tuple(pqrs[k] for k in links), controls) for links, controls in _D4)


def _move_apart(pqrs: Word, word: Word, corner: int) -> bool:
    """Whether Gauss's law makes one link of a corner go up as the other goes down."""
    return (pqrs[corner - 1] + pqrs[corner] + word[corner]) % 2 == 1


def _matrix_element(pqrs: Word, word: Word) -> Fraction:
    """The signed square of phi, from the 6j formula."""
    # With link 0 on its lower level, Gauss's law fixes the side that each other link starts on.
    upper = [0]
    for k in (1, 2, 3):
        upper.append(upper[-1] ^ _move_apart(pqrs, word, k))
    before = [low + side for low, side in zip(pqrs, upper)]
    after = [low + 1 - side for low, side in zip(pqrs, upper)]
    sign = -1 if (sum(word) // 2 + after[1] + after[3] - before[0] - before[2]) % 2 else 1
    symbols = [
        six_j_squared(word[k], before[j], before[q], 1, after[q], after[j])
        for k, (j, q) in enumerate(((3, 0), (1, 0), (1, 2), (3, 2)))
    ]
    above = sign * prod((low + 1) * (low + 2) for low in pqrs) * prod(s.numerator for s in symbols)
    return Fraction(above, prod(s.denominator for s in symbols))


@lru_cache(maxsize=1024)
def _class_elements(pqrs: Word, dim: int) -> Mapping[Word, Fraction]:
    return {word: _matrix_element(pqrs, word) for word in control_words(pqrs, dim)}


def signed_squares(pqrs: Word, dim: int) -> dict[Word, Fraction]:
    """`phi * abs(phi)` for each control word of a term; computed once for each class of D4."""
    least, (i, j, k, m) = representative(pqrs)
    elements = _class_elements(least, dim)
    return {w: elements[w[i], w[j], w[k], w[m]] for w in control_words(pqrs, dim)}


@cache
def exact_root(above: int, below: int) -> Angle:
    """The number whose signed square is above/below, in the form `2*sqrt(3)/9`."""
    outside, inside = 1, abs(above) * below
    # Every prime here divides the dimension of a coupled spin, so trial division ends early.
    factor, rest = 2, inside
    while rest > 1:
        while inside % (factor * factor) == 0:
            outside, inside = outside * factor, inside // (factor * factor)
        while rest % factor == 0:
            rest //= factor
        factor += 1
    rational = Fraction(outside, below)
    top: Angle = float(rational.numerator)
    if inside > 1:
        root = Expr("sqrt", (float(inside),))
        top = root if top == 1 else Expr("*", (top, root))
    if above < 0:
        top = -top
    return top if rational.denominator == 1 else Expr("/", (top, float(rational.denominator)))


def plaquette_terms(dim: int, *, exact: bool = True) -> dict[Word, dict[Word, Any]]:
    """The terms of an SU(2) square whose links have `dim` levels, as `terms[pqrs][ijkl]`.

    The term `pqrs` swaps the levels (p, p+1) on the first link, (q, q+1) on the second, and so on.
    Its entry for `ijkl` is its weight when the four outer links hold those levels. The weights are
    sympy values, or floats if not `exact`.

    >>> quditir.plaquette_terms(2)[0, 0, 0, 0][0, 0, 0, 0]
    1
    """
    if not 2 <= dim <= limits.DIMENSION:
        raise QuditirError(f"a link's dimension runs from 2 to {limits.DIMENSION}, not {dim}")
    require_small_square([dim] * 4, dim)

    @cache
    def value(above: int, below: int) -> Any:
        if not exact:
            return (abs(above) / below) ** 0.5 * (1 if above > 0 else -1)
        from quditir.ir.symbolic import to_sympy

        return to_sympy(exact_root(above, below))

    return {
        pqrs: {w: value(s.numerator, s.denominator) for w, s in signed_squares(pqrs, dim).items()}
        for pqrs in product(range(dim - 1), repeat=4)
    }


def require_small_square(link_dims: list[int], outer_dim: int) -> None:
    bound = prod(dim - 1 for dim in link_dims) * min(outer_dim, 2 * max(link_dims)) ** 4 // 2
    if bound > 16 * limits.CONTROL_WORDS:
        raise QuditirError(
            f"a plaquette on links of {max(link_dims)} levels has too many terms to build; "
            "the limit is 10 levels, and --accuracy compiles it corner by corner"
        )
