"""Compile a qudit circuit.

other commands, each with its own --help:
  quditc run FILE        simulate a program
  quditc counts C FILE   read a circuit's counts from the lab
  quditc spectrum FILE   find the lowest energies and the ground state
  quditc lattice KIND    write a lattice gauge theory program
  quditc verify A B      check one program against another
  quditc passes          list the passes and pipelines

examples:
  quditc lattice cube -o cube.qir
  quditc cube.qir --passes --emit stats
  quditc cube.qir --emit draw
  quditc cube.qir --target device.toml --verify --emit json -o cube.json
  quditc cube.qir --passes reference --emit qasm --set t=0.1 -o cube.qasm
"""

from __future__ import annotations

import os
import sys
from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING, Any

from quditir.cli import options
from quditir.cli.output import as_json, warn, write
from quditir.destinations import require_writable
from quditir.diagnostics import QuditirError

if TYPE_CHECKING:
    from quditir.devices import Device
    from quditir.ir.program import Program

_LOWERED = ("qasm", "json", "ditqasm")
_COUNTS = ("stats", "pairs", "estimate")
_PICTURES = ("draw", "svg")
_FORMS_BY_SUFFIX = {".json": "json", ".qasm": "qasm", ".svg": "svg"}


def configure(parser: ArgumentParser) -> None:
    options.add_program(parser)
    parser.add_argument(
        "--emit",
        choices=("qir", *_LOWERED, *_COUNTS, *_PICTURES),
        default="qir",
        metavar="FORM",
        help="qir (the default) keeps structure; qasm, json and ditqasm are flat, and lower with "
        "the default pipeline if no passes are named; stats, pairs and estimate count; draw and "
        "svg are pictures",
    )
    parser.add_argument("--width", type=int, metavar="N", help="wrap at N characters, or pixels")
    options.add_output(parser, "print the counts, or the flat form, as JSON")


def execute(args: Namespace) -> None:
    form = "json" if args.json and args.emit == "qasm" else args.emit
    if args.json and form not in ("json", *_COUNTS):
        raise QuditirError("--json goes with --emit stats; for the circuit, use --emit json")
    if args.width is not None and form not in _PICTURES:
        raise QuditirError("--width goes with --emit draw or --emit svg")
    if args.output is not None:
        require_writable(args.output)
    source = options.read_program(args)
    if form in _LOWERED:
        source.check_values()
    if form == "estimate" and args.accuracy is not None:
        write(_estimate_to_accuracy(source, args), args.output)
        return
    program = options.compiled(source, args, lower=form in _LOWERED)
    if form in _COUNTS:
        text = _counts(program, form, args.json, options.target(args))
    elif form in _PICTURES:
        text = _picture(program, args)
    else:
        import quditir

        text = getattr(quditir, f"to_{form}")(program)
    write(text, args.output)
    suffix = os.path.splitext(args.output or "")[1].lower()
    if form == "qir" and suffix in _FORMS_BY_SUFFIX:
        warn(
            f"{args.output} holds .qir text, since a file's name does not choose the form; "
            f"--emit {_FORMS_BY_SUFFIX[suffix]} does"
        )


def _estimate_to_accuracy(source: Program, args: Namespace) -> str:
    import quditir
    from quditir.backends.provenance import provenance

    others = args.target, args.verify, args.print_after, args.report, args.from_zero
    if args.passes not in (None, "default") or any(others) or args.noise or args.checks:
        raise QuditirError(
            "--emit estimate with --accuracy costs the default pipeline without running it, so "
            "it takes only --max-aux and --max-aux-dim; --emit stats takes the other options"
        )
    budget = {"max_aux": args.max_aux, "max_aux_dim": args.max_aux_dim}
    counts = quditir.estimate(source, accuracy=args.accuracy, **budget)
    return as_json(counts.to_dict() | provenance(source)) if args.json else str(counts)


def _counts(program: Program, form: str, json: bool, target: Device | None) -> str:
    import quditir
    from quditir.backends.pair_counts import format_pair_counts, pair_counts
    from quditir.backends.provenance import provenance

    if form == "pairs" and not json:
        return format_pair_counts(pair_counts(program))
    if form == "estimate":
        counts: Any = quditir.estimate(program)
    else:
        counts = quditir.resources(program, target)
    if not json:
        return str(counts)
    pairs = {} if form == "estimate" else pair_counts(program)
    return as_json(counts.to_dict() | provenance(program) | pairs)


def _picture(program: Program, args: Namespace) -> str:
    from quditir.backends.diagrams.svg import to_svg
    from quditir.backends.diagrams.text import ASCII, to_diagram

    if args.emit == "svg":
        return to_svg(program) if args.width is None else to_svg(program, args.width)
    text = to_diagram(program, args.width)
    unicode = args.output not in (None, "-") or "utf" in (sys.stdout.encoding or "utf").lower()
    return text if unicode else text.translate(ASCII)
