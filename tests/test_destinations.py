"""Where results are written: open streams, folders, and files that cannot be renamed over."""

import errno
import io
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from quditir import load, parse

SMALL = "qudit<3> q; x<0,1> q; observe n = P<1> q;"


@pytest.fixture(autouse=True)
def small(quditc):
    Path("p.qir").write_text(SMALL)


def shell(line):
    command = ["sh", "-c", line, "sh", sys.executable, "-m", "quditir.cli"]
    return subprocess.run(command, capture_output=True)


@pytest.mark.parametrize(
    "target", ["/dev/stdout >>", "/dev/stderr 2>>", "/dev/fd/3 3>>", "link >>", "log >>"]
)
def test_an_open_stream_is_appended_to(quditc, target):
    Path("log").write_text("old\n")
    Path("link").symlink_to("/dev/stdout")
    assert shell(f'"$@" p.qir -o {target} log').returncode == 0
    assert Path("log").read_text() == "old\n" + quditc("p.qir")[0]


def test_an_open_stream_keeps_its_place(quditc):
    shell('{ echo before; "$@" p.qir -o /dev/stdout; echo after; } > log')
    assert Path("log").read_text() == f"before\n{quditc('p.qir')[0]}after\n"


def test_a_stream_that_is_open_for_reading_is_refused():
    done = shell('"$@" p.qir -o /dev/stdin < p.qir')
    assert b"not open for writing" in done.stderr and Path("p.qir").read_text() == SMALL


def test_a_state_on_standard_output_is_alone_there():
    done = shell('"$@" run p.qir --save-state -')
    stream = io.BytesIO(done.stdout)
    assert np.load(stream).tolist() == [0, 1, 0] and not stream.read()
    assert b"n" in done.stderr and os.listdir() == ["p.qir"]


@pytest.mark.parametrize(
    "words",
    ["--save-state - -o -", "--save-state - --save-unitary -", "--save-state a -o ./a"],
)
def test_two_results_cannot_share_a_destination(quditc, words):
    assert "would both write" in quditc("run", "p.qir", *words.split(), status=2)[1]


@pytest.mark.parametrize("name", ["new/", "new/.", "p.qir/", ".", "new/out", "new/../out", ""])
@pytest.mark.parametrize("words", ["p.qir -o", "lattice cube -o", "run p.qir --save-state"])
def test_a_name_that_is_no_file_is_refused(quditc, words, name):
    assert "cannot write" in quditc(*words.split(), name, status=2)[1]
    assert os.listdir() == ["p.qir"] and Path("p.qir").read_text() == SMALL


@pytest.fixture
def locked(monkeypatch):
    """A file in a folder that is said to be read-only; a mode would not stop the superuser."""
    Path("locked").mkdir()
    Path("locked/out").write_text("old" * 100)
    access = os.access
    monkeypatch.setattr(os, "access", lambda p, mode: not os.path.isdir(p) and access(p, mode))
    return Path("locked/out")


def test_a_file_in_a_read_only_folder_is_written_in_place(quditc, locked):
    before = locked.stat().st_ino
    quditc("p.qir", "-o", locked)
    assert load(locked) == parse(SMALL) and locked.stat().st_ino == before
    assert "its folder is read-only" in quditc("p.qir", "-o", "locked/new", status=2)[1]


def test_a_failed_write_in_place_is_undone(quditc, locked, monkeypatch):
    def fail(descriptor):
        raise OSError(errno.ENOSPC, "full")

    monkeypatch.setattr(os, "fsync", fail)
    assert "full" in quditc("p.qir", "-o", locked, status=2)[1]
    assert locked.read_text() == "old" * 100


def test_hard_links_stay_one_file(quditc):
    Path("out").write_text("old")
    os.link("out", "twin")
    quditc("p.qir", "-o", "out")
    assert load("twin") == parse(SMALL)


def test_a_name_that_suggests_another_form_gets_a_warning(quditc):
    Path("p.qir").write_text("qudit<3> q; x<0,1> q;")
    assert "--emit json does" in quditc("p.qir", "-o", "p.json")[1]
    assert Path("p.json").read_text().startswith("qir 1;")
    assert quditc("p.qir", "--emit", "json", "-o", "p.json")[1] == ""
    assert quditc("p.qir", "-o", "copy.qir")[1] == ""
