"""`quditc` as a process: its output files, pipes, terminals, imports and plugins."""

import errno
import os
import pty
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

import quditir

QUDITC = [sys.executable, "-m", "quditir.cli"]
SMALL = "qudit<3> q[2]; h<0,1> q[0]; x<0,1> q[1] ctrl q[0]=1;"
PLUGIN = """
import time
from dataclasses import dataclass
import quditir

@dataclass(frozen=True)
class Twice(quditir.Pass):
    "Say everything twice."
    name = "twice"
    pause: float = 0

    def run(self, program):
        time.sleep(self.pause)
        return program.rewrite(lambda op: [op, op])
"""


@pytest.fixture
def small(tmp_path, monkeypatch):
    """A program in the current folder, beside an installed package that offers passes."""
    monkeypatch.chdir(tmp_path)
    Path("small.qir").write_text(SMALL)
    info = tmp_path / "site" / "twice-1.dist-info"
    info.mkdir(parents=True)
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: twice\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[quditir.passes]\ntwice = twice:Twice\nlost = gone:X\n")
    (info.parent / "twice.py").write_text(PLUGIN)
    monkeypatch.setenv("PYTHONPATH", str(info.parent), prepend=os.pathsep)
    return "small.qir"


def run(*words):
    return subprocess.run([*QUDITC, *words], capture_output=True, text=True)


@pytest.mark.parametrize("words", [["small.qir", "-o"], ["run", "small.qir", "--save-state"]])
@pytest.mark.parametrize(
    ("fault", "status", "message"),
    [(KeyboardInterrupt(), 130, "interrupted"), (OSError(errno.ENOSPC, "full"), 2, "out: full")],
)
def test_the_old_file_survives_a_failed_write(quditc, monkeypatch, words, fault, status, message):
    Path("small.qir").write_text(SMALL)
    Path("out").write_text("old")

    def fail(descriptor):
        raise fault

    monkeypatch.setattr(os, "fsync", fail)
    assert message in quditc(*words, "out", status=status)[1]
    assert Path("out").read_text() == "old" and sorted(os.listdir()) == ["out", "small.qir"]


def test_a_replaced_file_keeps_its_mode_and_its_links(quditc):
    Path("small.qir").write_text(SMALL)
    Path("real").touch(0o600)
    Path("link").symlink_to("real")
    quditc("small.qir", "-o", "link")
    assert Path("link").is_symlink() and Path("real").stat().st_mode & 0o777 == 0o600
    assert quditir.load("real") == quditir.parse(SMALL)


def test_a_closed_pipe_is_quiet(small):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*QUDITC, small], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


def test_passes_come_from_entry_points(small):
    assert run(small, "--passes", "twice").stdout.count("h<0,1>") == 2
    listing, broken = run("passes"), run(small, "--passes", "lost")
    assert "Say everything twice." in listing.stdout and "cannot load" in listing.stderr
    assert broken.returncode == 2 and "cannot load the pass 'lost'" in broken.stderr
    assert "did you mean 'twice'" in run(small, "--passes", "twise").stderr


def test_progress_shows_on_a_terminal_only(small):
    words = small, "--passes", "twice{pause=2}"
    assert run(*words).stderr == ""
    ours, theirs = pty.openpty()
    env, shown = os.environ | {"TERM": "xterm"}, b""
    child = subprocess.Popen([*QUDITC, *words, "-o", "out"], stderr=theirs, env=env)
    os.close(theirs)
    with suppress(OSError):
        while chunk := os.read(ours, 4096):
            shown += chunk
    os.close(ours)
    assert child.wait() == 0 and b"compiling" in shown


@pytest.mark.parametrize("words", [["--help"], ["small.qir", "--passes", "--emit", "qasm"]])
def test_light_commands_load_no_heavy_library(small, words):
    command = [sys.executable, "-X", "importtime", *QUDITC[1:], *words]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stderr.splitlines()
    loaded = {line.split("|")[-1].strip() for line in lines}
    assert "quditir.cli" in loaded
    assert loaded.isdisjoint(["numba", "sympy", "scipy", "networkx", "rich", "matplotlib"])


@pytest.mark.parametrize("command", [[], ["run"], ["lattice"], ["verify"], ["passes"]])
def test_help_has_examples_and_there_is_a_version(quditc, command):
    assert "\n  quditc " in quditc(*command, "--help")[0].partition("example")[2]
    assert quditc(*command, "--version")[0] == f"quditc {quditir.__version__}\n"


@pytest.mark.parametrize(("words", "status"), [("small.qir >&-", 0), ("- <&-", 2)])
def test_a_stream_that_was_never_open_gives_no_traceback(small, words, status):
    done = subprocess.run(["sh", "-c", f'"$@" {words}', "sh", *QUDITC], capture_output=True)
    assert done.returncode == status and b"Traceback" not in done.stderr
