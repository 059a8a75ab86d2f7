"""Simulate a program, at any stage of lowering, and print its observables.

examples:
  quditc run cube.qir --passes --set t=0.32
"""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from quditir.cli import options
from quditir.cli.output import as_json, write


def configure(parser: ArgumentParser) -> None:
    options.add_program(parser)
    options.add_output(parser, "print JSON")


def execute(args: Namespace) -> None:
    from quditir import simulate

    source = options.read_program(args)
    source.check_values()
    result = simulate(options.compiled(source, args)[0])
    lines = (f"{name} = {value:.10f}" for name, value in result.observables.items())
    write(as_json(result.to_dict()) if args.json else "\n".join(lines), args.output)
