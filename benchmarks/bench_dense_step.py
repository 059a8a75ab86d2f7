"""One compiled cube step on a full 14-qutrit state, against peers' scaled times for its gates."""

from __future__ import annotations

import numpy as np
from circuits import compiled_cube
from harness import at_least, finish
from peers.contest import Contest
from peers.problem import gates_alone
from peers.process import warm_seconds
from peers.routes import SCALABLE

import quditir

if __name__ == "__main__":
    # With the auxiliaries as ordinary wires the state can be full, so no zero is ever skipped.
    flat, state = gates_alone(compiled_cube(1)), np.full(3**14, 3**-7, dtype=complex)
    ours = warm_seconds(lambda: quditir.simulate(flat, initial_state=state, engine="dense").state)
    print(f"{len(flat.body)} gates: quditir {ours:.3g} s")
    contest = Contest(flat, ours, from_full_state=True)
    contest.run(SCALABLE)
    at_least("times as fast as Cirq", contest.best("Cirq").seconds / ours, 50)
    at_least("times as fast as the best of those peers", contest.best().seconds / ours, 3)
    finish()
