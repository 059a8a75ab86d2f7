"""Keeping BLAS to the thread that calls it, from any number of threads at once."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any


class _BlasLimit:
    """The limit is one for the process, so the first run to come sets it and the last lifts it."""

    lock = threading.Lock()
    runs = 0
    limiter: Any = None


@cache
def _blas() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """BLAS's own threads would compete with ours, and go on spinning after each call."""
    with _BlasLimit.lock:
        if not _BlasLimit.runs:
            _BlasLimit.limiter = _blas().limit(limits=1)
        _BlasLimit.runs += 1
    try:
        yield
    finally:
        with _BlasLimit.lock:
            _BlasLimit.runs -= 1
            if not _BlasLimit.runs:
                _BlasLimit.limiter.restore_original_limits()
