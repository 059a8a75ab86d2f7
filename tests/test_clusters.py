"""Runs that keep wires apart, and observables from light cones, against the plain reference."""

import json
import pickle
import random
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import reduce
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from programs import add_gate, add_operation, random_program, seeds
from reference import PAULI, as_array, embed, run

from quditir import Builder, QuditirError, Simulator, parse, simulate, sweep
from quditir.backends.simulator import engines
from quditir.backends.simulator.clusters import (
    growth,
    halves,
    joining,
    results,
    routes,
    search,
    small,
)
from quditir.backends.simulator.clusters.pieces import ProductState
from quditir.backends.simulator.clusters.terms import fewer_terms
from quditir.backends.simulator.dense import reading

DIMS = [3, 2, 4, 3, 2, 5, 2]
WIRES = "".join(f"qudit<{dim}> w{at};" for at, dim in enumerate(DIMS))


@pytest.fixture(scope="module", autouse=True)
def small_states_take_every_route():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(routes, "_SMALLEST", 1)
        patch.setattr(engines, "_ALWAYS_SPARSE", 2)
        patch.setattr(growth, "_ANY_ORDER", 4)
        patch.setattr(growth, "_ALWAYS_UNCUT", 100)
        patch.setattr(growth, "_LARGEST_UNCUT", 100)
        patch.setattr(search, "_AMPLITUDES_PER_CANDIDATE", 16)
        patch.setattr(search, "_HALF_GATE_COST", 0.05)
        patch.setattr(halves, "_WORTH_HALVING", 50)
        patch.setattr(joining, "_TILE", 40)
        patch.setattr(reading, "_TILE", 40)
        yield


def final_tensor(program, word=None, params=None):
    """Over all wires, auxiliaries too."""
    word = word or (0,) * len(program.wires)
    dims = [wire.dim for wire in program.wires]
    return as_array(run(program, {word: 1}, params), program).reshape(dims)


def acted(tensor, matrix, *axes):
    moved = np.moveaxis(tensor, axes, range(len(axes)))
    image = (matrix @ moved.reshape(len(matrix), -1)).reshape(moved.shape)
    return np.moveaxis(image, range(len(axes)), axes)


def pauli(tensor, name, axis):
    return acted(tensor, embed(PAULI[name], (0, 1), tensor.shape[axis], 0), axis)


def casimir(tensor, axis):
    spins = np.arange(tensor.shape[axis]) / 2
    return acted(tensor, np.diag(spins * (spins + 1)), axis)


def shallow(seed, groups, observables="", size=10):
    """Random operations of every kind, each inside one of `groups`, on a state that is full."""
    rng, builder = random.Random(seed), Builder()
    symbols = [builder.param("a", 0.4), builder.param("b", -0.9)]
    wires = [builder.qudit(f"w{at}", dim) for at, dim in enumerate(DIMS)]
    for wire in wires:
        for level in range(1, wire.dim):
            builder.ry((level - 1, level), rng.uniform(1, 2), wire)
    for _ in range(size):
        with builder.repeat(rng.choice([1, 1, 2])):
            add_operation(builder, rng, [wires[at] for at in rng.choice(groups)], symbols)
    return replace(builder.build(), observables=parse(WIRES + observables).observables)


@pytest.mark.parametrize("engine", ["auto", "dense"])
@settings(max_examples=15)
@given(seed=seeds)
def test_any_program_from_any_word(engine, seed):
    program = random_program(seed, size=12, dims=DIMS[:5])
    word = tuple(random.Random(seed).randrange(dim) for dim in DIMS[:5])
    found = simulate(program, initial_state=word, engine=engine).state
    assert np.abs(found - final_tensor(program, word).ravel()).max() < 1e-11


@pytest.mark.parametrize("dtype", ["complex128", "complex64"])
@settings(max_examples=10)
@given(seed=seeds)
def test_gates_across_a_cut_at_each_point_of_a_sweep(dtype, seed):
    rng, builder = random.Random(seed), Builder()
    symbols = [builder.param("a", 0.4)]
    wires = [builder.qudit(f"w{at}", dim) for at, dim in enumerate(DIMS)]
    for wire in wires:
        builder.ry((0, 1), 1.1, wire)
    for _ in range(30):
        add_gate(builder, rng, wires, symbols)
    program = builder.build()
    simulator = Simulator(program, engine="dense", dtype=dtype)
    for point in ({"a": 0.2}, {"a": -1.3}):
        found = simulator.run(point).state
        assert found.dtype == dtype
        expected = final_tensor(program, params=point).ravel()
        assert np.abs(found - expected).max() < 100 * np.finfo(dtype).eps


