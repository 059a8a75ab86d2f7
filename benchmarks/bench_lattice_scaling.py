"""Writing and compiling a lattice's program: linear in its faces, and flat in its steps."""

from __future__ import annotations

import timeit
from collections.abc import Callable
from functools import partial
from time import process_time

from harness import at_most, finish, peak_bytes

import quditir

ROUNDS = 3


def in_turns(*jobs: tuple[Callable[[], object], int]) -> list[float]:
    """Each job's processor time for one call, from its best round of so many calls.

    A small job is called ten times in a round, since one short run can catch a quiet moment.
    """
    rounds = [
        [timeit.timeit(work, timer=process_time, number=calls) / calls for work, calls in jobs]
        for _ in range(ROUNDS)
    ]
    return list(map(min, zip(*rounds)))


def write(kind: str, size: tuple[int, ...], group: str) -> int:
    """From the size to the program's text. Returns the number of faces."""
    lattice = getattr(quditir.Lattice, kind)(*size, periodic=True)
    quditir.to_qir(lattice.program(group=group), lattice.notes(group=group))
    return len(lattice.faces)


def compiling(passes: str, faces: int, steps: int) -> Callable[[], object]:
    program = quditir.Lattice.ladder(faces, periodic=True).program(3, steps)
    return lambda: quditir.resources(quditir.PassManager(passes).run(program))


for kind, few, many, groups in (
    ("honeycomb", (32, 32), (100, 100), ("su2", "su2-k", "su3", "u1")),
    ("square", (32, 32), (100, 100), ("su2",)),
    ("cubic", (7, 7, 7), (15, 15, 15), ("su2", "su3")),
    ("hyperhoneycomb", (6, 6, 7), (14, 14, 13), ("su2",)),
):
    for group in groups:
        small, large = (partial(write, kind, size, group) for size in (few, many))
        few_faces, many_faces = small(), large()
        short, long = in_turns((small, 10), (large, 1))
        print(f"{kind}, {group}: {few_faces} faces in {short:.2f} s, {many_faces} in {long:.2f} s")
        growth = (long / many_faces) / (short / few_faces)
        at_most(f"writing {kind}, {group}: time for each face, 10,000 against 1,000", growth, 1.5)

for passes in ("reference", "default"):
    jobs = [compiling(passes, *size) for size in ((10, 4), (100, 4), (10, 10**9))]
    times, peaks = in_turns(*zip(jobs, (10, 1, 10))), list(map(peak_bytes, jobs))
    print(f"{passes}, 100 faces: {times[1]:.2f} s, {peaks[1] / 2**20:.1f} MiB")
    for what, (base, wide, deep) in (("time", times), ("memory", peaks)):
        at_most(f"{what} for each face, 100 faces against 10", wide / base / 10, 1.3)
        at_most(f"{what}, 10^9 steps against 4", deep / base, 1.3)
finish()
