"""Timing, and reporting each target as a ratio measured in this run."""

from __future__ import annotations

import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from typing import Any

QUDITC = str(Path(sys.executable).with_name("quditc"))
_missed: list[str] = []


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The shortest of a few runs."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def peak_bytes(work: Callable[[], object]) -> int:
    """The most memory that Python allocates during one run."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def process(*words: Any) -> str:
    return subprocess.run(list(map(str, words)), check=True, capture_output=True, text=True).stdout


def at_least(what: str, measured: float, target: float) -> None:
    _report(what, measured, f"at least {target:g}", measured >= target)


def at_most(what: str, measured: float, target: float) -> None:
    _report(what, measured, f"at most {target:g}", measured <= target)


def _report(what: str, measured: float, target: str, met: bool) -> None:
    print(f"{'met   ' if met else 'MISSED'}  {what}: {measured:.4g} ({target})", flush=True)
    if not met:
        _missed.append(what)


def finish() -> None:
    sys.exit(1 if _missed else 0)