@settings(max_examples=10)
@given(seed=seeds)
def test_dependent_terms_go_and_a_tiny_independent_one_stays(seed):
    rng = np.random.default_rng(seed)
    first, second = (rng.normal(size=(rows, 16, 2)) @ [1, 1j] for rows in (360, 81))
    first = first[:, :5] @ first[:5]
    first[:7], second[:, 3] = 0, 0
    first[:, 9] = 0
    first[0, 9] = 1e-20
    short_first, short_second = fewer_terms(first, second)
    assert short_first.shape[1] == short_second.shape[1] == 6
    found, expected = short_first @ short_second.T, first @ second.T
    assert np.abs(found - expected).max() < 1e-11 and not found[1:7].any()
    assert found[0] == pytest.approx(expected[0], rel=1e-10, abs=0)


READINGS = """
observe pair = X<0,1> w0 * Y<0,1> w5 - 2;
observe flux = casimir(w1, w2, w6) * casimir(w2, w3);
observe matrix = hermitian([[1,0,0,2j], [0,0,1,0], [0,1,3,0], [-2j,0,0,0]]) w6, w1;
observe terms = exponent { evolve(0.5) X<0,1> w3, Z<0,1> w0 { (): 1; } electric(2) w4; };
observe spread = variance(casimir(w0, w2, w4) + X<0,1> w2 * X<0,1> w1 + Y<0,1> w0 + 1);
"""
MATRIX = np.array([[1, 0, 0, 2j], [0, 0, 1, 0], [0, 1, 3, 0], [-2j, 0, 0, 0]])


def expected_readings(state):
    flux = casimir(state, 2) + casimir(state, 3)
    images = {
        "pair": pauli(pauli(state, "X", 0), "Y", 5) - 2 * state,
        "flux": sum(casimir(flux, axis) for axis in (1, 2, 6)),
        "matrix": acted(state, MATRIX, 6, 1),
        "terms": 0.5 * pauli(pauli(state, "X", 3), "Z", 0) + 2 * casimir(state, 4),
    }
    image = sum(casimir(state, axis) for axis in (0, 2, 4)) + pauli(state, "Y", 0)
    image += pauli(pauli(state, "X", 2), "X", 1)
    spread = np.vdot(image, image).real - np.vdot(state, image).real ** 2
    return {name: np.vdot(state, each).real for name, each in images.items()} | {"spread": spread}


def assert_reads_as(result, state):
    weights = abs(state) ** 2
    expected = np.einsum(weights, range(len(DIMS)), [5, 0, 3])
    assert np.abs(result.marginal(["w5", "w0", "w3"]) - expected).max() < 1e-12
    words = {"".join(map(str, word)): weight for word, weight in np.ndenumerate(expected)}
    found = dict.fromkeys(words, 0.0) | result.probabilities(["w5", "w0", "w3"])
    assert found == pytest.approx(words, abs=1e-12)
    assert np.trace(result.marginal(["w2", "w2"])) == pytest.approx(1)
    assert np.abs(result.state - state.ravel()).max() < 1e-11


@settings(max_examples=10)
@given(seed=seeds)
def test_a_product_is_read_cluster_by_cluster(seed):
    program = shallow(seed, [(5, 0), (1, 6, 3), (2,), (4,)], READINGS + "observe back = initial();")
    word = (1, 0, 2, 0, 1, 0, 0)
    state, result = final_tensor(program, word), simulate(program, initial_state=word)
    assert isinstance(result._pieces, ProductState)
    expected = expected_readings(state) | {"back": abs(state[word]) ** 2}
    assert result.observables == pytest.approx(expected, abs=1e-10)
    assert_reads_as(result, state)


@settings(max_examples=12)
@given(seed=seeds, pair_by_pair=seeds.map(lambda seed: seed % 2))
def test_light_cones_give_what_the_whole_state_does(seed, pair_by_pair):
    program = shallow(seed, [(0, 1), (1, 2), (2, 3), (3, 4, 5), (6, 5), (6, 0)], READINGS)
    state = final_tensor(program)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(routes, "_CONES_GAIN", 0)
        if pair_by_pair:
            patch.setattr("quditir.backends.simulator.clusters.formulas._SMALL_VARIANCE", 1)
        result = simulate(program)
        assert isinstance(result._pieces, routes.LightCones)
        assert result.observables == pytest.approx(expected_readings(state), abs=1e-10)
        assert_reads_as(result, state)


