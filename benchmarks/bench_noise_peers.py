"""Both engines for noise against other simulators, on the same noisy circuits.

A peer may answer exactly, by its density matrix, or by sampling, whichever is faster. A sampling
peer is charged one noiseless run for each trajectory that has a fault, and nothing for the rest,
for drawing the faults, or for a contraction path that all its runs can share.
"""

from __future__ import annotations

import gc
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from math import inf

import numpy as np
from harness import at_least, finish
from peers.contest import ROUNDS, Contest
from peers.density import EXACT, steps_of
from peers.problem import gates_alone
from peers.process import FAR_BEHIND, Timing, time_peer, warm_seconds
from peers.routes import KEPT_PATH, PEERS, ROUTES

import quditir
from quditir.ir.angles import finite_value
from quditir.ir.unrolling import unrolled

TRAJECTORIES, EXACT_SECONDS = 1000, 8
ENGINES = {
    "density": {"engine": "density"},
    "trajectories": {"trajectories": TRAJECTORIES, "seed": 1},
}
NETWORKS = ("quimb", "tensorcircuit-ng")


def layered(wires: int, gates: int, noise: str) -> quditir.Program:
    """Rotations and GCX gates on qutrits. `noise` follows each GCX, on its wires {a} and {b}."""
    random, lines = np.random.default_rng(0), [f"qudit<3> q[{wires}];"]
    for _ in range(gates):
        a, b = (f"q[{n}]" for n in random.permutation(wires)[:2])
        i, j = sorted(random.permutation(3)[:2])
        lines.append(f"ry<{i},{j}>({random.uniform(1, 2)}) {a};")
        lines.append(f"x<{i},{j}> {b} ctrl {a}={i};" + noise.format(a=a, b=b))
    return quditir.parse("\n".join([*lines, "observe energy = casimir(q);"]))


def ring() -> quditir.Program:
    source = quditir.Lattice.ladder(2, periodic=True).program()
    compiled = quditir.PassManager("default,add-noise{two-qudit=0.001}", max_aux=1).run(source)
    values = compiled.values()
    bound = (
        op.mapped(lambda wire: wire, lambda angle: finite_value(angle, values))
        for op in unrolled(compiled)
    )
    return replace(compiled, body=tuple(bound), definitions=())


def exact_peer(peer: str, program: quditir.Program, repeat_below: float) -> Timing:
    small, build = layered(2, 2, "depolarize(0.1) {a};"), EXACT[peer]
    return time_peer(
        peer,
        partial(build, len(program.wires), steps_of(program)),
        lambda: quditir.simulate(program, engine="density").density_matrix(),
        warm_up=partial(build, len(small.wires), steps_of(small)),
        limit=EXACT_SECONDS,
        repeat_below=repeat_below,
    )


def exact_peers(program: quditir.Program, time_ours: Callable[[], None]) -> dict[str, Timing]:
    """The fastest of them then takes turns with us, so that a slow spell hits both sides."""
    timings: dict[str, Timing] = {}
    for peer in EXACT:
        timings[peer] = exact_peer(peer, program, FAR_BEHIND * least(timings))
    fastest = min(timings, key=lambda peer: timings[peer].seconds or inf)
    for _ in range(ROUNDS):
        time_ours()
        again = exact_peer(fastest, program, inf)
        timings[fastest] = min(timings[fastest], again, key=lambda timing: timing.seconds)
    return {f"{peer}, exact": timing for peer, timing in timings.items()}


def sampling_peers(program: quditir.Program) -> dict[str, Timing]:
    noise = [op for op in program.body if op.count_name == "depolarize"]
    faulty = TRAJECTORIES * (1 - np.prod([1 - op.angles[0] for op in noise]))
    gates = tuple(op for op in program.body if op.count_name != "depolarize")
    ideal = gates_alone(replace(program, body=gates))
    contest = Contest(ideal, ours=warm_seconds(lambda: quditir.simulate(ideal).state))
    print("        one noiseless run:")
    contest.run([KEPT_PATH, *ROUTES])
    return {
        f"{peer}, sampled": replace(once, seconds=once.seconds * faulty)
        for peer in PEERS
        if (once := contest.best(peer)).seconds
    }


def least(timings: dict[str, Timing]) -> float:
    return min((timing.seconds or inf for timing in timings.values()), default=inf)


def compare(name: str, program: quditir.Program, *, exact_too: bool) -> None:
    results, ours = {}, dict.fromkeys(ENGINES, inf)

    def run(label: str, **options: object) -> object:
        results[label] = quditir.simulate(program, **options)
        if exact_too and label == "density":
            return results[label].density_matrix()  # as the exact peers do
        return results[label].observables

    def time_ours() -> None:
        for engine, options in ENGINES.items():
            ours[engine] = min(ours[engine], warm_seconds(partial(run, engine, **options)))

    time_ours()
    exact, sampled = results["density"], results["trajectories"]
    for observable, value in exact.observables.items():
        if abs(sampled.observables[observable] - value) > 5 * sampled.errors[observable] + 1e-9:
            raise SystemExit(f"the two engines disagree on {observable}")
    theirs = sampling_peers(program) | (exact_peers(program, time_ours) if exact_too else {})
    print(f"{name}, in seconds: " + "; ".join(f"{who} {timing}" for who, timing in theirs.items()))
    simulators = {who: timing for who, timing in theirs.items() if not who.startswith(NETWORKS)}
    for engine, own in ours.items():
        what = f"{name}, {engine} in {own:.3g} s, times as fast as"
        at_least(f"{what} Cirq, PennyLane and MQT Qudits", least(simulators) / own, 10)
        at_least(f"{what} every peer", least(theirs) / own, 3)


if __name__ == "__main__":
    gc.freeze()  # as in the peers' processes
    on_each = "depolarize(0.0125) {a}; depolarize(0.0125) {b};"
    on_pair = "depolarize(0.025) {a}, {b};"
    compare("6 qutrits, noise on each", layered(6, 20, on_each), exact_too=True)
    compare("4 qutrits, noise on pairs", layered(4, 20, on_pair), exact_too=True)
    compare("ring of two squares", ring(), exact_too=False)  # too large for their density matrices
    finish()
