"""Work shared among threads, from any thread and at any time in a process's life.

Numba's own threading layers abort when used from several threads or after a fork, and a sweep on
an executor does one or the other. A `ThreadPoolExecutor` takes no work once the main thread ends.
"""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from functools import cache, partial
from itertools import pairwise
from queue import SimpleQueue
from threading import Thread
from typing import TypeVar

import numba

_Answer = TypeVar("_Answer")
_Task = tuple[Callable[[], object], Future[object]]


def in_parallel(work: Callable[[int, int], object], count: int, worthwhile: bool) -> None:
    """Call `work(start, stop)` over `range(count)`, shared among `NUMBA_NUM_THREADS` threads."""
    if not worthwhile:
        work(0, count)
        return
    tasks, helpers = _pool(os.getpid(), numba.config.NUMBA_NUM_THREADS - 1)
    threads = min(helpers + 1, count)
    own, *others = pairwise(count * n // threads for n in range(threads + 1))
    futures: list[Future[object]] = [Future() for _ in others]
    for share, future in zip(others, futures):
        tasks.put((partial(work, *share), future))
    try:
        work(*own)
        # A thread can take milliseconds to wake, so the caller does what none has yet begun.
        for share, future in zip(others, futures):
            if future.cancel():
                work(*share)
    finally:
        begun = [future for future in futures if not future.cancel()]
        wait(begun)  # after Ctrl-C too, or the process could end under a running kernel
    for future in begun:
        future.result()


def each_in_parallel(work: Callable[[int], _Answer], count: int) -> list[_Answer]:
    """`[work(n) for n in range(count)]`, where each thread takes the next job when it is free."""
    if count == 1:
        return [work(0)]
    answers: dict[int, _Answer] = {}
    waiting = deque(range(count))

    def take_jobs(start: int, stop: int) -> None:
        try:
            while (job := _next_job(waiting)) is not None:
                answers[job] = work(job)
        finally:
            waiting.clear()  # after an error or Ctrl-C, the other threads start nothing more

    in_parallel(take_jobs, count, worthwhile=count > 1)
    return [answers[job] for job in range(count)]


def _next_job(waiting: deque[int]) -> int | None:
    try:
        return waiting.popleft()
    except IndexError:
        return None


@cache
def _pool(process: int, wanted: int) -> tuple[SimpleQueue[_Task], int]:
    """A queue and how many threads serve it: one for each process, as a fork keeps no threads."""
    tasks: SimpleQueue[_Task] = SimpleQueue()
    started = 0
    with suppress(RuntimeError):  # no more threads are allowed, so the caller does more itself
        while started < wanted:
            Thread(target=_serve, args=(tasks,), name=f"quditir-{process}", daemon=True).start()
            started += 1
    return tasks, started


def _serve(tasks: SimpleQueue[_Task]) -> None:
    while True:
        _perform(*tasks.get())  # in a call of its own, so that no state is held while waiting


def _perform(task: Callable[[], object], future: Future[object]) -> None:
    if not future.set_running_or_notify_cancel():
        return
    try:
        future.set_result(task())
    except BaseException as error:
        future.set_exception(error)
