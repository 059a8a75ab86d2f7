"""Two-qudit gates for random unitaries and states, beside MQT Qudits on the same numbers.

MQT's circuits are multiplied out and compared too. BQSKit is timed on two qutrits.
"""

from __future__ import annotations

import subprocess
import sys
import time
from collections.abc import Sequence
from math import prod
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
from harness import at_least, at_most, finish
from peers import mqt_synthesis
from scipy.stats import unitary_group

import quditir

MOST = {(2, 2): 3, (2, 3): 5, (3, 3): 9, (3, 4): 13, (4, 4): 21}
# Each timed run has a matrix of its own, since we remember a solved one. The first is a warm-up.
SEEDS = range(1, 11)


def ours(kind: str, numbers: Any, dims: Sequence[int], **budget: int) -> tuple[int, float]:
    """The count, and the largest error in the compiled circuit's matrix or state."""
    builder = quditir.Builder()
    getattr(builder, kind)(numbers, [builder.qudit(f"q{n}", dim) for n, dim in enumerate(dims)])
    circuit = quditir.PassManager(**budget).run(builder.build())
    found = quditir.unitary(circuit) if kind == "unitary" else quditir.simulate(circuit).state
    return quditir.resources(circuit).two_qudit, abs(found - numbers).max()


def ours_with_csum(seed: int) -> tuple[float, float]:
    """Our seconds and error on two qutrits."""
    matrix, builder = unitary_group.rvs(9, random_state=seed), quditir.Builder()
    builder.unitary(matrix, [builder.qudit(name, 3) for name in "ab"])
    passes = quditir.PassManager("fuse-blocks{entangler=csum,unitaries=true}")
    start = time.perf_counter()
    circuit = passes.run(builder.build())
    taken = time.perf_counter() - start
    error = float(abs(quditir.unitary(circuit) - matrix).max())
    print(f"quditir: {quditir.resources(circuit).two_qudit} csum in {taken:.3f} s, to {error:.0e}")
    return taken, error


def beside_bqskit() -> float:
    """Time both on two qutrits with `csum`, and return our largest error."""
    our_times, errors = zip(*map(ours_with_csum, SEEDS))
    command = [sys.executable, Path(__file__).with_name("bqskit_peer.py"), *map(str, SEEDS)]
    their_times = []
    for line in subprocess.check_output(command, text=True).splitlines()[-len(SEEDS) :]:
        taken, outcome = line.split(maxsplit=1)
        print(f"BQSKit: {outcome}, after {taken} s")
        their_times.append(float(taken))
    own, theirs = median(our_times[1:]), median(their_times[1:])
    print(f"the median matrix takes us {own:.3f} s, and BQSKit {theirs:.2f} s")
    at_least("speed on two qutrits against BQSKit", theirs / own, 20)
    return max(errors)


worst = 0.0
for dims in ([2, 2], [2, 3], [3, 3], [3, 4], [4, 4], [5, 5]):
    matrix = unitary_group.rvs(prod(dims), random_state=0)
    count, error = ours("unitary", matrix, dims, max_aux=0)
    worst = max(worst, error)
    theirs = mqt_synthesis.of_unitary(matrix, dims)
    print(f"unitary on {dims}: quditir {count}, MQT Qudits {theirs}")
    if not theirs.is_right:
        print(f"        before it inverts its gates: {mqt_synthesis.of_inverse(matrix, dims)}")
    if tuple(dims) in MOST:
        at_most(f"two-qudit gates on {dims}", count, MOST[tuple(dims)])
count, error = ours("unitary", unitary_group.rvs(27, random_state=0), [3, 3, 3], max_aux=0)
worst = max(worst, error)
at_most("two-qudit gates for three qutrits", count, 250)
worst = max(worst, beside_bqskit())

ratios = []
for dims in ([3, 3], [2, 3, 4], [3, 3, 3, 3], [5, 4, 3, 2], [3] * 6):
    state = np.random.default_rng(0).normal(size=(prod(dims), 2)) @ [1, 1j]
    state /= np.linalg.norm(state)
    count, error = ours("prepare", state, dims, max_aux=0)
    worst = max(worst, error)
    ratios.append(count / prod(dims))
    # It stops at rotations with controls, each of which takes two GCX or more.
    theirs = mqt_synthesis.of_state(state, dims)
    print(f"state on {dims}: quditir {count}, MQT Qudits' controlled rotations {theirs}")
at_most("two-qudit gates for each amplitude of a state", max(ratios), 2)
at_most("the largest error", worst, 1e-9)
finish()
