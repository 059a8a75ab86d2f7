"""Time the simulator on one file, in a process of its own: `timed_run.py FILE`.

It says when it is ready. Each line that it then reads starts one run, and it answers with the
seconds. At the end of its input it prints the last result as JSON. It uses public names only, so
that an earlier release can run it too.
"""

from __future__ import annotations

import hashlib
import json
import sys

from harness import seconds

import quditir


def main(path: str) -> None:
    # A small lattice first, so that no kernel is loaded or compiled while the clock runs.
    small = quditir.PassManager().run(quditir.Lattice.ladder(6).program(3, 2))
    quditir.simulate(small, engine="sparse")
    program, results = quditir.load(path), []
    print("ready", flush=True)
    for _ in sys.stdin:
        results.clear()
        print(seconds(lambda: results.append(quditir.simulate(program)), 1), flush=True)
    # Seeded shots depend on the order and the weights of the states, and take little memory.
    exact = repr((results[0].observables, results[0].sample(10_000, seed=0)))
    digest = hashlib.sha256(exact.encode()).hexdigest()
    print(json.dumps({"observables": results[0].observables, "digest": digest}))


if __name__ == "__main__":
    main(sys.argv[1])
