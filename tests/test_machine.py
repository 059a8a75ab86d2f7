"""The memory guard, on mock control groups, and the dense engine's threads."""

import os
import subprocess
import sys
import threading
from types import SimpleNamespace

import psutil
import pytest

from quditir import QuditirError, parse, simulate
from quditir.backends.simulator.system import machine
from quditir.backends.simulator.system.cgroups import room_in_groups
from quditir.backends.simulator.system.threads import in_parallel

V1, V2 = "sys/fs/cgroup/memory", "sys/fs/cgroup"
GROUPS = {
    "none": ({}, None),
    "no limit": ({f"{V2}/memory.max": "max", f"{V1}/memory.limit_in_bytes": 2**63 - 4096}, None),
    "used": ({f"{V2}/memory.max": 1000, f"{V2}/memory.current": 300}, 700),
    "over": ({f"{V2}/memory.max": 1000, f"{V2}/memory.current": 1300}, 0),
    "cached files": (
        {
            f"{V2}/memory.max": 1000,
            f"{V2}/memory.current": 900,
            f"{V2}/memory.stat": "anon 400\nactive_file 200\ninactive_file 300",
        },
        600,
    ),
    "a job's limit above its step": (
        {
            "proc/self/cgroup": "0::/job/step",
            f"{V2}/job/step/memory.max": 900,
            f"{V2}/job/memory.max": 1000,
            f"{V2}/job/memory.current": 600,
            f"{V2}/other/memory.max": 1,
        },
        400,
    ),
    "version 1": (
        {
            "proc/self/cgroup": "5:cpu:/other\n4:memory:/slurm/job\n0::/",
            f"{V1}/slurm/job/memory.limit_in_bytes": 1000,
            f"{V1}/slurm/job/memory.usage_in_bytes": 250,
        },
        750,
    ),
    "a container's mount": (
        {
            "proc/self/cgroup": "4:cpu,memory:/docker/a/inner",
            "proc/self/mountinfo": r"3 2 0:5 /docker/a /my\040cg rw - cgroup cgroup rw,cpu,memory",
            "my cg/inner/memory.limit_in_bytes": 2**63 - 4096,
            "my cg/inner/memory.stat": "hierarchical_memory_limit 500",
        },
        500,
    ),
}


@pytest.mark.parametrize("name", GROUPS)
def test_the_room_in_control_groups(tmp_path, name):
    files, room = GROUPS[name]
    for path, content in files.items():
        (tmp_path / path).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / path).write_text(f"{content}\n")
    assert min(room_in_groups(tmp_path), default=None) == room


@pytest.mark.parametrize(("group", "free"), [([2**20], 2**40), ([], 2**20)])
def test_the_tightest_bound_refuses_a_state(monkeypatch, group, free):
    monkeypatch.setattr(machine, "room_in_groups", lambda: group)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=free))
    with pytest.raises(QuditirError, match=r"32\.0 MiB of memory, and 1\.0 MiB is available"):
        simulate(parse("qudit<2> q[21];"), engine="dense")


def test_the_guard_works_on_windows(monkeypatch):
    monkeypatch.setattr(machine, "sys", SimpleNamespace(platform="win32", maxsize=sys.maxsize))
    monkeypatch.setitem(sys.modules, "resource", None)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=12345))
    assert machine.available_memory() == 12345


def test_an_error_in_any_share_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        in_parallel(lambda start, stop: 1 / (100 - stop), 100, True)


LATE = """
import threading
import quditir

def late():
    threading.main_thread().join()
    program = quditir.parse("qudit<2> q[20];" + "".join(f"h<0,1> q[{n}];" for n in range(20)))
    print(round(1 / quditir.simulate(program, engine="dense").state[-1].real))

threading.Thread(target=late).start()
"""


def test_the_dense_engine_runs_after_the_main_thread_has_ended():
    env = os.environ | {"NUMBA_NUM_THREADS": "2"}
    done = subprocess.run([sys.executable, "-c", LATE], capture_output=True, text=True, env=env)
    assert (done.stdout, done.stderr) == ("1024\n", "")


def test_the_progress_line_is_told_while_a_kernel_compiles():
    import numba

    from quditir import waiting

    seen = []

    def double(x): ...

    @numba.extending.overload(double)
    def typed(x):
        seen.extend(waiting.reasons)
        return lambda x: 2 * x

    assert numba.njit(lambda x: double(x))(2) == 4
    assert "compiling the simulator's kernels" in seen[0] and not waiting.reasons


def test_each_share_is_done_once_when_the_other_threads_are_busy():
    release, done = threading.Event(), []
    blocker = threading.Thread(target=in_parallel, args=(lambda *_: release.wait(60), 1000, True))
    blocker.start()
    try:
        for _ in range(20):
            in_parallel(lambda start, stop: done.extend(range(start, stop)), 50, True)
        assert blocker.is_alive()
    finally:
        release.set()
        blocker.join()
    assert sorted(done) == sorted([*range(50)] * 20)
