"""The density engine, against Cirq and PennyLane, before and after compiling."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pytest
from density_reference import cirq_branches
from noisy_programs import random_noisy_program
from programs import GRID

from quditir import Lattice, PassManager, QuditirError, parse, simulate
from quditir.backends.simulator.density import stretches
from quditir.ir.operation import Effect
from quditir.ir.operations.instruction import Instruction


def exact(program, *args, **options):
    program = parse(program) if isinstance(program, str) else program
    return simulate(program, *args, engine="density", **options)


def random_start(program, seed):
    size = math.prod(wire.dim for wire in program.data_wires)
    start = np.random.default_rng(seed).normal(size=(size, 2)) @ [1, 1j]
    return start / np.linalg.norm(start)


def assert_branches(result, expected):
    chances = result.digit_probabilities()
    for word, matrix in expected.items():
        name = "".join(map(str, word))
        found = result.kept * chances[name] * result.density_matrix(name) if name in chances else 0
        assert abs(found - matrix).max() < 1e-9
    assert result.kept == pytest.approx(sum(np.trace(m).real for m in expected.values()), abs=1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_random_programs_agree_with_cirq_before_and_after_compiling(seed, monkeypatch):
    program = random_noisy_program(seed, dims=[[2, 3], [3, 2], [2, 2], [2, 3]][seed])
    start = random_start(program, seed)
    expected = cirq_branches(program, start)
    managers = [PassManager(name) for name in ("default", "reference", "reference-alt")]
    device = GRID.with_name(["line.toml", "ion-trap.toml", "grid.toml", "line.toml"][seed])
    for each in [program, *(m.run(program) for m in [*managers, PassManager(target=device)])]:
        assert_branches(exact(each, initial_state=start), expected)
    for fewest in (1, 10**9):  # the tensor wherever it can serve, and then nowhere
        monkeypatch.setattr(stretches, "_FEW_OPERATIONS", fewest)
        assert_branches(exact(program, initial_state=start), expected)


@pytest.mark.parametrize("seed", range(10, 16))
def test_compiling_from_zero_keeps_every_outcome(seed):
    program = random_noisy_program(seed)
    if seed % 2:  # with no opening gates, the pass has levels to rely on
        program = replace(program, body=program.body[len(program.wires) :])
    source = exact(program)
    chances = source.digit_probabilities().items()
    expected = {tuple(w): source.kept * p * source.density_matrix(w) for w, p in chances}
    assert_branches(exact(PassManager(from_zero=True).run(program)), expected)


def test_channels_on_the_lowest_levels_of_wider_wires():
    program = parse(
        "qudit<4> a; qudit<3> b; fourier a; csum b, a; depolarize<3,2>(0.3) a, b;"
        "dephase<3>(0.2) a; kraus<2>([[1, 0], [0, 0.6]], [[0, 0.8], [0, 0]]) b;"
    )
    start = random_start(program, 0)
    for part in (program, replace(program, body=program.body[2:])):
        assert_branches(exact(part, initial_state=start), cirq_branches(part, start))


def test_qutrit_channels_agree_with_pennylane():
    import pennylane as qml

    program = parse(
        "qudit<3> a, b; csum a, b; depolarize(0.2) a; bitflip<0,2>(0.3) b; csum b, a;"
        "decay<1,0>(0.1) a; decay<2,0>(0.25) a; decay<2,1>(0.4) b;"
    )
    start = random_start(program, 1)
    prepare = np.linalg.qr(np.column_stack([start, np.eye(9)[:, 1:]]))[0]
    gates = [
        qml.QutritUnitary(prepare, wires=[0, 1]),
        qml.TAdd([0, 1]),
        qml.QutritDepolarizingChannel(0.2, 0),
        qml.TritFlip(0, 0.3, 0, 1),
        qml.TAdd([1, 0]),
        qml.QutritAmplitudeDamping(0.1, 0.25, 0, 0),
        qml.QutritAmplitudeDamping(0, 0, 0.4, 1),
    ]
    script = qml.tape.QuantumScript(gates, [qml.state()])
    (expected,) = qml.execute([script], qml.device("default.qutrit.mixed", wires=2))
    assert abs(exact(program, initial_state=start).density_matrix() - expected).max() < 1e-9


def test_the_tensor_agrees_with_the_words_over_many_tiles(monkeypatch):
    kinds = ["depolarize2", "decay", "kraus", "dephase"] * 2
    source = random_noisy_program(3, dims=[3, 2, 3, 4, 2], kinds=kinds)
    program = PassManager("default", max_aux=0).run(source)
    found = exact(program).density_matrix()
    monkeypatch.setattr(stretches, "_FEW_OPERATIONS", 10**9)
    assert abs(found - exact(source).density_matrix()).max() < 1e-12


@pytest.mark.parametrize(
    "gate",
    [
        "x<2,0> a ctrl b=3",
        "z<1,2> b ctrl a=0",
        "h<3,1> b ctrl a=2",
        "rx<0,2>(0.7) a",
        "ry<2,1>(0.7) a ctrl b=1",
        "rz<0,3>(0.7) b ctrl a=1",
        "phase<2>(0.7) b ctrl a=1",
        "gphase(0.7) ctrl b=2",
        "gphase(0.7) ctrl b=2, a=1",
    ],
)
def test_each_kind_of_gate_on_the_tensor(gate, monkeypatch):
    monkeypatch.setattr(stretches, "_FEW_OPERATIONS", 1)
    program = parse(f"qudit<3> a; qudit<2> idle; qudit<4> b; dephase(0.1) a; {gate};")
    start = random_start(program, 2)
    assert_branches(exact(program, initial_state=start), cirq_branches(program, start))


def test_changing_a_returned_matrix_leaves_the_result_alone():
    result = exact("qudit<2> q; h<0,1> q; dephase(0.25) q;")
    result.density_matrix()[:] = 0
    assert result.density_matrix() == pytest.approx(np.array([[0.5, 0.25], [0.25, 0.5]]))


def test_observables_of_every_kind_are_those_of_the_mixture():
    text = (
        "qudit<3> a, b; fourier a; ry<0,2>(0.7) b; csum a, b; clock a; {}"
        "observe e = casimir(a, b); observe y = Y<0,1> a * X<0,1> b; observe back = initial();"
        "observe spread = variance(Y<0,1> a + casimir(b));"
    )
    start = random_start(parse(text.format("")), 2)
    result = exact(text.format("depolarize(0.3) a; decay<2,0>(0.2) b;"), initial_state=start)
    rho, one, casimir = result.density_matrix(), np.eye(3), np.diag([0, 0.75, 2])
    x, y = np.zeros((2, 3, 3), dtype=complex)
    x[0, 1], x[1, 0], y[0, 1], y[1, 0] = 1, 1, -1j, 1j
    varied = np.kron(y, one) + np.kron(one, casimir)
    expected = {
        "e": np.trace(rho @ (np.kron(casimir, one) + np.kron(one, casimir))),
        "y": np.trace(rho @ np.kron(y, x)),
        "back": start.conj() @ rho @ start,
        "spread": np.trace(rho @ varied @ varied) - np.trace(rho @ varied) ** 2,
    }
    assert result.observables == pytest.approx({k: v.real for k, v in expected.items()}, abs=1e-12)
    assert set(result.errors.values()) == {0}


def test_a_cube_runs_on_its_occupied_states():
    program = Lattice.cube().program(observe=["energy"]).with_defaults({"t": 0.4})
    assert exact(program).observables == pytest.approx(simulate(program).observables, abs=1e-10)


def test_postselection_keeps_the_physical_and_clean():
    program = parse(
        "qudit<2> a, b; aux<2> c; promise gauss(a, b);"
        "bitflip<0,1>(0.1) a; bitflip<0,1>(0.2) b; bitflip<0,1>(0.5) c;"
    )
    whole, kept = exact(program), exact(program, postselect=True)
    assert (whole.aux_weight, whole.unphysical_weight) == pytest.approx((0.5, 0.26))
    assert kept.kept == pytest.approx(0.37)
    assert kept.probabilities() == pytest.approx({"00": 0.72 / 0.74, "11": 0.02 / 0.74})


def test_prepare_runs_in_a_mixture_and_checks_its_promise():
    text = "qudit<2> a, b; bitflip<0,1>(0.25) {}; prepare([0.6, 0.8]) b;"
    expected = np.kron(np.diag([0.75, 0.25]), np.outer([0.6, 0.8], [0.6, 0.8]))
    assert exact(text.format("a")).density_matrix() == pytest.approx(expected)
    undone = exact(text.format("a") + "inv prepare([0.6, 0.8]) b;")
    assert undone.probabilities() == pytest.approx({"00": 0.75, "10": 0.25})
    with pytest.raises(QuditirError, match=r"prepare finds.*weight 0\.25"):
        exact(text.format("b"))


def test_digits_that_are_read_in_the_next_round_or_may_not_be_overwritten_are_kept():
    program = parse(
        "qudit<2> a, b; dit<2> m, n;"
        "repeat 3 { if m=1 { x<0,1> b; } ry<0,1>(1) a; measure a -> m; }"
        "measure b -> n; if n=1 { measure b -> m; } if m=1 { h<0,1> a; } measure a -> m;"
    )
    assert_branches(exact(program), cirq_branches(program, np.eye(4)[0]))


def test_a_users_channel_is_run_and_checked():
    @dataclass(frozen=True, slots=True)
    class Fade(Instruction):
        keyword, effect, angle_count = "fade", Effect.NOISY, 1

        def kraus_operators(self, kept):
            return [np.diag([1, kept]), [[0, 0.8], [0, 0]]]

    program = parse("qudit<2> q; x<0,1> q;")
    good, bad = (
        replace(program, body=(*program.body, Fade(program.wires, (k,)))) for k in (0.6, 1.0)
    )
    assert exact(good).probabilities() == pytest.approx({"0": 0.64, "1": 0.36})
    with pytest.raises(QuditirError, match="do not sum to the identity"):
        exact(bad)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("qudit<3> q[12]; fourier q; dephase(0.1) q[0];", "density matrix over 531441.*memory"),
        ("qudit<2> q; dit<2> m; measure q -> m; postselect m=1;", "keeps no shot"),
        ("param p = 2; qudit<2> q; dephase(p) q;", "from 0 to 1"),
    ],
)
def test_clear_messages(text, message):
    with pytest.raises(QuditirError, match=message):
        exact(text)
