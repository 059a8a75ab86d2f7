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
from math import inf
from pathlib import Path
from subprocess import PIPE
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


class Runner:
    """A process that has loaded one file, and runs it when asked."""

    def __init__(self, path: Path, **environment: object) -> None:
        command = [sys.executable, str(HERE / "timed_run.py"), str(path)]
        env = os.environ | {name: str(value) for name, value in environment.items()}
        self._child: Any = subprocess.Popen(command, stdin=PIPE, stdout=PIPE, env=env, text=True)
        self.seconds = inf  # of its fastest run

    def answer(self) -> str:
        if not (line := self._child.stdout.readline()):
            raise SystemExit(f"a run failed, with exit code {self._child.wait()}")
        return str(line)

    def run(self) -> None:
        print(file=self._child.stdin, flush=True)
        self.seconds = min(self.seconds, float(self.answer()))

    def end(self) -> None:
        self._child.stdin.close()
        result = json.loads(self.answer())
        self.observables, self.digest = result["observables"], result["digest"]
        self._child.wait()


def race(rounds: int, *runners: Runner) -> None:
    """They take turns, so that a slow spell of the machine does not fall on one of them alone."""
    for runner in runners:
        runner.answer()
    for _ in range(rounds):
        for runner in runners:
            runner.run()
    for runner in runners:
        runner.end()


def difference(one: Runner, other: Runner) -> float:
    return max(abs(value - other.observables[name]) for name, value in one.observables.items())


def gates_against_terms(folder: Path, release: Path) -> None:
    source = quditir.Lattice.ladder(8).program(3, 2)
    term_file = saved(source, "expand-gvc", folder / "terms.qir")
    gates = Runner(saved(source, "default", folder / "gates.qir"))
    terms, old_terms = Runner(term_file), Runner(term_file, PYTHONPATH=release)
    race(10, gates, terms, old_terms)
    print(f"ladder lattice of 8 faces: gates {gates.seconds:.2f} s")
    print(f"its terms: {terms.seconds:.2f} s, and {old_terms.seconds:.2f} s at {FIRST_RELEASE}")
    at_most("its gates against its terms", gates.seconds / terms.seconds, 3)
    at_most(f"its terms against {FIRST_RELEASE}", terms.seconds / old_terms.seconds, 1)
    at_most("difference in observables", difference(gates, old_terms), 1e-9)


def against_the_release(folder: Path, release: Path) -> None:
    path = saved(quditir.Lattice.cube().program(5, 2), "default", folder / "cube.qir")
    now, then = Runner(path), Runner(path, PYTHONPATH=release)
    race(3, now, then)
    print(f"cube, d = 5: {now.seconds:.1f} s, and {then.seconds:.1f} s at {FIRST_RELEASE}")
    at_least(f"times as fast as {FIRST_RELEASE}", then.seconds / now.seconds, 5)
    at_most("difference in observables", difference(now, then), 1e-9)


def two_cores_against_one(folder: Path) -> None:
    path = saved(quditir.Lattice.ladder(11).program(3, 2), "default", folder / "long.qir")
    one, two = (Runner(path, NUMBA_NUM_THREADS=threads) for threads in (1, 2))
    race(3, one, two)
    print(f"11 faces: {one.seconds:.1f} s on one core, {two.seconds:.1f} s on two")
    at_least("two cores against one", one.seconds / two.seconds, 1.6)
    at_most("results that differ in any bit", one.digest != two.digest, 0)


with tempfile.TemporaryDirectory() as name:
    release = first_release(Path(name))
    gates_against_terms(Path(name), release)
    against_the_release(Path(name), release)
    two_cores_against_one(Path(name))
finish()
