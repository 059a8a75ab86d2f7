"""The records of a run or a sweep, as text and as CSV."""

from __future__ import annotations

import csv
import io
from collections.abc import Mapping, Sequence
from typing import Any

from quditir.backends.tables import format_table

Record = Mapping[str, Any]
_WEIGHTS = ("aux_weight", "unphysical_weight", "dropped_weight", "error_bound")
_SELECTION = ("kept", "kept_error", "trajectories")
_PREFIXES = {
    "observables": "",
    "errors": "error:",
    "exact": "exact:",
    "probabilities": "p:",
    "counts": "count:",
    "digits": "digits:",
}
_NOISY_PREFIXES = {"observables": "noisy:", "errors": "noisy_error:"}


def as_text(record: Record) -> str:
    """One run, a figure a line."""
    lines = []
    for name, value in record["observables"].items():
        exact = f"  (exact {record['exact'][name]:.12f})" if "exact" in record else ""
        error = f" +- {record['errors'][name]:.1e}" if "trajectories" in record else ""
        lines.append(f"{name} = {value:.10f}{error}{exact}")
    lines += (f"p({word}) = {p:.10f}" for word, p in record.get("probabilities", {}).items())
    lines += (f"count({word}) = {n}" for word, n in record.get("counts", {}).items())
    lines += (f"digits({word}) = {p:.10f}" for word, p in record.get("digits", {}).items())
    if "trajectories" in record:
        lines.append(f"kept: {record['kept']:.6g} +- {record['kept_error']:.1e}")
        lines.append(f"trajectories: {record['trajectories']}")
    elif "kept" in record:
        lines.append(f"kept: {record['kept']:.6g}")
    lines += (
        f"{name.replace('_', ' ')}: {record[name]:.1e}" for name in _WEIGHTS if name in record
    )
    return "\n".join(lines)


def noisy_cells(record: Record) -> dict[str, float]:
    """The values from before post-selection, by heading; none if the record has no such values.

    They are a table's last columns, so that every other column has one place with or without them.
    """
    if "noisy" not in record:
        return {}
    return {
        prefix + name: value
        for part, prefix in _NOISY_PREFIXES.items()
        for name, value in record["noisy"][part].items()
    }


def _rows(records: Sequence[Record], params: Sequence[str]) -> list[list[Any]]:
    """A heading and a row for each record; a word that a point lacks has probability 0."""
    selection = [name for name in _SELECTION if name in records[0]]
    taken = {*records[0]["observables"], *_WEIGHTS, *selection}
    columns = [(f"param:{name}" if name in taken else name, "params", name) for name in params]
    for part, prefix in _PREFIXES.items():
        keys = dict.fromkeys(key for record in records for key in record.get(part, ()))
        ordered = sorted(keys) if part in ("probabilities", "counts", "digits") else keys
        columns += [(prefix + key, part, key) for key in ordered]
    weights = selection + [name for name in _WEIGHTS if name in records[0]]
    noisy = list(dict.fromkeys(heading for record in records for heading in noisy_cells(record)))

    def row(record: Record) -> list[Any]:
        before_selection = noisy_cells(record)
        return [
            *(record[part].get(key, 0) for _, part, key in columns),
            *(record[name] for name in weights),
            *(before_selection.get(heading, 0) for heading in noisy),
        ]

    return [[heading for heading, _, _ in columns] + weights + noisy, *map(row, records)]


def as_table(records: Sequence[Record], swept: Sequence[str]) -> str:
    heading, *rows = _rows(records, swept)

    def cell(name: str, value: Any) -> str:
        if name in _WEIGHTS or name.startswith(("error:", "noisy_error:")):
            return f"{value:.1e}"
        return str(value) if name in swept or isinstance(value, int) else f"{value:.10f}"

    return format_table([heading, *(list(map(cell, heading, row)) for row in rows)], left=0)


def as_csv(records: Sequence[Record]) -> str:
    """Every heading starts with a letter or `_`, so a spreadsheet takes none for a formula."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(_rows(records, list(records[0]["params"])))
    return text.getvalue()
