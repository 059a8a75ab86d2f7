"""The cube's first run, which compiles the kernels, against a later one, both on a terminal.

It must take at most twice as long, or say what it is waiting for.
"""

from __future__ import annotations

import os
import pty
import subprocess
import tempfile
import time
from dataclasses import dataclass
from math import inf

from harness import QUDITC, at_most, finish, process

NOTICE = b"compiling the simulator's kernels"
RESULT = b"face_a"
MOST_SLOWDOWN = 2


@dataclass(frozen=True)
class Watched:
    """Seconds from the start of a process. What it never showed came at infinity."""

    first_output: float
    notice: float
    end: float


def watch(path: str, cache: str) -> Watched:
    """Run the program on a pseudo-terminal, with numba's cache in the folder `cache`."""
    screen, terminal = pty.openpty()
    settings = os.environ | {"NUMBA_CACHE_DIR": cache, "TERM": "xterm", "COLUMNS": "80"}
    start, shown, first_output, notice = time.perf_counter(), b"", inf, inf
    command = [QUDITC, "run", path, "--passes", "reference"]
    with subprocess.Popen(command, stdout=terminal, stderr=terminal, env=settings) as child:
        os.close(terminal)
        while more := read(screen):
            shown, now = shown + more, time.perf_counter() - start
            first_output = min(first_output, now)
            if NOTICE in shown:
                notice = min(notice, now)
    os.close(screen)
    if child.returncode or RESULT not in shown:
        raise SystemExit(f"quditc run failed: {shown[-300:].decode(errors='replace')}")
    return Watched(first_output, notice, time.perf_counter() - start)


def read(screen: int) -> bytes:
    try:
        return os.read(screen, 2**16)
    except OSError:  # how Linux says that the process has closed the terminal
        return b""


with tempfile.TemporaryDirectory() as folder:
    cube, cache = f"{folder}/cube.qir", f"{folder}/cache"
    process(QUDITC, "lattice", "cube", "--steps", 2, "-o", cube)
    first, *others = (watch(cube, cache) for _ in range(4))

later = min(run.end for run in others)
print(f"first run {first.end:.3g} s, a later one {later:.3g} s: {first.end / later:.2g} times")
print(f"the terminal is silent for {first.first_output:.2g} s")
if first.notice < inf:
    print(f"it says that it is compiling kernels after {first.notice:.2g} s")
    # Past this, the user has waited longer than the target allows and has not been told why.
    at_most("the wait for that notice, against a later run", first.notice / later, MOST_SLOWDOWN)
else:
    at_most("a first run with no notice, against a later one", first.end / later, MOST_SLOWDOWN)
at_most("later runs that compile kernels", sum(run.notice < inf for run in others), 0)
finish()
