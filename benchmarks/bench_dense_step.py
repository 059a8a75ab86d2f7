"""One compiled cube step on a full 14-qutrit state, against Cirq on a slice of the same gates."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from circuits import compiled_cube
from harness import at_least, finish, seconds
from peers import time_peer

import quditir

flat = compiled_cube(1)
# With the auxiliaries as ordinary wires the state can be full, so no zero is ever skipped.
flat = replace(flat, registers=tuple(replace(register, aux=False) for register in flat.registers))
state = np.full(3**14, 3**-7, dtype=complex)

ours = seconds(lambda: quditir.simulate(flat, initial_state=state, engine="dense"))
cirq = time_peer("cirq", flat, gates=300)
print(f"{len(flat.body) - 1} gates: quditir {ours:.3g} s, Cirq {cirq}")
at_least("times faster than Cirq", (cirq.seconds or 0) / ours, 50)
finish()