def test_weights_on_forbidden_states_span_clusters():
    source = "qudit<3> l[4]; aux<2> s[2]; promise gauss(l[0], l[1], l[2]);"
    source += "promise gauss(l[2], l[3]); ry<0,1>(1) l; ry<1,2>(0.7) l;"
    source += "ry<0,1>(0.3) s[0] ctrl l[0]=1; rx<0,1>(0.5) s[1] ctrl l[3]=2;"
    result, whole = (simulate(parse(source), engine=engine) for engine in ("auto", "sparse"))
    assert isinstance(result._pieces, ProductState)
    assert 0 < result.aux_weight == pytest.approx(whole.aux_weight, abs=1e-13)
    assert 0 < result.unphysical_weight == pytest.approx(whole.unphysical_weight, abs=1e-13)
    assert np.abs(result.state - whole.state).max() < 1e-13


def test_a_placed_wire_is_read_on_the_site_where_it_ends():
    program = parse(
        "qudit<3> s[5]; place qudit<2> a from s[0] to s[1]; place qudit<3> b from s[4] to s[4];"
        "ry<0,1>(1) s[0]; ry<1,2>(0.2) s[0]; swap s[0], s[1]; fourier s[4];"
        "observe m = hermitian([[0, 1], [1, 2]]) a; observe back = initial();"
    )
    result, whole = (simulate(program, initial_state="12", engine=e) for e in ("auto", "sparse"))
    assert isinstance(result._pieces, ProductState)
    assert result.observables == pytest.approx(whole.observables)
    assert result.aux_weight == pytest.approx(whole.aux_weight)
    assert result.marginal(["b", "a"]) == pytest.approx(whole.marginal(["b", "a"]))
    assert result.probabilities() == pytest.approx(whole.probabilities())


def test_samples_of_a_product_follow_its_probabilities(monkeypatch):
    program = shallow(1, [(5, 0), (1, 6, 3), (2,), (4,)])
    result, weights = simulate(program), abs(final_tensor(program)) ** 2
    assert result.sample(500, seed=2) == simulate(program, engine="dense").sample(500, seed=2)
    monkeypatch.setattr(results, "_SEEDED_AS_A_WHOLE", 1)
    for shots in (1000, 10**12):
        counts = result.sample(shots, seed=1)
        assert sum(counts.values()) == shots and counts == result.sample(shots, seed=1)
        found = np.zeros(DIMS)
        for word, count in counts.items():
            found[tuple(map(int, word))] = count / shots
        assert np.abs((found - weights).sum(axis=(1, 3, 4, 5, 6))).max() < 2 / shots**0.5


def brickwork(count, layers, before="", after=""):
    text = f"param t = 0.6; qudit<3> q[{count}]; {before} ry<0,1>(1.2) q; ry<1,2>(t) q;"
    for layer in range(layers):
        for at in range(layer % 2, count - 1, 2):
            text += f"x<0,2> q[{at + 1}] ctrl q[{at}]=1; rx<0,1>(t) q[{at}] ctrl q[{at + 1}]=2;"
    return text + after


def test_sixty_qutrits_in_pairs():
    observables = "observe flux = casimir(q); observe spread = variance(casimir(q));"
    result = simulate(parse(brickwork(60, 1, after=observables + "observe back = initial();")))
    pair = final_tensor(parse(brickwork(2, 1)))
    image = casimir(pair, 0) + casimir(pair, 1)
    flux, square = np.vdot(pair, image).real, np.vdot(image, image).real
    expected = {"flux": 30 * flux, "spread": 30 * (square - flux**2), "back": abs(pair[0, 0]) ** 60}
    assert result.observables == pytest.approx(expected, rel=1e-10, abs=0)
    weights = abs(pair) ** 2
    both = reduce(np.multiply.outer, [weights, weights.sum(axis=0)])
    assert result.marginal(["q[0]", "q[1]", "q[59]"]) == pytest.approx(both)
    assert sum(result.sample(100, seed=0).values()) == 100
    assert (result.engine, result.aux_weight) == ("dense", 0)
    with pytest.raises(QuditirError, match=r"60 wires needs over 2\^99 bytes"):
        _ = result.state
    with pytest.raises(QuditirError, match="words on 60 wires needs"):
        result.probabilities()


WIDE = brickwork(60, 3, after="observe middle = Z<0,1> q[29] * X<0,1> q[30];")


