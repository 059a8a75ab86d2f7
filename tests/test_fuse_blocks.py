"""Numerical synthesis on one and two wires, and `fuse-blocks`."""

import math
import random

import numpy as np
import pytest
from gate_reference import run_gates
from hypothesis import given, settings
from programs import compiled, face, random_circuit, seeds
from reference import assert_same_action, distance, random_state, run, words_of
from scipy.linalg import expm
from scipy.stats import unitary_group

from quditir import Builder, QuditirError, parse, resources, to_qir
from quditir.ir.wires import Wire
from quditir.passes.numerical import two_wires
from quditir.passes.numerical.entanglers import Entangler
from quditir.passes.numerical.two_wires import two_wire_circuit

PAIR = Wire("a", None, 3), Wire("b", None, 3)
SWAP = np.eye(9)[[0, 3, 6, 1, 4, 7, 2, 5, 8]]


def haar(size, seed=0):
    return unitary_group.rvs(size, random_state=seed)


def program_of(numbers, dims):
    builder = Builder()
    wires = [builder.qudit(f"w{n}", dim) for n, dim in enumerate(dims)]
    (builder.prepare if np.ndim(numbers) == 1 else builder.unitary)(numbers, wires)
    return builder.build()


def checked_count(program, words=None):
    result = compiled(program, "default")
    state = random_state(words or words_of(program))
    assert distance(run(program, state), run_gates(result, state)) < 1e-10
    return resources(result).two_qudit


def on_two_qutrits(op):
    """The matrix of a gate on `PAIR`, from the definitions."""
    name, (j, k) = op.count_name, np.indices((3, 3)).reshape(2, 9)
    if name == "ms":
        x = np.array([[0, 1, 0], [1, 0, 0], [0, 0, 0]])
        both = np.kron(x, np.eye(3)) + np.kron(np.eye(3), x)
        return expm(-0.25j * op.args[0] * both @ both)
    if name == "ls":
        return np.diag(np.exp(-1j * op.args[0] * (j == k)))
    if name == "cz":
        return np.diag(np.exp(2j * np.pi * op.args[0] * j * k / 3))
    if name == "csum":
        return np.eye(9)[:, 3 * j + (k + op.power * j) % 3]
    if name == "gcz":
        return np.diag(np.where((j == op.controls[0].level) & (k == op.levels[1]), -1, 1))
    generator = np.zeros((3, 3), dtype=complex)
    generator[np.ix_(op.levels, op.levels)] = {
        "phase": [[-2]],
        "ry": [[0, -1j], [1j, 0]],
        "rz": [[1, 0], [0, -1]],
    }[name]
    own = expm(-0.5j * op.angle * generator)
    return np.kron(own, np.eye(3)) if op.target == PAIR[0] else np.kron(np.eye(3), own)


@pytest.mark.parametrize(
    ("name", "angle", "most"),
    [
        ("gcz", None, 9),
        ("cz", None, 6),
        ("csum", 2, 6),
        ("ms", math.pi / 2, 6),
        ("ms", None, 5),
        ("ls", None, 5),
    ],
)
def test_each_entangler_makes_a_random_unitary(name, angle, most):
    gates = two_wire_circuit(haar(9), PAIR, Entangler(name, angle))
    product = np.eye(9)
    for gate in gates:
        product = on_two_qutrits(gate) @ product
    assert np.linalg.norm(product - haar(9), 2) < 1e-10
    entanglers = [gate for gate in gates if len(gate.wires) == 2]
    assert len(entanglers) <= most and {gate.count_name for gate in entanglers} == {name}
    assert angle is None or len(set(entanglers)) == 1


def test_structure_takes_fewer_and_too_few_give_none():
    sign = np.diag([1, 1, 1, 1, 1, 1, 1, -1, 1])
    hidden = np.kron(haar(3), haar(3, 1)) @ sign @ np.kron(haar(3, 2), haar(3, 3))
    for matrix, name, count in [(hidden, "gcx", 1), (hidden, "cz", 3), (1j * np.eye(9), "ms", 0)]:
        gates = two_wire_circuit(matrix, PAIR, Entangler(name))
        assert sum(len(gate.wires) == 2 for gate in gates) == count
    assert two_wire_circuit(haar(9), PAIR, Entangler("gcx"), most=7) is None
    assert two_wire_circuit(haar(9), PAIR, Entangler("ls", 0.0)) is None
    with pytest.raises(QuditirError, match="entangler"):
        Entangler("iswap")


@pytest.mark.parametrize(
    ("dims", "most"),
    [([2, 2], 3), ([2, 3], 5), ([3, 3], 9), ([4, 3], 13), ([4, 4], 21), ([3, 3, 3], 250)],
)
def test_random_unitaries_take_few_gcx(dims, most):
    assert checked_count(program_of(haar(math.prod(dims)), dims)) <= most


@pytest.mark.parametrize("exponent", [1e-6 * (haar(9) + haar(9).conj().T), 0.3 * SWAP])
def test_unitaries_close_to_simple_ones_take_at_most_nine(exponent):
    assert checked_count(program_of(expm(1j * exponent), [3, 3])) <= 9


