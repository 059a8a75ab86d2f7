"""What the simulator needs from the machine: compiled kernels, threads and memory."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any

import numba

from quditir.diagnostics import QuditirError


def kernel(function: Callable[..., Any]) -> Any:
    """Compile on first use, and keep the result on disk if there is anywhere to write."""
    options = {"nogil": True, "error_model": "numpy"}
    try:
        return numba.njit(function, cache=True, **options)
    except RuntimeError:
        return numba.njit(function, **options)


def inner_kernel(function: Callable[..., Any]) -> Any:
    """A helper for a kernel's innermost loop. It allocates nothing, so it counts no references."""
    return numba.njit(function, error_model="numpy", _nrt=False, forceinline=True)


@cache
def _workers(process: int) -> ThreadPoolExecutor:
    """One pool for each process, since threads do not survive a fork."""
    return ThreadPoolExecutor(thread_name_prefix=f"quditir-{process}")


def in_parallel(work: Callable[[int, int], object], count: int, worthwhile: bool) -> None:
    """Call `work(start, stop)` over `range(count)`, shared among `NUMBA_NUM_THREADS` threads.

    Numba's own threading layers abort when used from several threads or after a fork, and a
    sweep on an executor does one or the other.
    """
    threads = min(numba.config.NUMBA_NUM_THREADS, count) if worthwhile else 1
    own, *others = pairwise(count * n // threads for n in range(threads + 1))
    futures = [_workers(os.getpid()).submit(work, *share) for share in others]
    work(*own)
    for future in futures:
        future.result()


def available_memory() -> int:
    """Bytes that this process can still take, by the tightest bound that the system shows."""
    bounds = [sys.maxsize]
    with suppress(OSError, ValueError, AttributeError):
        bounds.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    with suppress(OSError, ValueError, IndexError):
        free = Path("/proc/meminfo").read_text().split("MemAvailable:")[1]
        bounds.append(1024 * int(free.split()[0]))
    with suppress(OSError, ValueError):
        bounds.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    with suppress(OSError, ValueError, ImportError):
        import resource

        cap = resource.getrlimit(resource.RLIMIT_AS)[0]
        if cap != resource.RLIM_INFINITY:
            pages = int(Path("/proc/self/statm").read_text().split()[0])
            bounds.append(max(0, cap - pages * resource.getpagesize()))
    return min(bounds)


def require_memory(size: int, what: str) -> None:
    if size > 2**24 and size > (available := available_memory()):
        raise QuditirError(
            f"{what} needs {format_bytes(size)} of memory, "
            f"and {format_bytes(available)} is available"
        )


def format_bytes(size: int) -> str:
    for power, unit in enumerate(("bytes", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB")):
        if size < 1024 ** (power + 1):
            return f"{size / 1024**power:.1f} {unit}"
    return f"over 2^{size.bit_length() - 1} bytes"
