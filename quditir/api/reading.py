"""Programs from files and from text."""

from __future__ import annotations

from quditir.files import PathLike, as_source, read_source
from quditir.frontends.formats import read
from quditir.ir.program import Program


def load(path: PathLike) -> Program:
    """Read and check a program file; `-` is standard input."""
    return read(read_source(path))


def parse(text: str, name: str = "<string>") -> Program:
    """Read and check a program's text. Diagnostics call it `name`."""
    return read(as_source(text, name))
