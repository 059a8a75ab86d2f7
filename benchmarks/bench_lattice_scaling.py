"""Compile time and memory: linear in the faces of a ladder, and flat in the number of steps."""

from __future__ import annotations

from harness import at_most, finish, peak_bytes, seconds

import quditir


def measure(passes: str, faces: int, steps: int) -> tuple[float, int]:
    program = quditir.Lattice.ladder(faces, periodic=True).program(3, steps)

    def work() -> None:
        quditir.resources(quditir.PassManager(passes).run(program))

    time, peak = seconds(work, 2), peak_bytes(work)
    print(f"{passes}, {faces} faces, {steps} steps: {time:.2f} s, {peak / 2**20:.1f} MiB")
    return time, peak


for passes in ("reference", "default"):
    small, large, long = (measure(passes, *size) for size in ((10, 4), (100, 4), (10, 10**9)))
    for at, what in enumerate(("time", "memory")):
        at_most(f"{what} for each face, 100 faces against 10", large[at] / small[at] / 10, 1.3)
        at_most(f"{what}, 10^9 steps against 4", long[at] / small[at], 1.3)
finish()
