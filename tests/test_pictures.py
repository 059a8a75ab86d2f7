"""Diagrams, in text and as SVG."""

import os
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest
from hypothesis import given
from hypothesis import strategies as st
from programs import compiled, face, random_circuit, random_program, seeds

from quditir import QuditirError, parse, to_diagram, to_svg

SVG = "{http://www.w3.org/2000/svg}"
SAMPLE = """
param t = 0.5; qudit<3> a, b; qudit<2> c;
h<0,2> a;
repeat 1000000000 { x<0,1> c ctrl a=2; rz<1,2>(t/2) b; }
"""


def test_a_diagram_shows_level_pairs_control_values_and_folded_repeats():
    assert to_diagram(parse(SAMPLE), 80).splitlines() == [
        "               repeat 1000000000 {                        }",
        "a<3> ──h<0,2>───────────╫────────────(2)──────────────────╫──",
        "                        ║             │                   ║",
        "b<3> ───────────────────╫─────────────┼─────rz<1,2>(t/2)──╫──",
        "                        ║             │                   ║",
        "c<2> ───────────────────╫───────────x<0,1>────────────────╫──",
    ]


@given(seeds, st.integers(20, 120))
def test_text_fits_its_width(seed, width):
    assert max(map(len, to_diagram(random_program(seed), width).splitlines())) <= width


@given(seeds)
def test_each_row_lists_its_wires_gates_in_order_across_the_wrapping(seed):
    program = random_circuit(seed)
    lines = to_diagram(program, 70).splitlines()
    for wire in program.wires:
        row = "".join(line.split(" ", 1)[1] for line in lines if line.startswith(f"{wire}<"))
        cells = row.translate(str.maketrans("─┼«»", "    ")).split()
        expected = []
        for gate in (gate for gate in program.body if wire in gate.wires):
            level = dict(gate.controls).get(wire)
            if gate.target == wire:
                expected.append(f"{gate.name}<{','.join(map(str, gate.levels))}>")
            else:
                expected.append(f"({level})" if gate.target else f"phase<{level}>")
        assert len(cells) == len(expected) and all(map(str.startswith, cells, expected))


@given(seeds)
def test_svg_is_well_formed_and_its_boxes_do_not_overlap(seed):
    image = ElementTree.fromstring(to_svg(random_program(seed), 700))
    paper, *boxes = (
        [int(box.get(key, 0)) for key in ("x", "y", "width", "height")]
        for box in image.iter(f"{SVG}rect")
    )
    for at, (x, y, width, height) in enumerate(boxes):
        assert 0 <= x <= paper[2] - width and 0 <= y <= paper[3] - height
        assert not any(y == b[1] and b[0] < x + width and x < b[0] + b[2] for b in boxes[:at])


def test_a_devices_name_stays_text(quditc):
    name = r"</desc><script>&\u001b[2J\nx<0,1> site[0];"
    Path("d.toml").write_text(
        f'name = "{name}"\nsites = 1\ndimension = 2\ncouplings = "all"\nentangler = "gcx"'
    )
    Path("p.qir").write_text("qudit<2> q; h<0,1> q;")
    image = ElementTree.fromstring(quditc("p.qir", "--target", "d.toml", "--emit", "svg")[0])
    assert "</desc><script>&" in image.find(f"{SVG}desc").text
    assert image.find(f".//{SVG}script") is None
    for form in ("qasm", "ditqasm", "json"):
        out, _ = quditc("p.qir", "--target", "d.toml", "--emit", form)
        assert "\x1b" not in out and "\nx<0,1>" not in out
    Path("p.qir").write_text("qudit<2> q[2];\n\x1b[2J")
    assert "\x1b" not in quditc("p.qir", status=2)[1]


def test_notebooks_show_small_programs():
    texts = [node.text for node in ElementTree.fromstring(parse(SAMPLE)._repr_svg_())]
    assert {"h<0,2>", "2", "repeat 1000000000 {"} <= set(texts)
    assert compiled(face(), "reference")._repr_svg_() is None


def test_the_command_wraps_to_the_terminal_and_falls_back_to_ascii():
    env = os.environ | {"COLUMNS": "40", "PYTHONIOENCODING": "ascii"}
    command = [sys.executable, "-m", "quditir.cli", "-", "--emit", "draw"]
    out = subprocess.run(command, input=SAMPLE, env=env, capture_output=True, text=True).stdout
    assert out.isascii() and "\\" not in out and "--h<0,2>--" in out
    assert max(map(len, out.splitlines())) <= 40


def test_a_width_too_small_is_refused():
    with pytest.raises(QuditirError, match="at least 20 characters"):
        to_diagram(parse(SAMPLE), 5)
