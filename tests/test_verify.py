"""`verify`: what it accepts, what it catches, and what it says."""

import json
import random
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from programs import compiled, face, random_circuit, random_program, seeds
from reference import distance, physical_words, run, words_of

from quditir import (
    Control,
    Lattice,
    NotEquivalent,
    Pass,
    PassManager,
    QuditirError,
    parse,
    register_pass,
    to_qasm,
    verify,
)


def mutated(program, kind, rng):
    body = list(program.body)
    fits = {"drop": lambda g: g.wires, "control": lambda g: g.controls, "angle": lambda g: g.angles}
    at = rng.choice([at for at, gate in enumerate(body) if fits[kind](gate)])
    gate = body[at]
    if kind == "control":
        ((wire, level),) = gate.controls
        body[at] = replace(gate, controls=(Control(wire, (level + 1) % wire.dim),))
    else:
        body[at : at + 1] = [replace(gate, angle=gate.angle + 1e-4)] if kind == "angle" else []
    return replace(program, body=tuple(body))


def witness_state(verdict):
    return {tuple(map(int, word)): amplitude for word, amplitude in verdict.witness.items()}


@pytest.mark.parametrize("kind", ["drop", "control", "angle"])
def test_mutations_of_a_compiled_plaquette_are_caught(kind):
    source, rng = face(), random.Random(kind)
    result = compiled(source, "default", max_aux=1, max_aux_dim=10)
    verdict = verify(source, result)
    assert verdict.exhaustive and verdict.states == 195 and verdict.distance < 1e-12
    for _ in range(8):
        mutant = mutated(result, kind, rng)
        verdict = verify(source, mutant)
        assert not verdict
        (word,) = state = witness_state(verdict)
        assert word in physical_words(source)
        if "auxiliary" not in verdict.reason:
            assert distance(run(mutant, state), run(result, state)) == pytest.approx(
                verdict.distance
            )


def test_a_whole_cube_step_and_a_fault_in_it():
    cube = Lattice.cube().program()
    result = compiled(cube, "default", max_aux=2, max_aux_dim=10)
    verdict = verify(cube, result)
    assert verdict and (verdict.method, verdict.states) == ("superposition", 1013)
    assert len(verdict.points) == 3 and "probability at most 1e-07" in str(verdict)
    verdict = verify(cube, mutated(parse(to_qasm(result)), "angle", random.Random(0)))
    assert not verdict and len(verdict.witness) == 1 and verdict.distance > 1e-6


@settings(max_examples=40)
@given(seeds)
def test_verdicts_agree_with_the_reference(seed):
    first = random_circuit(seed, 6, [2, 3, 2])
    body = list(first.body)
    random.Random(seed).shuffle(body)
    second = replace(first, body=tuple(body))
    gaps = [distance(run(first, {w: 1}), run(second, {w: 1})) for w in words_of(first)]
    verdict = verify(first, second)
    assert verdict.equivalent == (max(gaps) < 1e-9)
    assert verdict.distance == pytest.approx(max(gaps), abs=1e-12)


@settings(max_examples=15)
@given(seeds)
def test_every_stage_of_a_random_program_verifies(seed):
    manager = PassManager(["default", "reference", "reference-alt"][seed % 3], verify=True)
    manager.run(random_program(seed, size=3))
    assert manager.verdict.equivalent


CLOSED = "mux rz<0,1> b ctrl a { (0): 1; else: unreachable; }"


@pytest.mark.parametrize(
    ("first", "second", "words"),
    [
        (CLOSED, "rz<0,1>(1) b;", "a basis of 3 input"),
        ("rz<0,1>(1) b ctrl a=0;", "rz<0,1>(1) b;", "the outputs are"),
        ("rz<0,1>(1) b ctrl a=0;", CLOSED, "breaks its promise that only the listed"),
        # Only a superposition keeps this promise.
        ("h<0,1> a;" + CLOSED, "h<0,1> a; rz<0,1>(1) b;", "a basis of 3 input"),
        ("h<0,1> a;" + CLOSED, "h<0,1> a; rz<0,1>(2) b;", "the outputs are"),
        ("x<0,2> a;" + CLOSED, "x<0,2> a; rz<0,1>(1) b ctrl a=2;", "on the input |2"),
        ("promise gauss(a, b); z<0,1> a;", "z<0,1> b;", "a basis of 3 input"),
        ("", "aux<2> c; x<0,1> c ctrl a=2;", "leaves an auxiliary off level 0"),
        ("", "x<0,1> b ctrl a=2;", "on the input |2"),
        ("gphase(0.5); x<0,1> a;", "x<0,1> a;", "only by a global phase of -0.5"),
        ("", "qudit<2> c;", "dimensions [3, 3] and [3, 3, 2]"),
        ("param t = 1; rx<0,1>(t) a;", "param t; rx<0,1>(t*t) a;", "not equivalent"),
        ("param t = 1; rx<0,1>(t) a;", "rx<0,1>(1) a;", "equivalent to within"),
        ("param t; rx<0,1>(2*log(t)) a;", "param t; rx<0,1>(log(t*t)) a;", "equivalent to within"),
    ],
)
def test_what_verdicts_say(first, second, words):
    assert words in str(verify(*(parse("qudit<3> a, b;" + text) for text in (first, second))))


def test_options_and_refusals():
    first, second = (parse("param t; qudit<3> a;" + text) for text in ("gphase(t);", ""))
    assert verify(first, second, up_to_phase=True) and verify(first, second, {"t": 0})
    with pytest.raises(QuditirError, match="'t' is unbound"):
        verify(first, parse("qudit<3> a;"))
    never = parse("qudit<3> a; aux<2> c; x<0,1> c;")
    with pytest.raises(QuditirError, match="no input that keeps"):
        verify(never, never)


def test_a_space_too_large_to_list_is_sampled():
    chain = "qudit<3> q[40];" + "".join(f"x<0,1> q[{n + 1}] ctrl q[{n}]=1;" for n in range(39))
    verdict = verify(parse(chain), compiled(parse(chain), "schedule"))
    assert verdict and verdict.method == "sample" and verdict.states > 1000
    wrong = verify(parse(chain), parse(chain + "z<0,1> q[0] ctrl q[20]=2, q[39]=0;"))
    assert not wrong and np.isclose(wrong.distance, 2)
    with pytest.raises(QuditirError, match="too many input states"):
        verify(parse(chain), parse(chain), exhaustive=True)


@dataclass(frozen=True)
class DropLast(Pass):
    """A faulty pass."""

    name = "drop-last"

    def run(self, program):
        return replace(program, body=program.body[:-1])


def test_the_command_line(quditc):
    register_pass(DropLast)
    Path("a.qir").write_text("param t = 1; qudit<3> a, b; evolve(t) X<0,1> a, Z<1,2> b;")
    assert "verified after each" in quditc("a.qir", "--passes", "--verify", "-o", "b.qir")[1]
    assert "exhaustive: a basis of 9" in quditc("verify", "a.qir", "b.qir")[0]
    quditc("a.qir", "--emit", "qasm", "--set", "t=2", "-o", "flat.qir")
    quditc("verify", "a.qir", "flat.qir", "--set", "t=2")
    assert json.loads(quditc("verify", "a.qir", "flat.qir", "--json", status=1)[0])["witness"]
    out, err = quditc("a.qir", "--passes", "default,drop-last,schedule", "--verify", status=1)
    assert not out and "after the pass 'drop-last', not equivalent" in err
    with pytest.raises(NotEquivalent):
        PassManager([DropLast()], verify=True).run(face())
