"""The same circuits here and on five other simulators, each at its best, with the answers compared.

Give the names of some circuits to run only those.
"""

from __future__ import annotations

import argparse
import gc
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from circuits import brickwork, compiled_cube, fourier_transform, observing, random_circuit
from harness import at_least, finish
from peers.contest import Contest
from peers.process import figure, warm_seconds
from peers.routes import KEPT_PATH, PEERS

import quditir


@dataclass(frozen=True)
class Case:
    title: str
    make: Callable[[], quditir.Program]
    observed: Sequence[int] = ()  # the wires of an observable, asked for in place of the state


qutrits = partial(random_circuit, [3] * 14)
mixed = partial(random_circuit, [2, 3, 4, 5, 3, 2, 4, 3, 5, 2, 3, 4, 3])
CASES = {
    "random": Case("random, 14 qutrits", partial(qutrits, 3000)),
    "neighbours": Case("neighbours, 14 qutrits", partial(qutrits, 3000, reach=1)),
    "mixed": Case("random, 13 mixed wires", partial(mixed, 3000)),
    "mixed-neighbours": Case("neighbours, 13 mixed wires", partial(mixed, 3000, reach=1)),
    "cube": Case("`reference` cube step", partial(compiled_cube, 1)),
    "fourier": Case("Fourier transform, 13 qutrits", partial(fourier_transform, 13)),
    "random-84": Case("random, 14 qutrits", partial(qutrits, 84)),
    "neighbours-84": Case("neighbours, 14 qutrits", partial(qutrits, 84, reach=1)),
    "neighbours-200": Case("neighbours, 14 qutrits", partial(qutrits, 200, reach=1)),
    "mixed-neighbours-200": Case("neighbours, 13 mixed wires", partial(mixed, 200, reach=1)),
    "observable-14": Case("observable, random, 14 qutrits", partial(qutrits, 84), (6, 7)),
    "observable-60": Case("observable, brickwork, 60 qutrits", partial(brickwork, 60, 6), (29, 30)),
}
HEADINGS = ["circuit", "gates", "quditir", *PEERS, "lead", "quimb, path kept"]
LEGEND = """Times are in seconds. \\* Scaled from a sample of the gates. † One run, being far from
the best. > Stopped at that time, which then counts as its own. The lead is over the least time to
its left; the last column leaves out the search for a path, and is no part of the lead."""


def compare(name: str, case: Case) -> list[str]:
    """Report the targets on one circuit, and return its row of the table."""
    circuit = observing(case.make(), case.observed) if case.observed else case.make()
    answer = "observables" if case.observed else "state"

    def run() -> object:
        return getattr(quditir.simulate(circuit), answer)

    print(f"{name}:", flush=True)
    contest = Contest(circuit, warm_seconds(run), case.observed)
    contest.run()
    if not contest.is_deep:
        contest.rematch(run)
    ours, best = contest.ours, contest.best()
    at_least(f"{name}, times as fast as the best peer", best.seconds / ours, 3)
    if name == "random":
        at_least(f"{name}, times as fast as Cirq", contest.best("Cirq").seconds / ours, 20)
    return [
        case.title,
        str(sum(bool(op.wires) for op in circuit.body)),
        figure(ours),
        *(str(contest.best(peer)) for peer in PEERS),
        f"{'> ' * best.is_bound}{best.seconds / ours:.1f}\N{MULTIPLICATION SIGN}",
        "" if contest.is_deep else str(contest.time(KEPT_PATH, always_repeat=True)),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="circuit", help=", ".join(CASES))
    names = parser.parse_args().names or list(CASES)
    if unknown := [name for name in names if name not in CASES]:
        parser.error(f"no circuit is named {unknown[0]}; choose from {', '.join(CASES)}")
    gc.freeze()  # as in the peers' processes
    rows = [compare(name, CASES[name]) for name in names]
    print()
    for row in [HEADINGS, ["---"] * len(HEADINGS), *rows]:
        print(f"| {' | '.join(row)} |")
    print(f"\n{LEGEND}")
    finish()


if __name__ == "__main__":
    main()
