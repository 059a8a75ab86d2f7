"""BQSKit on the random two-qutrit unitary of each seed; prints seconds and outcome.

It has a process of its own, since it starts a runtime on this machine's loopback interface. If it
is stopped at the limit, it is credited with that time. It has every core, and its
quickest level of optimization.
"""

from __future__ import annotations

import signal
import sys
import time

import numpy as np
from bqskit import compile as bqskit_compile
from bqskit.compiler import Compiler
from bqskit.qis import UnitaryMatrix
from scipy.stats import unitary_group

LIMIT = 80  # seconds, for each matrix
TOLERANCE = 1e-3  # its default, 1e-8, bounds about the square of this error


def stop(*_: object) -> None:
    raise TimeoutError


def outcome(matrix: np.ndarray, compiler: Compiler) -> str:
    circuit = bqskit_compile(UnitaryMatrix(matrix, [3, 3]), compiler=compiler, seed=0)
    found = circuit.get_unitary().numpy
    phase = np.exp(1j * np.angle(np.vdot(found, matrix)))
    count = sum(op.num_qudits == 2 for op in circuit)
    error = abs(found * phase - matrix).max()
    if not error < TOLERANCE:
        sys.exit(f"BQSKit's circuit is wrong by {error:.0e}")
    return f"{count} csum, to {error:.0e} up to a global phase"


def timed(seed: int, compiler: Compiler) -> str:
    signal.alarm(LIMIT)
    start = time.perf_counter()
    try:
        result = outcome(unitary_group.rvs(9, random_state=seed), compiler)
    finally:
        signal.alarm(0)
    return f"{time.perf_counter() - start:.2f} {result}"


def main(seeds: list[int]) -> None:
    signal.signal(signal.SIGALRM, stop)
    while seeds:
        # An interruption closes the runtime, so the seeds that are left get a new one.
        with Compiler() as runtime:
            try:
                while seeds:
                    start = time.perf_counter()
                    print(timed(seeds.pop(0), runtime), flush=True)
            except (TimeoutError, RuntimeError):  # BQSKit wraps what interrupts its wait
                if time.perf_counter() - start < LIMIT:
                    raise
                print(f"{LIMIT} stopped with no circuit", flush=True)


if __name__ == "__main__":
    main([int(seed) for seed in sys.argv[1:]])
