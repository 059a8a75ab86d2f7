"""Turn counts measured on hardware into observables with standard errors.

A word lists the circuit's sites, the first on the left, and then any classical digits.

examples:
  quditc counts routed.json counts.csv
  quditc counts routed.json counts.json --source cube.qir --postselect --json
  quditc counts routed.qir a.csv b.csv c.csv --sweep t=0.1,0.2,0.3 --plot energy.png
"""

from __future__ import annotations

import csv
import io
import os
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from quditir.cli import options
from quditir.cli.output import as_json, warn, write
from quditir.cli.states import check_outputs
from quditir.destinations import is_standard_output
from quditir.diagnostics import QuditirError, counted

if TYPE_CHECKING:
    from quditir.ir.program import Program

Record = dict[str, Any]
_FAILURES = {
    "checks": "fail a check in the circuit",
    "auxiliaries": "have an auxiliary or a level out of place",
    "gauss": "break Gauss's law",
}


def configure(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("circuit", metavar="CIRCUIT", help="the compiled circuit: .qir, flat form or JSON dump")
    add("files", nargs="+", metavar="COUNTS", help="JSON or CSV; several files make a sweep")
    add("--source", metavar="FILE", help="the program that it was compiled from, for Gauss's law")
    add("--postselect", action="store_true",
        help="keep the shots with clean auxiliaries that keep Gauss's law")  # fmt: skip
    add("--reverse", action="store_true", help="words have the first site on the right")
    add("--pad", action="store_true", help="put back leading zeros that a spreadsheet dropped")
    options.add_settings(parser)
    add("--sweep", action="append", default=[], metavar="NAME=A,B,...",
        help="a parameter's value for each file, in order")  # fmt: skip
    add("--exact", action="store_true", help="also give the source's ideal values")
    add("--plot", metavar="OUT", help="draw the sweep, as .png, .svg or .pdf")
    add("--csv", action="store_true", help="print CSV; implied by -o NAME.csv")
    options.add_output(parser, "print JSON; implied by -o NAME.json")


def execute(args: Namespace) -> None:
    from quditir.api.lab_counts import read_counts
    from quditir.api.reading import load

    _check_options(args)
    axes, settings = _axes(args.sweep, len(args.files)), options.settings(args)
    circuit, source = load(args.circuit), load(args.source) if args.source else None
    found = [
        read_counts(
            circuit,
            path,
            settings | {name: values[at] for name, values in axes.items()},
            source=source,
            postselect=args.postselect,
            reverse=args.reverse,
            pad=args.pad,
        )
        for at, path in enumerate(args.files)
    ]
    swept = list(axes) or _varying(found)
    if not swept and (len(found) > 1 or args.plot):
        raise QuditirError(
            f"{'--plot needs' if args.plot else 'several files need'} a parameter's value for each "
            "file, as in --sweep t=0.1,0.2"
        )
    if args.plot and not found[0]["observables"]:
        raise QuditirError("--plot needs an observable that counts can give")
    if args.exact and source:
        _add_exact(found, source)
    for name, reason in found[0]["unmeasured"].items():
        warn(f"{name} cannot be had from counts of levels: {reason}")
    if not (found[0]["observables"] or found[0]["unmeasured"]):
        warn("the circuit has no observable; --source gives those of its source")
    text = _formatted(found, swept, args)
    if args.output is None and args.plot and is_standard_output(args.plot):
        print(text.rstrip("\n"), file=sys.stderr)
    else:
        write(text, args.output)
    if args.plot:
        from quditir.backends.plots import plot_sweep

        plot_sweep(found, swept, args.plot)


def _check_options(args: Namespace) -> None:
    if args.json and args.csv:
        raise QuditirError("choose one of --json and --csv")
    if args.exact and not args.source:
        raise QuditirError("--exact needs --source, the program before it was compiled")
    if args.plot:
        from quditir.backends.plots import plot_format

        plot_format(args.plot)
    check_outputs({"--plot": args.plot} if args.plot else {}, args.output)


def _axes(sweeps: Sequence[str], files: int) -> dict[str, list[float]]:
    axes = {}
    for text in sweeps:
        name, values = options.assignment(text, "--sweep", "A,B,...")
        if name in axes:
            raise QuditirError(f"--sweep {name} is given twice")
        if values.count(",") + 1 != files or ":" in values:
            raise QuditirError(
                f"--sweep {name} takes a list with a value for each of {counted(files, 'file')}, "
                f"not '{values}'"
            )
        axes[name] = [options.number(value, f"--sweep {name}") for value in values.split(",")]
    return axes


def _varying(found: Sequence[Record]) -> list[str]:
    """The parameters that every file records, and not all with one value."""
    seen = {name: {r["params"].get(name) for r in found} for name in found[0]["params"]}
    return [name for name, values in seen.items() if len(values) > 1 and None not in values]


def _add_exact(found: Sequence[Record], source: Program) -> None:
    from quditir.backends.simulator.exact import ExactEvolution

    wanted = tuple(o for o in source.observables if o.name in found[0]["observables"])
    if missing := sorted(found[0]["observables"].keys() - {o.name for o in wanted}):
        raise QuditirError(f"--exact: the source has no observable {missing[0]}")
    evolution = ExactEvolution(replace(source, observables=wanted))
    names = {param.name for param in source.params}
    for record in found:
        values = {name: value for name, value in record["params"].items() if name in names}
        if assumed := sorted((source.used_params & names) - values.keys()):
            raise QuditirError(
                f"--exact needs the value that '{assumed[0]}' had in the run: "
                f"give --set {assumed[0]}=VALUE"
            )
        record["exact"] = evolution.run(values).observables


def _formatted(found: Sequence[Record], swept: Sequence[str], args: Namespace) -> str:
    from quditir.backends.tables import format_table

    suffix = os.path.splitext(args.output or "")[1].lower()
    if args.json or (suffix == ".json" and not args.csv):
        return as_json(found if swept else found[0])
    if args.csv or suffix == ".csv":
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(_rows(found, swept))
        return text.getvalue()
    if not swept:
        return _as_text(found[0])
    heading, *rows = _rows(found, swept)
    cells = [[f"{n:.6g}" if isinstance(n, float) else str(n) for n in row] for row in rows]
    return format_table([heading, *cells], left=0)


def _rows(found: Sequence[Record], swept: Sequence[str]) -> list[list[Any]]:
    """Every heading starts with a letter or `_`, so a spreadsheet takes none for a formula."""
    from quditir.cli.records import noisy_cells

    names, totals = list(found[0]["observables"]), ("shots", "kept")
    parts = {"observables": "", "errors": "error:", "exact": "exact:"}
    columns = [
        (
            name if name.isidentifier() and name not in (*names, *totals) else f"param:{name}",
            "params",
            name,
        )
        for name in swept
    ]
    columns += [
        (prefix + n, part, n) for n in names for part, prefix in parts.items() if part in found[0]
    ]

    def row(record: Record) -> list[Any]:
        values = [record[part][key] for _, part, key in columns]
        return [*values, *(record[total] for total in totals), *noisy_cells(record).values()]

    heading = [*(title for title, _, _ in columns), *totals, *noisy_cells(found[0])]
    return [heading, *map(row, found)]


def _as_text(record: Record) -> str:
    lines = []
    for name, value in record["observables"].items():
        exact = f"  (exact {record['exact'][name]:.6f})" if "exact" in record else ""
        lines.append(f"{name} = {value:.6f} +- {record['errors'][name]:.6f}{exact}")
    shots = record["shots"]
    lines.append(
        f"kept: {record['kept']:.4f} ({round(record['kept'] * shots)} of {counted(shots, 'shot')})"
    )
    lines += (f"{n} {_FAILURES[cause]}" for cause, n in record["failures"].items() if n)
    return "\n".join(lines)
