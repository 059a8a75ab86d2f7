"""What the sparse engine does for speed alone, against the plain reference."""

import random
from math import pi

import numba
import numpy as np
import pytest
from hypothesis import given, settings
from programs import add_gate, add_operation, add_whole_gate, seeds
from reference import as_array, distance, random_state, run, words_of

from quditir import Builder, Lattice, PassManager, QuditirError, Simulator, parse, simulate
from quditir.backends.simulator.engines import Engine
from quditir.backends.simulator.sparse import nests, shards, turns
from quditir.backends.simulator.sparse.columns import columns_from
from quditir.backends.simulator.system.threads import each_in_parallel


def program_with_turns(seed):
    """Changes of basis that overlap and are undone in any order, around anything at all."""
    rng, builder = random.Random(seed), Builder()
    wires = [builder.qudit(f"w{n}", dim) for n, dim in enumerate(rng.sample([2, 3, 4, 3, 2], 4))]
    symbols, to_undo = [builder.param("t", 0.4)], []
    for _ in range(40):
        choice = rng.random()
        if choice < 0.3:
            wire, name = rng.choice(wires), rng.choice(["h", "rx", "ry"])
            levels = rng.sample(range(wire.dim), 2)
            angle = None if name == "h" else rng.choice([pi, -pi]) / 2
            builder.gate(name, levels, wire, angle)
            to_undo.append((name, levels, wire, angle and -angle))
        elif choice < 0.55 and to_undo:
            builder.gate(*to_undo.pop(rng.choice([-1, -1, rng.randrange(len(to_undo))])))
        elif choice < 0.85:
            add_gate(builder, rng, wires, symbols)
        elif choice < 0.92:
            add_whole_gate(builder, rng, wires)
        else:
            add_operation(builder, rng, wires, symbols)
    return builder.build()


def assert_right_at_each_value(program, seed):
    start = random_state(words_of(program)[:: 1 + seed % 4 * 9], seed)
    simulator = Simulator(program, engine="sparse")
    names = [param.name for param in program.params]
    for value in (0.4, -1.3):
        params = dict.fromkeys(names, value)
        found = simulator.run(params, initial_state=as_array(start, program)).state
        assert abs(found - as_array(run(program, start, params), program)).max() < 1e-11


@settings(max_examples=20)
@given(seed=seeds)
def test_deferred_turns_leave_the_product_as_it_was(seed):
    assert_right_at_each_value(program_with_turns(seed), seed)


@pytest.mark.parametrize(
    ("module", "name", "value"),
    [
        (shards, "_SHARD_STATES", 4),
        (nests, "_KEPT_ENTRIES", 40),
        (nests, "_LONGEST_TURN", 3),
        (nests, "_MOST_IN_BLOCK", 2),
        (nests, "_NEST_SHARING", 0),
        (turns, "_MOST_DEFERRED", 1),
    ],
)
@settings(max_examples=3)
@given(seed=seeds)
def test_each_limit_that_only_large_runs_reach(module, name, value, seed):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(module, name, value)
        assert_right_at_each_value(program_with_turns(seed), seed)


def test_any_number_of_threads_gives_the_very_same_state(monkeypatch):
    monkeypatch.setattr(shards, "_SHARD_STATES", 8)
    source = Lattice.ladder(3).program(3, 2)
    gates, states = PassManager().run(source), []
    for threads in (1, 3):
        monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
        result = simulate(gates, engine="sparse")
        states.append((result.amplitudes(), result.dropped_weight, result.sample(50, seed=1)))
    assert states[0] == states[1]
    terms = PassManager("expand-gvc").run(source)
    assert distance(states[0][0], run(terms, {(0,) * len(terms.wires): 1})) < 1e-11


@pytest.mark.parametrize("width", [1, 2, 4])
@pytest.mark.parametrize("lengths", [(0, 1), (0, 3), (6, 9)])
def test_sending_many_states_is_a_product_with_the_matrix(width, lengths):
    """Enough images for many groups, with states that vanish, cancel, and outgrow their arrays."""
    rng = np.random.default_rng(width)
    keys = np.unique(rng.integers(0, 2 ** (12 // width), (3000, width)), axis=0)
    amplitudes, expected = rng.choice([1.0 + 0j, -1.0], len(keys)), {}
    numbers = rng.integers(0, 20, len(keys), dtype=np.int32)
    source = rng.permutation(np.repeat(np.arange(20), rng.integers(*lengths, 20, endpoint=True)))
    changes = rng.integers(0, 4, (len(source), max(1, width - 1)))
    factors = rng.choice([1.0 + 0j, -1.0, 1j], len(source))
    for key, amplitude, number in zip(keys, amplitudes, numbers):
        for entry in np.flatnonzero(source == number):
            image = tuple(key ^ np.pad(changes[entry], (0, width - changes.shape[1])))
            expected[image] = expected.get(image, 0) + amplitude * factors[entry]
    shard = shards.Shard(keys, amplitudes)
    shard.send(numbers, columns_from(source, changes, factors, np.zeros(20)), merge_all=True)
    found = sorted(zip(map(tuple, shard.keys), shard.amplitudes))
    assert found == sorted(item for item in expected.items() if item[1])


def test_the_open_turns_of_a_face_take_no_room(monkeypatch):
    gates = PassManager().run(Lattice.ladder(2).program(4, 1))
    expected = simulate(gates, engine="sparse").amplitudes()
    monkeypatch.setattr(Engine, "capacity", lambda self: (3 * len(expected), False))
    assert distance(simulate(gates, engine="sparse").amplitudes(), expected) < 1e-12
    monkeypatch.setattr(turns, "_MOST_DEFERRED", 0)
    with pytest.raises(QuditirError, match="fills up"):
        simulate(gates, engine="sparse")


def test_turns_are_applied_where_deferring_them_would_not_fit(monkeypatch):
    """Six pairs take 2^6 states in the turned basis, and 4^6 in the other."""
    forth = [f"h<0,1> a[{n}]; x<0,1> b[{n}] ctrl a[{n}]=1;" for n in range(6)]
    back = [f"x<0,1> b[{n}] ctrl a[{n}]=1; h<0,1> a[{n}];" for n in range(6)]
    joint = "ry<0,1>(0.5) c ctrl " + ", ".join(f"b[{n}]=1" for n in range(6)) + ";"
    program = parse(f"qudit<2> a[6], b[6], c; {''.join(forth)} {joint} {''.join(back)}")
    expected = run(program, {(0,) * 13: 1})
    monkeypatch.setattr(Engine, "capacity", lambda self: (600, False))
    assert distance(simulate(program, engine="sparse").amplitudes(), expected) < 1e-12
    monkeypatch.setattr(Engine, "capacity", lambda self: (40, False))
    with pytest.raises(QuditirError, match="fills up"):
        simulate(program, engine="sparse")


def test_jobs_answer_in_order_and_an_error_reaches_the_caller():
    assert each_in_parallel(lambda n: n * n, 50) == [n * n for n in range(50)]
    with pytest.raises(ZeroDivisionError):
        each_in_parallel(lambda n: 1 / (n - 30), 50)
