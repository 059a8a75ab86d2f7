"""The sparse engine: gates against terms, today against the first release, two cores against one.

The first release comes from this repository's history, so the clone must have it.
"""

from __future__ import annotations

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from harness import at_least, at_most, finish, process

import quditir

FIRST_RELEASE = "bd13fde"
HERE = Path(__file__).resolve().parent


def first_release(folder: Path) -> Path:
    """Unpack it with its layers inside the package, as they are once installed."""
    archive, tree = folder / "release.tar", folder / "release"
    process("git", "-C", HERE.parent, "archive", "--output", archive, FIRST_RELEASE)
    shutil.unpack_archive(archive, tree)
    for layer in ("frontends", "passes", "backends"):
        (tree / layer).rename(tree / "quditir" / layer)
    return tree


def saved(source: quditir.Program, passes: str, path: Path) -> Path:
    path.write_text(quditir.to_qir(quditir.PassManager(passes).run(source)))
    return path


def timed(path: Path, repeats: int, **environment: object) -> dict[str, Any]:
    command = [sys.executable, str(HERE / "timed_run.py"), str(path), str(repeats)]
    env = os.environ | {name: str(value) for name, value in environment.items()}
    return dict(json.loads(subprocess.check_output(command, env=env, text=True)))


def difference(one: dict[str, Any], other: dict[str, Any]) -> float:
    return max(abs(value - other["observables"][n]) for n, value in one["observables"].items())


def gates_against_terms(folder: Path, release: Path) -> None:
    source = quditir.Lattice.ladder(8).program(3, 2)
    term_file = saved(source, "expand-gvc", folder / "terms.qir")
    gates, terms = timed(saved(source, "default", folder / "gates.qir"), 5), timed(term_file, 5)
    old_terms = timed(term_file, 5, PYTHONPATH=release)
    print(f"ladder lattice of 8 faces: gates {gates['seconds']:.2f} s")
    print(
        f"its terms: {terms['seconds']:.2f} s, and {old_terms['seconds']:.2f} s at {FIRST_RELEASE}"
    )
    at_most("its gates against its terms", gates["seconds"] / terms["seconds"], 3)
    at_most(f"its terms against {FIRST_RELEASE}", terms["seconds"] / old_terms["seconds"], 1)
    at_most("difference in observables", difference(gates, old_terms), 1e-9)


def against_the_release(folder: Path, release: Path) -> None:
    path = saved(quditir.Lattice.cube().program(5, 2), "default", folder / "cube.qir")
    now, then = timed(path, 2), timed(path, 2, PYTHONPATH=release)
    print(f"cube, d = 5: {now['seconds']:.1f} s, and {then['seconds']:.1f} s at {FIRST_RELEASE}")
    at_least(f"times as fast as {FIRST_RELEASE}", then["seconds"] / now["seconds"], 5)
    at_most("difference in observables", difference(now, then), 1e-9)


def two_cores_against_one(folder: Path) -> None:
    path = saved(quditir.Lattice.ladder(11).program(3, 2), "default", folder / "long.qir")
    one, two = (timed(path, 2, NUMBA_NUM_THREADS=threads) for threads in (1, 2))
    print(f"11 faces: {one['seconds']:.1f} s on one core, {two['seconds']:.1f} s on two")
    at_least("two cores against one", one["seconds"] / two["seconds"], 1.6)
    at_most("results that differ in any bit", one["digest"] != two["digest"], 0)


with tempfile.TemporaryDirectory() as name:
    release = first_release(Path(name))
    gates_against_terms(Path(name), release)
    against_the_release(Path(name), release)
    two_cores_against_one(Path(name))
finish()