@settings(max_examples=8)
@given(seeds)
def test_no_numeric_run_on_two_qutrits_takes_more_than_nine(seed):
    rng, lines = random.Random(seed), ["qudit<3> a, b;"]
    for _ in range(rng.randint(5, 20)):
        (one, other), (low, high) = rng.sample("ab", 2), rng.sample(range(3), 2)
        name = rng.choice([f"x<{low},{high}>", f"h<{low},{high}>", f"ry<{low},{high}>(0.7)"])
        lines.append(f"{name} {one} ctrl {other}={rng.randrange(3)};")
    assert checked_count(parse("\n".join(lines))) <= 9


@settings(max_examples=25)
@given(seeds)
def test_crowded_circuits_keep_their_action(seed):
    circuit = random_circuit(seed, size=60, dims=[2, 3, 2])
    result = compiled(circuit, "fuse-blocks")
    assert_same_action(circuit, result)
    assert resources(result).two_qudit <= resources(circuit).two_qudit


HALF = "x<0,1> b ctrl a=1; ry<0,1>(0.3) a; rx<0,1>(0.4) b; x<0,1> a ctrl b=1; ry<0,1>(0.9) b;"


def fused(between):
    text = f"param t; qudit<2> a, b, c; dit<2> m; {HALF} {between} {HALF} {HALF}"
    return compiled(parse(text), "fuse-blocks")


@pytest.mark.parametrize(
    "between", ["rx<0,1>(t) a;", "measure b -> m;", "dephase(0.1) a;", "x<0,1> c ctrl a=0;"]
)
def test_a_block_ends_at_anything_else_on_its_wires(between):
    body = fused(between).body
    (stop,) = parse(f"param t; qudit<2> a, b, c; dit<2> m; {between}").body
    at = body.index(stop)
    (before, after) = (
        sum(len(op.wires) == 2 for op in part) for part in (body[:at], body[at + 1 :])
    )
    assert before == 2 and 2 <= after <= 3


def test_a_block_goes_on_past_other_wires():
    assert resources(fused("rx<0,1>(t) c;")).two_qudit <= 3


def test_identical_blocks_are_solved_once():
    twice = f"{HALF * 3} {HALF.replace(' a', ' c').replace(' b', ' d') * 3}".replace("0.3", "0.31")
    before = two_wires._shortest.cache_info().misses
    result = compiled(parse(f"qudit<2> a, b, c, d; {twice}"), "fuse-blocks")
    assert resources(result).two_qudit <= 6
    assert two_wires._shortest.cache_info().misses == before + 1


def test_a_face_is_left_alone_without_a_search():
    lowered = compiled(face(), "expand-gvc,gate-subspaces{style=nested},synthesize-rotations")
    lowered = compiled(lowered, "correct-rank,remove-hadamards,cancel-inverses")
    before = two_wires._shortest.cache_info()
    assert to_qir(compiled(lowered, "fuse-blocks")) == to_qir(lowered)
    assert two_wires._shortest.cache_info() == before


@pytest.mark.parametrize(("dims", "rank"), [([3, 3], 3), ([2, 5], 2), ([6, 4], 3), ([4, 4], 1)])
def test_a_state_on_two_wires_takes_one_gcx_less_than_its_schmidt_rank(dims, rank):
    state = (haar(dims[0])[:, :rank] * np.arange(1, rank + 1) @ haar(dims[1], 1)[:rank]).ravel()
    program = program_of(state / np.linalg.norm(state), dims)
    assert checked_count(program, [(0, 0)]) == rank - 1


@pytest.mark.parametrize(
    ("entangler", "dims"), [("csum", (3, 3)), ("gcx", (2, 3)), ("gcz", (3, 2))]
)
def test_a_unitary_is_fitted_as_it_stands(entangler, dims):
    builder = Builder()
    second, idle, first = (builder.qudit(n, d) for n, d in zip("abc", (dims[1], 2, dims[0])))
    builder.unitary(haar(math.prod(dims)), [first, second])
    builder.unitary(haar(2), [idle])
    program = builder.build()
    result = compiled(program, f"fuse-blocks{{entangler={entangler},unitaries=true}}")
    assert {op.count_name for op in result.body if len(op.wires) == 2} == {entangler}
    assert resources(result).two_qudit <= 6
    assert_same_action(program, result)
    assert compiled(program, f"fuse-blocks{{entangler={entangler}}}").body == program.body


def test_unitaries_that_cannot_be_fitted_stay():
    swap = "[[1, 0, 0, 0], [0, 0, 1, 0], [0, 1, 0, 0], [0, 0, 0, 1]]"
    controlled = parse(f"qudit<2> a, b, c; unitary({swap}) a, b ctrl c=1;")
    for program in (controlled, program_of(haar(8), (2, 2, 2)), program_of(haar(30), (5, 6))):
        assert compiled(program, "fuse-blocks{unitaries=true}").body == program.body
