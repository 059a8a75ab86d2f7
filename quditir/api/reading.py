"""Programs and devices, from files and from text."""

from __future__ import annotations

from quditir.devices import Device
from quditir.files import PathLike, as_source, read_source
from quditir.frontends.formats import read
from quditir.garbage import collector_paused
from quditir.ir.program import Program


@collector_paused()
def load(path: PathLike) -> Program:
    """Read and check a program file; `-` is standard input."""
    return read(read_source(path))


@collector_paused()
def parse(text: str, name: str = "<string>") -> Program:
    """Read and check a program's text. Diagnostics call it `name`."""
    return read(as_source(text, name))


def load_device(path: PathLike) -> Device:
    """Read and check a device file."""
    from quditir.frontends.device_files import read_device

    return read_device(read_source(path))
