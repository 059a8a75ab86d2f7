"""Absurd input is refused clearly, in a process whose memory is capped."""

import json
import resource
import subprocess
import sys

import pytest

CAP = 700 * 2**20
DOUBLING = "qudit<2> q; def f0 qudit<2> u { x<0,1> u; }" + "".join(
    f"def f{n + 1} qudit<2> u {{ f{n} u; f{n} u; }}" for n in range(60)
)
CHAIN = "def f0 { }" + "".join(f"def f{n + 1} {{ f{n}; }}" for n in range(3000))
HUGE_REPEAT = "qudit<3> q[2]; repeat 1000000000000 { h<0,1> q[0]; x<0,1> q[1] ctrl q[0]=1; }"
CASES = {
    "a tower of powers": ("gphase(9**9**9**9);", [], "not finite"),
    "a tower in a list": ("qudit<2> q; prepare([9**9**9**9, 0]) q;", [], "not finite"),
    "a tower in DITQASM": ("DITQASM 2.0; qreg q[1]; rz (0,1,9**9**9**9) q[0];", [], "not finite"),
    "brackets": (f"gphase({'(' * 100000}1{')' * 100000});", [], "nested past the limit"),
    "brackets in JSON": ('{"a":' + "[" * 100000, [], "nested past the limit"),
    "signs": (f"gphase({'-' * 100000}1);", [], "past the limit"),
    "a long product": (f"param t; gphase({'t*' * 100000}1);", [], "past the limit"),
    "nested repeats": ("repeat 2 {" * 150 + "}" * 150, [], "nested past the limit of 64"),
    "a chain of calls": (CHAIN, [], "nested past the limit of 64"),
    "wires": ("qudit<3> q[99999999999];", [], "limit of 100000 wires"),
    "wires in DITQASM": ("DITQASM 2.0; qreg q[99999999999];", [], "limit of 100000 wires"),
    "an index": ("qudit<3> q[2]; x<0,1> q[99999999999];", [], "out of range"),
    "a dimension": ("qudit<99999999999> q;", [], "limit of 256"),
    "whole registers": ("qudit<2> q[100000];" + "electric(1) q;" * 9999, [], "whole registers"),
    "an observable": (f"qudit<2> q; observe o = {'(1+P<0> q)*' * 60}1;", [], "100000 terms"),
    "a flat repeat": (HUGE_REPEAT, ["--emit", "qasm"], "unrolls to 2000000000000 operations"),
    "flat calls": (DOUBLING + "f60 q;", ["--emit", "json"], "past the limit of 20000000"),
    "a plaquette": ("qudit<200> l[4], c[4]; plaquette(1) l ctrl c;", ["--passes"], "10 levels"),
    "a diagram": (
        "qudit<2> q[100000];" + "x<0,1> q[0] ctrl q[99999]=1;" * 50,
        ["--emit", "draw"],
        "columns times wires",
    ),
}


def capped(*words):
    return subprocess.run(
        [sys.executable, "-m", "quditir.cli", *map(str, words)],
        capture_output=True,
        text=True,
        timeout=120,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (CAP, CAP)),
    )


@pytest.mark.parametrize("case", CASES)
def test_input_past_a_limit(tmp_path, case):
    text, words, message = CASES[case]
    (tmp_path / "f.qir").write_text(text)
    done = capped(tmp_path / "f.qir", *words)
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr and len(done.stderr) < 10000


def test_a_file_too_large_is_not_read(tmp_path):
    with open(tmp_path / "f.qir", "wb") as stream:
        stream.truncate(2**32)
    assert "limit of 256 MiB" in capped(tmp_path / "f.qir").stderr


def test_a_huge_repeat_is_still_counted(tmp_path):
    (tmp_path / "f.qir").write_text(HUGE_REPEAT)
    stats = json.loads(capped(tmp_path / "f.qir", "--passes", "--emit", "stats", "--json").stdout)
    assert (stats["two_qudit"], stats["depth"]) == (10**12, 2 * 10**12)
    assert stats["wire_pairs"] == [{"wires": ["q[0]", "q[1]"], "two_qudit": 10**12}]
