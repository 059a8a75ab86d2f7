"""What users put into a run and read out of it: states, shots, precision and memory."""

import json
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from programs import random_circuit, random_program, seeds
from reference import as_array, distance, random_state, run, words_of

from quditir import Builder, QuditirError, parse, simulate, unitary

BELL = "qudit<3> a; qudit<2> idle; qudit<4> b; ry<0,2>(pi/3) a; x<0,3> b ctrl a=2;"


def test_keys_go_past_64_bits():
    builder = Builder()
    wires = builder.qudits("q", 5, 70)
    builder.h((0, 4), wires[0])
    for before, wire in pairwise(wires):
        builder.x((0, 4), wire, {before: 4})
    for at in (20, 21, 42, 69):  # on both sides of the joins between a key's words
        builder.rx((4, 1), 0.3 * at, wires[at], {wires[at - 20]: 4})
    program = builder.build()
    result = simulate(program)
    assert result.engine == "sparse"
    assert distance(result.amplitudes(), run(program, {(0,) * 70: 1})) < 1e-12
    with pytest.raises(QuditirError, match=r"needs over 2\^166 bytes"):
        _ = result.state


def test_the_engine_switches_when_the_state_fills_up():
    few, many = (
        simulate(parse("qudit<2> q[16];" + "".join(f"h<0,1> q[{n}];" for n in range(count))))
        for count in (4, 16)
    )
    assert (few.engine, many.engine) == ("sparse", "dense")
    assert np.allclose(many.state, 2**-8, atol=1e-14)


def test_only_rounding_noise_is_dropped():
    result = simulate(parse("qudit<3> a; ry<0,1>(2e-12) a; h<0,2> a; h<0,2> a;"), engine="sparse")
    assert result.amplitudes()[1,] == pytest.approx(1e-12, rel=1e-9)
    assert result.dropped_weight < 1e-28


@settings(max_examples=10)
@given(seeds)
def test_single_precision(seed):
    circuit = random_circuit(seed, 60, [3, 2, 5, 3, 4, 3])
    state = random_state(words_of(circuit))
    result = simulate(
        circuit, initial_state=as_array(state, circuit), engine="dense", dtype="complex64"
    )
    assert result.state.dtype == np.complex64
    assert np.abs(result.state - as_array(run(circuit, state), circuit)).max() < 1e-6


def test_a_state_too_large_is_refused_with_its_size():
    with pytest.raises(QuditirError, match=r"30 wires needs 2\.9 PiB of memory, and .* available"):
        simulate(parse("qudit<3> q[30];"), engine="dense")


@settings(max_examples=15)
@given(seeds)
def test_the_unitary_of_a_small_program(seed):
    program = random_program(seed, dims=[3, 2, 2])
    columns = [as_array(run(program, {word: 1}), program) for word in words_of(program)]
    assert np.abs(unitary(program) - np.transpose(columns)).max() < 1e-11


@pytest.mark.parametrize("engine", ["sparse", "dense"])
def test_probabilities_marginals_and_seeded_shots(engine):
    result = simulate(parse(BELL), initial_state="010", engine=engine)
    assert result.probabilities() == pytest.approx({"010": 0.75, "213": 0.25})
    assert result.probabilities(["b", "a"]) == pytest.approx({"00": 0.75, "32": 0.25})
    assert result.marginal(["b"]) == pytest.approx([0.75, 0, 0, 0.25])
    counts = result.sample(40000, seed=3)
    assert counts == result.sample(40000, seed=3) != result.sample(40000, seed=4)
    assert sum(counts.values()) == 40000 and counts["213"] == pytest.approx(10000, abs=400)


def test_states_are_saved_and_read_over_the_data_wires(quditc):
    Path("p.qir").write_text(BELL + "aux<3> spare;")
    quditc("run", "p.qir", "--initial-state", "0,1,0", "--save-state", "s.npy")
    saved = np.load("s.npy")
    assert saved.dtype == np.complex128 and saved.shape == (24,)
    assert saved[[4, 23]] == pytest.approx([0.75**0.5, 0.5])
    out, _ = quditc("run", "p.qir", "--initial-state", "s.npy", "--probabilities", "a", "--json")
    assert json.loads(out)["probabilities"] == pytest.approx({"0": 0.625, "2": 0.375})


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (np.ones(24), "its norm is 4.898"),
        (np.ones(5), "need 24 amplitudes"),
        (np.full(24, np.nan), "its norm is nan"),
        (np.array([{}] * 24), "not a whole .npy file of numbers"),
    ],
)
def test_bad_state_files(quditc, array, message):
    Path("p.qir").write_text(BELL)
    np.save("s.npy", array)
    assert message in quditc("run", "p.qir", "--initial-state", "s.npy", status=2)[1]
