"""Compile a qudit circuit.

other commands, each with its own --help:
  quditc run FILE        simulate a program
  quditc lattice KIND    write a lattice gauge theory program
  quditc verify A B      check one program against another
  quditc passes          list the passes and pipelines

examples:
  quditc lattice cube -o cube.qir
  quditc cube.qir --passes --emit stats
  quditc cube.qir --passes reference --emit qasm --set t=0.1 -o cube.qasm
"""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from quditir.cli import options
from quditir.cli.output import as_json, write
from quditir.diagnostics import QuditirError
from quditir.version import VERSION

_LOWERED = ("qasm", "ditqasm")


def configure(parser: ArgumentParser) -> None:
    options.add_program(parser)
    parser.add_argument(
        "--emit",
        choices=("qir", "stats", "estimate", *_LOWERED),
        default="qir",
        help="qir keeps structure; qasm is the flat form, lowered by default if need be",
    )
    options.add_output(parser, "print the stats as JSON")


def execute(args: Namespace) -> None:
    import quditir

    if args.json and args.emit not in ("stats", "estimate"):
        raise QuditirError("--json goes with --emit stats")
    source = options.read_program(args)
    if args.emit in _LOWERED:
        source.check_values()
    program, manager = options.compiled(source, args, lower=args.emit in _LOWERED)
    if args.emit in _LOWERED:
        values = ", ".join(f"{name} = {value!r}" for name, value in program.values().items())
        notes = [f"quditir {VERSION}", f"passes: {manager}", f"params: {values or 'none'}"]
        text = getattr(quditir, f"to_{args.emit}")(program, notes=notes)
    elif args.emit in ("stats", "estimate"):
        counts = (quditir.resources if args.emit == "stats" else quditir.estimate)(program)
        text = as_json(counts.to_dict()) if args.json else str(counts)
    else:
        text = quditir.to_qir(program)
    write(text, args.output)
