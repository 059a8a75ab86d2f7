"""The same circuits here and on Cirq, PennyLane and MQT Qudits, with the states compared."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from circuits import compiled_cube, fourier_transform, random_circuit
from harness import at_least, finish, seconds
from peers import PEERS, time_peer

import quditir

SLICE, LIMIT = 200, 45  # gates and seconds, for each run of a peer
MIXED = [2, 3, 4, 5, 3, 2, 4, 3, 5, 2, 3, 4, 3]
# tnsim builds a matrix over every wire between a gate's ends, so only neighbours suit it.
CIRCUITS = {
    "random, 14 qutrits": random_circuit([3] * 14, 3000),
    "random neighbours, 14 qutrits": random_circuit([3] * 14, 3000, reach=1),
    "random, mixed dimensions": random_circuit(MIXED, 3000),
    "random neighbours, mixed dimensions": random_circuit(MIXED, 3000, reach=1),
    "Fourier transform, 13 qutrits": fourier_transform(13),
    "compiled cube step": compiled_cube(1),
}

for name, circuit in CIRCUITS.items():
    ours = seconds(partial(quditir.simulate, circuit))
    print(f"{name}, {len(circuit.body)} gates: quditir {ours:.3g} s")
    times = {}
    for peer in PEERS:
        timing = time_peer(peer, circuit, SLICE, LIMIT)
        if timing.seconds and timing.seconds < LIMIT:
            # Scaling stands in only for a run that would take too long. It flatters a tensor
            # network, whose cost grows with depth, so the slice counts as a circuit of its own.
            part = replace(circuit, body=circuit.body[:SLICE])
            own, theirs = seconds(partial(quditir.simulate, part)), time_peer(peer, part)
            print(f"  the first {SLICE} gates alone: quditir {own:.3g} s, {peer} {theirs}")
            if theirs.seconds:
                at_least(f"times faster than {peer} on those gates", theirs.seconds / own, 3)
            timing = time_peer(peer, circuit, limit=LIMIT)
        print(f"  {peer}: {timing}", flush=True)
        if timing.seconds:
            times[peer] = timing.seconds
    if name == "random, 14 qutrits":
        at_least("times faster than Cirq", times.get("cirq", 0) / ours, 20)
    at_least("times faster than the best peer", min(times.values(), default=0) / ours, 3)
finish()
