"""Trajectories, judged against the density engine and against chances worked out by hand."""

import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import quditir
from quditir import QuditirError, parse, simulate
from quditir.backends.simulator.trajectories import thinning
from quditir.cli import main

WIRES = {"a": 3, "b": 2, "c": 4}
OBSERVABLES = """
observe level = P<1> a + 2 * P<3> c; observe flip = X<0,1> b; observe spread = variance(Z<0,1> a);
"""


def random_program(seed, kinds, length=24):
    random, lines = np.random.default_rng(seed), []
    for _ in range(length):
        w, v = random.permutation(list(WIRES))[:2]
        i, j = sorted(random.permutation(WIRES[w])[:2])
        angle, p = random.uniform(0.5, 2.5), random.uniform(0.02, 0.2)
        lines.append(f"ry<{i},{j}>({angle}) {w}; x<{i},{j}> {w} ctrl {v}=1; h<0,1> {v};")
        statements = {
            "weyl": f"depolarize({p / 4}) {w}, {v}; dephase({p / 4}) {v};",
            "decay": f"decay<{j},{i}>({p}) {w};",
            "flip": f"bitflip<{i},{j}>({p}) {w};",
            "kraus": "kraus([[0.6, 0.48], [0, 0.64]], [[0.8, -0.36], [0, -0.48]]) b;",
            "measure": f"measure {w} -> m; misread([[0.9, 0.1], [0.2, 0.8]]) -> m;",
            "feedback": f"if m=1 {{ shift {w}; dephase({p}) {v}; }}",
            "reset": f"repeat 2 {{ reset {w}; h<0,1> {w}; }}",
            "select": "ry<0,1>(0.6) b; measure b -> n; postselect n=0;",
        }
        lines.append(statements[random.choice(kinds)])
    head = "qudit<3> a; qudit<2> b; qudit<4> c; dit<4> m; dit<2> n;"
    return parse(head + "\n".join(lines) + OBSERVABLES)


def assert_agree(result, exact):
    for name, value in exact.observables.items():
        assert abs(result.observables[name] - value) <= 4.5 * result.errors[name] + 1e-9, name
    assert abs(result.kept - exact.kept) <= 4.5 * result.kept_error + 1e-9


@pytest.mark.parametrize("engine", ["sparse", "dense"])
@pytest.mark.parametrize(
    ("kinds", "length"),
    [
        (["weyl"], 8),
        (["decay", "flip"], 10),
        (["kraus", "decay", "reset"], 5),
        (["measure", "feedback", "select", "weyl"], 7),
    ],
)
def test_trajectories_agree_with_the_density_engine(engine, kinds, length):
    program = random_program(len(kinds), kinds, length)
    exact = simulate(program, engine="density")
    result = simulate(program, engine=engine, trajectories=500, seed=5)
    assert_agree(result, exact)
    assert max(result.errors.values()) < 0.1
    for method in ("probabilities", "digit_probabilities"):
        found, wanted = getattr(result, method)(), getattr(exact, method)()
        assert sum(found.values()) == pytest.approx(1)
        assert found.keys() <= wanted.keys()
        assert max(abs(found.get(word, 0) - p) for word, p in wanted.items()) < 0.1


def test_a_window_gives_the_state_of_the_program_with_its_faults_written_in():
    from quditir.backends.simulator.trajectories.running import Trajectories

    program, random = random_program(9, ["weyl"], 12), np.random.default_rng(0)
    sampler = Trajectories(program, (), engine="sparse", dtype=complex, postselect=False)
    sampler.run({}, start := sampler.start(None), 2, 0)
    (lane,) = sampler._idle
    windows = lane.steps[0].windows
    for _ in range(15):
        history = windows.draw(0.1 * random.random(), random)
        steps = windows.steps[: windows.shared(history)]
        steps += [step for _, piece in windows.after_shared(history) for step in piece]
        found = lane.engine.advance(steps, start, {}, (2**20, False)).to_dense(complex).amplitudes
        errors, state, number = dict(history), start, 0
        for item in lane.steps[0]._items:
            if isinstance(item, quditir.Operation):
                state = lane.engine.advance(lane.engine.planned([item]), state, {}, (2**20, False))
            else:
                state, number = item.with_error(errors.get(number, ()), state), number + 1
        assert abs(np.vdot(state.to_dense(complex).amplitudes, found)) == pytest.approx(1)


def test_measuring_retired_wires_leaves_no_bias(monkeypatch):
    calls, plain = [], thinning.coalesced
    monkeypatch.setattr(thinning, "_ENOUGH", 1)
    monkeypatch.setattr(thinning, "coalesced", lambda state: calls.append(1) or plain(state))
    program = parse(
        """qudit<3> a, b, c; ry<0,1>(1) a; ry<1,2>(2) a; ry<0,1>(2) c; depolarize(0.6) a, b, c;
        ry<0,1>(1) b ctrl a=1; ry<0,2>(2) b ctrl c=1; depolarize(0.5) a, b; ry<0,1>(1) b;
        observe both = P<1> a * Z<0,1> b; observe mixes = X<0,1> c;"""
    )
    result = simulate(program, engine="sparse", trajectories=400, seed=1)
    assert_agree(result, simulate(program, engine="density"))
    assert calls


