"""Writing a sum of products of two halves with fewer terms.

Bonds count the gates that cross a cut, but many of the terms that they make are zero, or are
combinations of the others. Nothing is approximated: a term goes only if the others give it to
within rounding, measured against its own size, however small that is.
"""

from __future__ import annotations

from typing import Any

import numpy as np

_ROUNDING = 1e-13  # of a column's norm
_ROWS_PER_COLUMN = 4  # in a sketch, so that independent columns stay so
_PROBES = 4
_FEW_TERMS = 4  # up to here, writing the state takes longer than adding them up


def fewer_terms(first: Any, second: Any) -> tuple[Any, Any]:
    """Two matrices with as few columns as can be found, and the same `first @ second.T`."""
    if first.shape[1] <= _FEW_TERMS:
        return first, second
    if len(first) > len(second):
        second, first = fewer_terms(second, first)
        return first, second
    if not (live := first.any(axis=0)).all():
        first, second = first[:, live], second[:, live]
    first, second = _reduced(first, second)
    second, first = _reduced(second, first)
    return first, second


def _reduced(own: Any, other: Any) -> tuple[Any, Any]:
    """Some columns of `own` are kept just as they are, so that its zeros stay exact."""
    if own.shape[1] <= _FEW_TERMS or own.dtype != np.complex128:
        return own, other
    sketch = _sketch(own)
    norms = np.linalg.norm(sketch, axis=0)
    sketch /= np.where(norms > 0, norms, 1)
    kept = _independent_columns(sketch)
    if not 0 < len(kept) < own.shape[1]:
        return own, other
    mixing = np.linalg.lstsq(sketch[:, kept], sketch)[0]
    mixing[abs(mixing) < _ROUNDING / 10] = 0
    mixing *= norms / norms[kept, None]
    # The sketch only proposes, since it can miss a difference that lies within one block of rows.
    if not _gives(own, kept, mixing):
        return own, other
    return own.take(kept, axis=1), other @ mixing.T


def _gives(matrix: Any, kept: list[int], mixing: Any) -> bool:
    """Whether `matrix[:, kept] @ mixing` is `matrix`, in each column, to within rounding.

    It compares a few random sums of all the rows. The chance that an error 10,000 times the
    rounding stays hidden in every one of them is about 1e-16.
    """
    factors = np.random.default_rng(1).random((_PROBES, len(matrix))) - 0.5
    sums = (factors @ np.ascontiguousarray(matrix).view(np.float64)).view(np.complex128)
    return bool(np.all(_weights(sums[:, kept] @ mixing - sums) <= _ROUNDING**2 * _weights(sums)))


def _sketch(matrix: Any) -> Any:
    """A few rows, each a random sum of a block of rows, which obey what the columns obey."""
    rows, columns = matrix.shape
    wanted = min(rows, _ROWS_PER_COLUMN * columns)
    blocks = next(count for count in range(wanted, rows + 1) if rows % count == 0)
    factors = np.random.default_rng(0).uniform(-1, 1, (blocks, 1, rows // blocks))
    real = np.ascontiguousarray(matrix).view(np.float64).reshape(blocks, rows // blocks, -1)
    return (factors @ real).reshape(blocks, -1).view(np.complex128)


def _independent_columns(matrix: Any) -> list[int]:
    """By Gram-Schmidt on columns of norm 1 or 0, taking the largest remainder each time."""
    remainders = matrix.copy()
    kept: list[int] = []
    for _ in range(min(matrix.shape)):
        weights = _weights(remainders)
        largest = int(weights.argmax())
        if weights[largest] <= _ROUNDING**2:
            break
        kept.append(largest)
        unit = remainders[:, largest] / weights[largest] ** 0.5
        remainders -= np.outer(unit, unit.conj() @ remainders)
    return kept


def _weights(matrix: Any) -> Any:
    """The squared norm of each column."""
    real = np.ascontiguousarray(matrix).view(np.float64)
    return np.einsum("ij,ij->j", real, real).reshape(-1, 2).sum(axis=1)
