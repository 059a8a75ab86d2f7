"""Every reader on files as people save and type them, and on damaged ones."""

import codecs
import re
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from quditir import Lattice, QuditirError, load, load_device, parse, to_json, to_qir

QIR = """qir 1;
// café
param t = -pi/4;
qudit<3> q[2];
qudit<2> b;
aux<2> s;
def kick(a) qudit<3> u { rx<0,2>(-a*2) u; }
prepare([0.6, -0.8j]) b;
repeat 2 { kick(t) q[0]; x<0,1> q[1] ctrl q[0]=2; }
rz<0,1>(-1.5e-3) b;
mux ry<0,1> b ctrl q { (0,1): -0.5; (2,2): sqrt(2); else: unreachable; }
evolve(t) X<0,1> q[0], Y<1,2> q[1] ctrl b=1;
csum(2) q[0], q[1];
unitary([[0, 1], [1j, 0]]) b ctrl q[1]=0;
ladder rz<0,1> q[0] ctrl b { (0): t; (1): 2; else: unreachable; } { (); (b=1); }
plaquette(t) q, b, s ctrl 0, 0, 0, 0;
promise gauss(q);
place qudit<2> w[2] from q to q[1], b;
observe o = casimir(q) - P<1> b;
"""
DITQASM = """DITQASM 2.0;
// café
qreg q [3][3,2,3];
creg c[3];
h q[0];
rxy (0, 2, -pi/2, 0.25) q[2] ctl q[1] [1];
cx (0, 1, 2, -0.5) q[0], q[2];
pm (1, 2, 0) q[0];
measure q[0] -> c[0];
"""
DEVICE = """# café
name = "demo"
sites = 3
dimension = 3
couplings = [[0, 1], [1, 2]]
level_pairs = "adjacent"
entangler = "gcz"

[site.1]
dimension = 4
"""
EDGES = "# café\na b\nb c\nc d\nd a\nb e\ne f\nf c\nface a b c d\nface b e f c\n"
DUMP = to_json(parse("qudit<3> q[2]; rx<0,2>(-0.5) q[1]; x<0,1> q[0] ctrl q[1]=2; observe o = 1;"))
FORMATS = {
    "qir": (QIR, load),
    "ditqasm": (DITQASM, load),
    "dump": (DUMP, load),
    "device": (DEVICE, load_device),
    "edges": (EDGES, Lattice.load),
}
VARIANTS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 big-endian": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "UTF-16 with no mark": lambda text: text.encode("utf-16-le"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "Windows code page": lambda text: text.replace(" ", "\u00a0").encode("cp1252"),
    "Japanese code page": lambda text: text.replace("café", "格子").encode("shift_jis"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "tabs": lambda text: text.replace(" ", "\t").encode(),
    "no final newline": lambda text: text.rstrip().encode(),
    "blank lines and trailing spaces": lambda text: ("\n" + text.replace("\n", " \n\n")).encode(),
    "non-breaking spaces": lambda text: text.replace(" ", "\u00a0").encode(),
    "pasted signs": lambda text: re.sub(r"-(?!>|c)", "\u2212", text.replace("pi", "π")).encode(),
    "curly quotes": lambda text: re.sub(r'"([^"]*)"', "\u201c\\1\u201d", text).encode(),
    "upper-case gates": lambda text: re.sub(
        r"\b(r[xyz]|rxy|c?x|h|pm|mux|csum|gcz|face|ctrl)\b", lambda m: m[0].upper(), text
    ).encode(),
}


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("form", FORMATS)
def test_saved_and_typed_variants_read_as_the_clean_file(tmp_path, form, variant):
    text, read = FORMATS[form]
    (tmp_path / "clean").write_text(text, encoding="utf-8")
    (tmp_path / "variant").write_bytes(VARIANTS[variant](text))
    assert read(tmp_path / "variant") == read(tmp_path / "clean")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("qudit<2> b; rx<0,1>(0,5) b;", "decimal comma"),
        ("param t = 0,5;", "decimal comma"),
        ("qudit<2> a, b; mux rx<0,1> a ctrl b { (0): 0,5; }", "decimal comma"),
        ("DITQASM 2.0; qreg q[1][3]; rz (0, 1, 0,5) q[0];", "decimal comma"),
        ("// from a paper\nOPENQASM 2.0;\nqreg q[2];", "this is OpenQASM"),
        ("; ModuleID = 'bell'\n%Qubit = type opaque", "this is LLVM QIR"),
        ("define void @main() #0 {\n  ret void\n}", "this is LLVM QIR"),
        ("# domino\na b\nb,c  # the rung\n\nc d", "looks like an edge list"),
        ("shift q\nclock q\nfourier q\nqudit<3> q;", "missing ';'"),
        ("BC\xc0\xde5\x14\0\0", "LLVM"),
        (" \n", "f.qir is empty"),
        ("PK\x03\x04\0\0", "not a text file"),
    ],
)
def test_ambiguous_and_foreign_files_are_named(quditc, text, message):
    Path("f.qir").write_bytes(text.encode("latin-1"))
    assert message in quditc("f.qir", status=2)[1]


@pytest.mark.parametrize(
    ("form", "faults", "lines"),
    [
        ("qir", {"-pi/4": "-pi/", "x<0,1> q[1]": "x<0,3> q[1]", "csum": "csun"}, [3, 9, 13]),
        ("ditqasm", {"h q[0]": "hh q[0]", "(1, 2, 0)": "(1, 2, 2)"}, [5, 8]),
        ("device", {"[1, 2]": "[1, 5]", "gcz": "xy"}, [5, 7]),
        ("edges", {"c d\nd": "c\nd", "e f\n": "e f g\n"}, [4, 7]),
    ],
)
def test_several_errors_are_reported_together(tmp_path, form, faults, lines):
    text, read = FORMATS[form]
    for old, new in faults.items():
        text = text.replace(old, new)
    (tmp_path / "f").write_text(text, encoding="utf-8")
    with pytest.raises(QuditirError) as caught:
        read(tmp_path / "f")
    assert sorted(d.location.line for d in caught.value.diagnostics) == lines


TOKEN = r'\w+|"[^"\n]*"|\s+|.'
ODD = ["9" * 30, "9" * 5000, *re.findall(r"\S+", '-1 256 1e999 ** nan null "" [] {} /* \x1b ² ٣')]


@st.composite
def damaged(draw, text):
    tokens = re.findall(TOKEN, text)
    pool = st.sampled_from(sorted(set(tokens))) | st.sampled_from(ODD) | st.text(max_size=2)
    for _ in range(draw(st.integers(1, 3))):
        at = draw(st.integers(0, len(tokens)))
        tokens[at : at + draw(st.integers(0, 2))] = draw(st.lists(pool, max_size=2))
    return "".join(tokens).encode()


@pytest.mark.parametrize("form", FORMATS)
@settings(max_examples=400)
@given(data=st.data())
def test_damaged_files_end_in_diagnostics_or_in_a_sound_program(tmp_path, form, data):
    text, read = FORMATS[form]
    (tmp_path / "f").write_bytes(data.draw(st.one_of(*[damaged(text)] * 4, st.binary())))
    try:
        result = read(tmp_path / "f")
    except QuditirError as error:
        assert "error: " in str(error) and str(error).replace("\n", "").isprintable()
    else:
        program = result if read is load else result.program(2) if form == "edges" else None
        assert program is None or parse(to_qir(program)) == program
