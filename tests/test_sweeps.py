"""Sweeps: here, on executors, and on a Dask cluster on loopback."""

import csv
import json
import math
import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from pathlib import Path

import pytest

from quditir import Lattice, PassManager, QuditirError, parse, resources, simulate, sweep

TEXT = """param t; param u = 1; qudit<3> a, b;
evolve(t*u) X<0,2> a, X<0,1> b; observe up = P<2> a;"""
SPAWNED = partial(ProcessPoolExecutor, mp_context=multiprocessing.get_context("spawn"))


def assert_curve(records, count):
    assert len(records) == count
    for record in records:
        angle = record["params"]["t"] * record["params"]["u"]
        assert record["observables"]["up"] == pytest.approx(math.sin(angle) ** 2)


def test_a_sweep_compiles_once_and_reports_progress():
    runs, ticks = [], []

    class Counting(PassManager):
        def run(self, program):
            runs.append(program)
            return super().run(program)

    axes = {"t": [0.1, 0.2, 0.3], "u": [1, 2]}
    records = sweep(parse(TEXT), axes, passes=Counting(), progress=lambda: ticks.append(1))
    assert_curve(records, 6)
    assert (len(runs), len(ticks), records[1]["params"]) == (1, 6, {"t": 0.1, "u": 2})


@pytest.mark.parametrize("pool", [ThreadPoolExecutor, SPAWNED], ids=["threads", "processes"])
def test_executors_give_the_same_records(pool):
    run = partial(sweep, parse(TEXT), {"t": [0.3, 0.6, 0.9]}, passes="default", shots=99, seed=1)
    with pool(2) as executor:
        records = run(executor=executor)
        with pytest.raises(QuditirError, match="out of range"):
            run(executor=executor, initial_state="33")
    assert_curve(records, 3)
    assert [r["counts"] for r in records] == [r["counts"] for r in run()]


def test_json_csv_and_plots(quditc):
    Path("p.qir").write_text(TEXT)
    command = "run", "p.qir", "--sweep", "t=0.02:0.92:0.1"
    records = json.loads(quditc(*command, "--json")[0])
    assert_curve(records, 10)
    quditc(*command, "--exact", "-o", "out.csv", "--plot", "out.svg")
    rows = list(csv.DictReader(Path("out.csv").read_text().splitlines()))
    assert rows[3]["t"] == "0.32" and float(rows[3]["up"]) == records[3]["observables"]["up"]
    assert float(rows[3]["exact:up"]) == pytest.approx(math.sin(0.32) ** 2)
    assert "(exact)" in Path("out.svg").read_text()


@pytest.mark.parametrize(
    ("span", "message"),
    [
        ("t=0:1", "START:STOP:STEP"),
        ("t=0:1:0", "never lead"),
        ("t=1:0:0.1", "never lead"),
        ("t=0:1:1e-12", "past the limit"),
        ("tt=0:1:1", "did you mean 't'"),
    ],
)
def test_bad_sweeps(quditc, span, message):
    Path("p.qir").write_text(TEXT)
    assert message in quditc("run", "p.qir", "--sweep", span, status=2)[1]


def test_a_dask_sweep_survives_a_worker_that_dies(quditc, tmp_path):
    from distributed import Client, LocalCluster, WorkerPlugin

    mark = tmp_path / "died"

    class DieOnce(WorkerPlugin):
        def transition(self, key, start, finish, **_):
            import os

            if finish == "executing" and not mark.exists():
                mark.touch()
                os._exit(1)

    Path("p.qir").write_text(TEXT)
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
        client.register_plugin(DieOnce())
        words = "--sweep", "t=0:1:0.2", "--scheduler", cluster.scheduler_address, "--json"
        out, _ = quditc("run", "p.qir", "--passes", *words)
    assert mark.exists()
    assert_curve(json.loads(out), 6)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: sweep(parse(TEXT), {"t": 0.3}), "maps each parameter to its values"),
        (lambda: sweep(parse(TEXT), [0, 1]), "maps each parameter to its values"),
        (lambda: simulate(parse(TEXT), 0.3), "give parameters by name"),
        (lambda: simulate(parse(TEXT), 0), "give parameters by name"),
        (lambda: sweep(Lattice.cube(), {"t": [0]}), "expected a program, not Lattice"),
        (lambda: resources("cube.qir"), "expected a program, not 'cube.qir'"),
    ],
)
def test_an_argument_of_the_wrong_kind_is_named(mistake, message):
    with pytest.raises(QuditirError, match=message):
        mistake()