def middle_of_eight(t):
    """With three layers, these wires hold the whole cone of the middle pair."""
    state = final_tensor(parse(brickwork(8, 3)), params={"t": t})
    return np.vdot(state, pauli(pauli(state, "Z", 3), "X", 4)).real


def test_a_wide_brickwork_on_the_command_line_and_in_a_sweep(quditc, monkeypatch):
    monkeypatch.setattr(engines, "available_memory", lambda: 2**22)
    Path("wide.qir").write_text(WIDE)
    record = json.loads(quditc("run", "wide.qir", "--json")[0])
    assert record["observables"]["middle"] == pytest.approx(middle_of_eight(0.6), abs=1e-12)
    assert "fills up" in quditc("run", "wide.qir", "--shots", "3", status=2)[1]
    with ThreadPoolExecutor(2) as executor:
        records = sweep(parse(WIDE), {"t": [0.6, 1.4]}, executor=executor)
    assert records[0] == record
    assert records[1]["observables"]["middle"] == pytest.approx(middle_of_eight(1.4), abs=1e-12)


def test_a_result_keeps_its_own_values_until_it_is_read():
    simulator, point = Simulator(parse(WIDE)), {"t": 0.6}
    first = simulator.run(point)
    point["t"] = 1.4
    second, copy = simulator.run(point), pickle.loads(pickle.dumps(first))
    with ThreadPoolExecutor(3) as executor:
        found = list(executor.map(lambda each: each.observables["middle"], [second, first, copy]))
    assert found[1] == found[2] == simulator.run().observables["middle"] != found[0]


@pytest.mark.parametrize(
    ("before", "after", "options", "message"),
    [
        ("", "prepare([0.6, 0.8, 0]) q[0];", {}, "is broken"),
        ("", "inv prepare([0.6, 0.8, 0]) q[59];", {}, "is broken"),
        ("", "assume zero(q[1]);", {"check_promises": True}, "is broken"),
        ("aux<2> s;", "x<0,1> s ctrl q[0]=1;", {"check_promises": True}, "auxiliaries end"),
        ("def f(u) qudit<3> w { rx<0,1>(1/(u-t)) w; }", "f(0.6) q[0];", {}, "finite|zero"),
    ],
)
def test_a_fault_outside_the_cone_is_raised_by_the_run(before, after, options, message):
    program = parse(brickwork(60, 2, before, after + "observe top = P<2> q[30];"))
    with pytest.raises(QuditirError, match=message):
        simulate(program, **options)


def test_a_cone_or_a_cluster_that_loses_weight_gives_no_result(monkeypatch):
    sound = small.SmallClusters.amplitudes
    monkeypatch.setattr(small.SmallClusters, "amplitudes", lambda *args: 0.999 * sound(*args))
    for text in (brickwork(60, 1), brickwork(7, 2), WIDE):
        with pytest.raises(QuditirError, match="squared norm"):
            simulate(parse(text)).marginal(["q[3]"])


def test_changes_of_basis_that_are_undone_stay_sparse():
    flips = "".join(f"z<0,1> q[{at}] ctrl last=1;" for at in range(17))
    opening = "qudit<2> q[17], last; h<0,1> q;"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(engines, "_ALWAYS_SPARSE", 256)
        result = simulate(parse(opening + flips + "h<0,1> q;"), initial_state="0" * 17 + "1")
    assert result.engine == "sparse"
    assert result.probabilities(["q"]) == pytest.approx({"1" * 17: 1})


def test_a_state_that_fills_up_late_still_becomes_a_product(monkeypatch):
    monkeypatch.setattr(engines, "_CROWDED", 100)
    program = parse("qudit<3> q[40]; repeat 50 { ry<0,1>(0.01) q; } observe flux = casimir(q);")
    assert simulate(program).observables["flux"] == pytest.approx(30 * np.sin(0.25) ** 2)


def test_an_assume_that_is_not_checked_joins_no_wires():
    result = simulate(parse(brickwork(60, 1, before="assume zero(q);")))
    pair = final_tensor(parse(brickwork(2, 1)))
    assert result.marginal(["q[2]", "q[3]"]) == pytest.approx(abs(pair) ** 2)


def test_a_shallow_state_that_fills_up_late_is_grown_afresh():
    program = parse(brickwork(7, 2, before="h<0,1> q;", after="h<0,1> q;"))
    result = simulate(program)
    assert result.engine == "dense"
    assert np.abs(result.state - final_tensor(program).ravel()).max() < 1e-12
