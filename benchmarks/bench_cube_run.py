"""The compiled cube as whole `quditc run` processes, against peers' scaled times for its gates.

Our time includes starting Python and compiling, and the peers' does not.
"""

from __future__ import annotations

import tempfile

from circuits import compiled_cube
from harness import QUDITC, at_least, at_most, finish, process, seconds
from peers.contest import Contest
from peers.routes import SCALABLE


def run(steps: int, *words: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        path = f"{folder}/cube.qir"
        process(QUDITC, "lattice", "cube", "--steps", steps, "-o", path)
        return seconds(lambda: process(QUDITC, "run", path, "--passes", "reference", *words), 4)


if __name__ == "__main__":
    first = run(2)
    one_step, two_steps = (run(steps, "--sweep", "t=0.02:0.92:0.1") for steps in (1, 2))
    print(f"two steps: quditc run {first:.3g} s")
    print(f"the 20 Trotter values, as two processes: {one_step + two_steps:.3g} s")
    contest = Contest(compiled_cube(2), first)
    contest.run(SCALABLE)
    at_least("times as fast as Cirq", contest.best("Cirq").seconds / first, 500)
    at_least("times as fast as the best of those peers", contest.best().seconds / first, 3)
    at_most("a further sweep point, against the first", (two_steps - first) / 9 / first, 0.1)
    finish()
