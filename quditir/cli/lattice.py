"""Write the Trotter program of an SU(2) gauge field on a lattice, with params t and g2.

examples:
  quditc lattice cube --dim 3 --steps 2 -o cube.qir
"""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from quditir.cli import options
from quditir.cli.output import write


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("kind", choices=["cube"])
    parser.add_argument("--dim", type=int, default=3, metavar="D", help="levels a link (3)")
    parser.add_argument("--steps", type=int, default=1, metavar="N", help="Trotter steps (1)")
    options.add_output(parser)


def execute(args: Namespace) -> None:
    from quditir import Lattice, to_qir

    write(to_qir(Lattice.cube().program(args.dim, args.steps)), args.output)
