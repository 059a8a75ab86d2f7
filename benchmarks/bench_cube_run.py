"""The compiled cube as whole `quditc run` processes, against Cirq on a slice of the same gates."""

from __future__ import annotations

import tempfile

from circuits import compiled_cube
from harness import QUDITC, at_least, at_most, finish, process, seconds
from peers import time_peer

with tempfile.TemporaryDirectory() as folder:

    def run(steps: int, *words: str) -> float:
        path = f"{folder}/cube{steps}.qir"
        process(QUDITC, "lattice", "cube", "--steps", steps, "-o", path)
        return seconds(lambda: process(QUDITC, "run", path, "--passes", "reference", *words), 4)

    first = run(2)
    one_step, two_steps = (run(steps, "--sweep", "t=0.02:0.92:0.1") for steps in (1, 2))

cirq = time_peer("cirq", compiled_cube(2), gates=300)
print(f"two steps: quditc run {first:.3g} s, Cirq {cirq}")
print(f"the 20 Trotter values, as two processes: {one_step + two_steps:.3g} s")
at_least("times faster than Cirq", (cirq.seconds or 0) / first, 500)
at_most("a further sweep point, against the first", (two_steps - first) / 9 / first, 0.1)
finish()
