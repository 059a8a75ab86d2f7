"""Time a peer in a process of its own, with limits on time and memory, and check its answer."""

from __future__ import annotations

import gc
import multiprocessing
import os
import resource
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from harness import seconds

from peers.problem import MEMORY, Run, Unsupported

# A warmed-up run that takes this many times the best peer's time would not catch up if repeated.
FAR_BEHIND = 3
_TOLERANCE = 1e-9
_REPEATS = 3
# Processes are forked from a server that has imported the peers, and has run none of our threads.
_context = multiprocessing.get_context("forkserver")
_context.set_forkserver_preload(
    ["cirq", "mqt.qudits.simulation", "pennylane", "quimb.tensor", "tensorcircuit"]
)


@dataclass(frozen=True)
class Timing:
    """A peer's seconds, or in `refusal` why it has none."""

    seconds: float | None = None
    refusal: str = ""
    is_bound: bool = False  # it was stopped then
    is_scaled: bool = False
    is_single: bool = False  # from one run, being far from the best

    def __str__(self) -> str:
        if self.seconds is None:
            return self.refusal
        marks = "\\*" * self.is_scaled + "†" * self.is_single
        return f"{'> ' * self.is_bound}{figure(self.seconds)}{marks}"


def figure(number: float) -> str:
    """Three significant digits, with no exponent."""
    return np.format_float_positional(number, precision=3, fractional=False, trim="-")


def warm_seconds(run: Run) -> float:
    """Our side of a comparison: one run to warm up, and then the best of three."""
    run()
    return seconds(run, _REPEATS)


def time_peer(
    who: str,
    build: Callable[[], Run],
    expected: Callable[[], Any],
    *,
    warm_up: Callable[[], Run],
    limit: float | None,
    repeat_below: float,
) -> Timing:
    """Time what `build` returns, after an untimed run of a small problem from `warm_up`.

    The first run is stopped at `limit` seconds, and followed by three more if it takes less than
    `repeat_below`. A wrong answer ends the script, as does any error but a lack of memory.
    """
    pipe, childs_end = _context.Pipe()
    child = _context.Process(target=_serve, args=(childs_end, build, warm_up, repeat_below))
    child.start()
    childs_end.close()
    try:
        if refusal := pipe.recv():
            return Timing(refusal=refusal)
        if not pipe.poll(limit):
            return Timing(limit, is_bound=True)
        if refusal := pipe.recv():
            return Timing(refusal=refusal)
        timing, answer = pipe.recv()
    except EOFError:
        child.join()
        raise SystemExit(f"{who} failed, with exit code {child.exitcode}") from None
    finally:
        child.kill()
        child.join()
    _require_same(who, answer, expected())
    return timing


def _require_same(who: str, answer: Any, expected: Any) -> None:
    if np.size(answer) != np.size(expected):
        raise SystemExit(f"{who} gives {np.size(answer)} numbers, for our {np.size(expected)}")
    distance = np.linalg.norm(np.ravel(answer) - np.ravel(expected))
    if not distance < _TOLERANCE:
        raise SystemExit(f"the answer of {who} differs from ours by {distance:.1e}")


def _serve(
    pipe: Any, build: Callable[[], Run], warm_up: Callable[[], Run], repeat_below: float
) -> None:
    """Send a refusal or nothing once built, the same after the first run, and then the result."""
    allowed, _ = resource.getrlimit(resource.RLIMIT_AS)
    cap = MEMORY if allowed == resource.RLIM_INFINITY else min(allowed, MEMORY)
    resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
    # misim prints the whole circuit when it runs out of memory.
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    gc.freeze()  # or each collection would search all that the other peers have imported
    answers = []
    try:
        run = build()
        warm_up()()
        pipe.send("")
        first = seconds(lambda: answers.append(run()), 1)
        pipe.send("")
    except Unsupported as reason:
        pipe.send(str(reason))
    except MemoryError:
        pipe.send("out of memory")
    else:
        is_single = first >= repeat_below
        best = first if is_single else min(first, seconds(run, _REPEATS))
        pipe.send((Timing(best, is_single=is_single), np.asarray(answers[0])))
