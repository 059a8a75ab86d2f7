"""The command line, as users call it."""

import io
import json
import sys
from pathlib import Path

import pytest

from quditir import load, parse


@pytest.fixture
def cube(quditc):
    quditc("lattice", "cube", "--dim", 3, "--steps", 1, "-o", "cube.qir")
    return "cube.qir"


def test_compile_dump_and_run_the_dump(quditc, cube, published):
    quditc(cube, "--passes", "reference", "--emit", "qasm", "--set", "t=0.12", "-o", "flat.qir")
    text = Path("flat.qir").read_text()
    assert "// params: t = 0.12, g2 = 0.2" in text and "// layer 9000" in text
    result = json.loads(quditc("run", "flat.qir", "--json")[0])
    expected = published("cube")["trotter"]["1"]["0.12"]
    assert result["observables"]["face_a"] == pytest.approx(expected, abs=2e-8)


def test_a_pipeline_can_stop_and_resume(quditc):
    quditc("lattice", "cube", "--dim", 2, "-o", "cube.qir")
    quditc("cube.qir", "--passes", "expand-gvc,gate-subspaces", "-o", "half.qir")
    resumed, _ = quditc("half.qir", "--passes", "synthesize-rotations,correct-rank,schedule")
    assert resumed == quditc("cube.qir", "--passes", "reference")[0]


def test_stats_as_a_table_and_as_json(quditc, cube):
    passes = "expand-gvc,gate-subspaces"
    table, report = quditc(cube, "--passes", passes, "--emit", "stats", "--report")
    stats = json.loads(quditc(cube, "--passes", passes, "--emit", "stats", "--json")[0])
    assert stats["gates"]["mux"] == 96 and stats["wires"] == 14
    assert ["mux", "96"] in [line.split() for line in table.splitlines()]
    assert "14 (+2)" in report


def test_print_after_goes_to_standard_error(quditc, cube):
    out, err = quditc(cube, "--passes", "expand-gvc,gate-subspaces", "--print-after", "expand-gvc")
    assert parse(err) == parse(quditc(cube, "--passes", "expand-gvc")[0]) != parse(out)


def test_standard_input_and_bare_passes_before_the_file(quditc, monkeypatch):
    text = b"param t; qudit<3> q; rx<0,1>(t) q; rx<0,1>(t) q;"
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text)))
    out, _ = quditc("--passes", "-", "--set", "t=pi/4", "--emit", "qasm")
    assert "rx<0,1>(1.5707963267948966) q;" in out


def test_set_becomes_the_default(quditc, cube):
    quditc(cube, "--set", "t=0.5", "-o", cube)
    assert load(cube).values() == {"t": 0.5, "g2": 0.2}


def test_passes_lists_passes_options_and_pipelines(quditc):
    out, _ = quditc("passes")
    assert all(word in out for word in ("correct-rank", "max-aux: an integer", "reference"))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "name a program file"),
        (["missing.qir"], "cannot read missing.qir"),
        (["."], "cannot read"),
        (["latice"], "did you mean 'lattice'"),
        (["cube.qir", "--set", "t"], "NAME=VALUE"),
        (["cube.qir", "--set", "t=inf"], "not a finite number"),
        (["cube.qir", "--set", "t=0,5"], "decimal point"),
        (["cube.qir", "--set", "g=1"], "did you mean 'g2'"),
        (["cube.qir", "--emit", "pdf"], "invalid choice"),
        (["cube.qir", "--passes", "expand-gvc", "--emit", "qasm"], "electric is not an elementary"),
        (["cube.qir", "--passes", "--print-after", "nothing"], "unknown pass"),
        (["cube.qir", "-o", "no/such/folder"], "cannot write"),
        (["run", "cube.qir", "--passes", "--set", "g2=0"], "not finite for g2 = 0"),
        (["lattice", "cube", "--dim", "1"], "a dimension runs from 2"),
        (["lattice", "cube", "--steps", "0"], "at least 1"),
    ],
)
def test_bad_input_exits_with_2(quditc, cube, words, message):
    out, err = quditc(*words, status=2)
    assert not out and message in err


def test_a_run_says_when_its_result_will_mean_little(quditc, cube):
    assert "initial state breaks" in quditc("run", cube, "--initial-state", "1" + "0" * 11)[1]
    assert not quditc("run", cube, "--initial-state", "110101000000")[1]
    Path("bare.qir").write_text("qudit<3> q; h<0,1> q;")
    assert "no observable" in quditc("run", "bare.qir")[1]
    assert not quditc("run", "bare.qir", "--probabilities")[1]