@pytest.mark.parametrize("p", [1e-6, 0.3])
def test_errors_cover_the_truth_as_often_as_they_claim(p):
    program = parse(
        f"""qudit<3> q; aux<2> flag; ry<0,2>(1) q; depolarize({p}) q, flag; ry<0,1>(1) q;
        observe top = P<2> q; observe spread = variance(Z<0,2> q);"""
    )
    exact = simulate(program, engine="density", postselect=True)
    records = quditir.sweep(
        quditir.parse("param run;" + quditir.to_qir(program).partition(";")[2]),
        {"run": range(80)},
        trajectories=200,
        seed=3,
        postselect=True,
    )
    for name, value in exact.observables.items():
        scores = np.array([(r["observables"][name] - value) / r["errors"][name] for r in records])
        assert 0.75 < scores.std() < 1.25
        assert np.mean(abs(scores) < 1.96) > 0.87


def test_the_variance_is_that_of_the_mixture():
    program = parse("qudit<2> q; bitflip<0,1>(0.25) q; observe v = variance(P<1> q);")
    assert simulate(program, trajectories=100).observables["v"] == pytest.approx(0.25 * 0.75)


def test_a_seed_gives_one_result_however_the_work_is_divided():
    program = random_program(2, ["weyl", "decay", "measure"], 5)
    options = {"trajectories": 4000, "seed": 11, "shots": 50}
    (alone,) = quditir.sweep(program, {}, **options)
    with ThreadPoolExecutor(3) as pool:
        assert quditir.sweep(program, {}, executor=pool, **options) == [alone]
    assert quditir.sweep(program, {}, **options | {"seed": 12}) != [alone]


def test_dask_gets_a_job_once_and_shares_out_trajectories():
    distributed = pytest.importorskip("distributed")
    program, options = random_program(2, ["weyl", "decay"], 4), {"trajectories": 4000, "seed": 1}
    cluster = distributed.LocalCluster(
        n_workers=2, processes=False, host="127.0.0.1", protocol="tcp", dashboard_address=None
    )
    with cluster, distributed.Client(cluster) as client:
        sent, submit = [], client.submit
        client.submit = lambda *args, **more: sent.append(args[1]) or submit(*args, **more)
        found = quditir.sweep(program, {}, executor=client, **options)
    assert found == quditir.sweep(program, {}, **options)
    assert len(sent) > 2
    assert sum(not isinstance(job, distributed.Future) for job in sent) == 1


@pytest.mark.parametrize("options", [{}, {"trajectories": 10}])
def test_a_mixture_says_what_it_cannot_give(options):
    with pytest.raises(QuditirError, match="keeps no shot"):
        simulate(parse("qudit<2> q; dit<2> m; measure q -> m; postselect m=1;"), **options)
    with pytest.raises(QuditirError, match="no state vector"):
        _ = simulate(parse("qudit<2> q; dephase(0.1) q;"), **options).state


def test_the_command_line_shows_errors_and_the_ideal_value(tmp_path, capsys):
    path = tmp_path / "noisy.qir"
    path.write_text(
        "param t = 1; qudit<2> q; aux<2> f; evolve(t) X<0,1> q; depolarize(0.2) q, f;"
        "observe up = P<1> q;"
    )
    run = ["run", str(path), "--trajectories", "200", "--seed", "1", "--postselect"]

    def printed(*more):
        main([*run, *more])
        return capsys.readouterr()

    record = json.loads(printed("--json", "--exact").out)
    assert record["exact"]["up"] == pytest.approx(np.sin(1) ** 2)
    assert abs(record["kept"] - (1 - 0.2 * 8 / 15)) < 4 * record["kept_error"]
    assert f"+- {record['errors']['up']:.1e}" in printed().out
    assert printed("--csv").out.startswith("t,up,error:up,kept,kept_error,trajectories,")
    assert "error:up" in printed("--sweep", "t=0:1:1").out
    assert "needs a unitary program" in printed("--save-state", str(tmp_path / "s.npy")).err


CHECKED = {
    "projected": "measure b -> n; postselect n=0; reset b;",
    "in a loop": "repeat 2 { ry<0,1>(0.4) b; measure b -> n; postselect n=0; reset b; }",
    "read first": "measure b -> n; if n=1 { shift a; } postselect n=0;",
    "set elsewhere": "measure b -> n; postselect n=0; h<0,1> b; measure b -> n;",
    "misread": "measure b -> n; misread([[0.9, 0.1], [0.3, 0.7]]) -> n; postselect n=0; reset b;",
    "damped": "decay<1,0>(0.3) b; measure b -> n; postselect n=0; reset b;",
}


@pytest.mark.parametrize("check", CHECKED.values(), ids=CHECKED)
def test_checks_on_a_sparse_state_agree_with_the_density_engine(check):
    part = "ry<0,1>(1) a; ry<0,1>(0.9) b ctrl a=1; depolarize(0.2) a, b; ry<0,3>(1) c ctrl a=0;"
    head = "qudit<3> a; qudit<2> b; qudit<4> c; dit<2> n;"
    program = parse(head + part + check + part + OBSERVABLES)
    result = simulate(program, engine="sparse", trajectories=200, seed=1)
    assert_agree(result, simulate(program, engine="density"))


def test_checks_do_not_widen_a_sparse_state(monkeypatch, tmp_path):
    from quditir.backends.simulator.sparse.shards import Shards

    sizes, plain = [], Shards.send

    def send(shards, *others, **options):
        sizes.append(shards.count)
        return plain(shards, *others, **options)

    def peak(*options):
        sizes.clear()
        passes = ["--passes", "default,add-noise{two-qudit=1e-20}", *options]
        assert main(["run", ladder, *passes, "--engine", "sparse", "--trajectories", "2"]) == 0
        return max(sizes)

    ladder = str(tmp_path / "ladder.qir")
    assert main(["lattice", "ladder", "--size", "4", "-o", ladder]) == 0
    monkeypatch.setattr(Shards, "send", send)
    assert peak("--checks", "face") <= 2 * peak()
