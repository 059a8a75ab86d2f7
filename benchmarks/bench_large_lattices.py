"""Compiled circuits far too wide for a dense state, against their term-level programs."""

from __future__ import annotations

import resource
import sys
import time

from harness import at_most, finish

import quditir

CASES = [
    ("cube, d = 4", quditir.Lattice.cube(), 4),
    ("ring of 18 links, d = 3", quditir.Lattice.ladder(6, periodic=True), 3),
    ("ladder lattice of 25 links, d = 3", quditir.Lattice.ladder(8), 3),
    ("cube, d = 5", quditir.Lattice.cube(), 5),
    ("cube, d = 6", quditir.Lattice.cube(), 6),
]

for name, lattice, dim in CASES:
    source = lattice.program(dim, 2)
    start = time.perf_counter()
    compiled = quditir.PassManager(sys.argv[1] if sys.argv[1:] else "default").run(source)
    middle = time.perf_counter()
    found = quditir.simulate(compiled).amplitudes()
    end = time.perf_counter()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(
        f"{name}, two steps: {quditir.resources(compiled).total} gates, {len(found)} states; "
        f"compiled in {middle - start:.1f} s, run in {end - middle:.1f} s, peak {peak:.0f} MiB"
    )
    terms = quditir.simulate(quditir.PassManager("expand-gvc").run(source)).amplitudes()
    squares = (abs(found.get(word, 0) - terms.get(word, 0)) ** 2 for word in {*found, *terms})
    at_most("distance from the term-level state", sum(squares) ** 0.5, 1e-9)
finish()
