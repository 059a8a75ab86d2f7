"""What the simulator needs from the machine: compiled kernels and memory."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import numba
from numba.core import event

from quditir import waiting
from quditir.backends.simulator.system.cgroups import room_in_groups
from quditir.diagnostics import QuditirError


class _CompileNotice(event.Listener):  # type: ignore[misc]
    """Numba reports a compilation only when its cache lacks the kernel."""

    def on_start(self, _: Any) -> None:
        waiting.reasons.append("compiling the simulator's kernels, which later runs reuse")

    def on_end(self, _: Any) -> None:
        waiting.reasons.pop()


event.register("numba:compile", _CompileNotice())


def kernel(function: Callable[..., Any]) -> Any:
    """Compile on first use, and keep the result on disk if there is anywhere to write."""
    options = {"nogil": True, "error_model": "numpy"}
    try:
        return numba.njit(function, cache=True, **options)
    except RuntimeError:
        return numba.njit(function, **options)


def inner_kernel(function: Callable[..., Any]) -> Any:
    """A helper for a kernel's innermost loop. It allocates nothing, so it counts no references."""
    # Only kernels call it, so it needs no wrappers, which would take time to compile.
    wrappers = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return numba.njit(function, error_model="numpy", _nrt=False, forceinline=True, **wrappers)


def available_memory() -> int:
    """Bytes that this process can still take, by the tightest bound that the system shows."""
    import psutil

    bounds = [sys.maxsize, *room_in_groups()]
    with suppress(OSError, psutil.Error):  # a sandbox may hide these figures
        bounds.append(psutil.virtual_memory().available)
        bounds += _room_under_ulimits()
    return min(bounds)


def _room_under_ulimits() -> Iterator[int]:
    import psutil

    if sys.platform != "win32":
        import resource

        for limit, usage in ((resource.RLIMIT_AS, "vms"), (resource.RLIMIT_DATA, "data")):
            if (cap := resource.getrlimit(limit)[0]) != resource.RLIM_INFINITY:
                yield max(0, cap - getattr(psutil.Process().memory_info(), usage, 0))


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
