"""One plaquette at d = 3 to 6 by `default` and by `reference`, each in a process of its own."""

from __future__ import annotations

import json
import tempfile
import time
from pathlib import Path

from harness import QUDITC, at_most, finish, process

PIPELINES = {"default": ["--max-aux", 1, "--max-aux-dim", 10], "reference": []}

with tempfile.TemporaryDirectory() as folder:
    source, times = Path(folder, "face.qir"), {}
    for dim in (3, 4, 5, 6):
        source.write_text(f"param t; qudit<{dim}> l[4], c[4]; plaquette(t) l ctrl c;")
        for name, budget in PIPELINES.items():
            start = time.perf_counter()
            out = process(QUDITC, source, "--passes", name, *budget, "--emit", "stats", "--json")
            times[name, dim], stats = time.perf_counter() - start, json.loads(out)
            print(
                f"d = {dim}, {name}: {times[name, dim]:.2f} s, {stats['two_qudit']} two-qudit "
                f"gates, depth {stats['depth']}",
                flush=True,
            )
at_most("default against reference at d = 5", times["default", 5] / times["reference", 5], 1)
finish()
