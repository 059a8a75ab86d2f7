"""The circuits that the benchmarks share."""

from __future__ import annotations

import random
from collections.abc import Sequence
from math import pi

import quditir


def random_circuit(dims: Sequence[int], gates: int, reach: int | None = None) -> quditir.Program:
    """Rotations and GCX, half and half, after rotations that fill the state.

    A GCX joins wires at most `reach` apart, if that is given.
    """
    rng, builder = random.Random(0), quditir.Builder()
    wires = [builder.qudit(f"q{n}", dim) for n, dim in enumerate(dims)]
    opening = [(wire, level) for wire in wires for level in range(1, wire.dim)]
    for wire, level in opening:
        builder.ry((0, level), rng.uniform(1, 2), wire)
    for _ in range(gates - len(opening)):
        at = rng.randrange(len(wires))
        levels = sorted(rng.sample(range(dims[at]), 2))
        if rng.random() < 0.5:
            builder.gate(rng.choice(["rx", "ry", "rz"]), levels, wires[at], rng.uniform(-pi, pi))
        else:
            near = [w for n, w in enumerate(wires) if 0 < abs(n - at) <= (reach or len(wires))]
            control = rng.choice(near)
            builder.x(levels, wires[at], {control: rng.randrange(control.dim)})
    return builder.build()


def brickwork(count: int, layers: int) -> quditir.Program:
    """Qutrits in a line. Each layer turns them all, then puts a GCX on every other pair."""
    rng, builder = random.Random(0), quditir.Builder()
    wires = builder.qudits("q", 3, count)
    for layer in range(layers):
        for wire in wires:
            builder.ry((0, 1), rng.uniform(1, 2), wire)
            builder.rx((1, 2), rng.uniform(1, 2), wire)
        for at in range(layer % 2, count - 1, 2):
            control, target = rng.sample([wires[at], wires[at + 1]], 2)
            builder.x(sorted(rng.sample(range(3), 2)), target, {control: rng.randrange(3)})
    return builder.build()


def observing(circuit: quditir.Program, wires: Sequence[int]) -> quditir.Program:
    """The circuit with one observable, the product of `Z<0,1>` on the wires at these places."""
    product = " * ".join(f"Z<0,1> {circuit.wires[at]}" for at in wires)
    return quditir.parse(f"{quditir.to_qir(circuit)}\nobserve local = {product};")


def fourier_transform(count: int) -> quditir.Program:
    """The Fourier transform of `count` qutrits, less the final reversal, on a product state."""
    builder = quditir.Builder()
    wires = builder.qudits("q", 3, count)
    for at, wire in enumerate(wires):
        builder.ry((0, 1), 1 + at / 10, wire)
        builder.ry((1, 2), 2 - at / 10, wire)
    for at, wire in enumerate(wires):
        # The qutrit Fourier gate, as gates on level pairs.
        builder.h((1, 2), wire)
        builder.z((0, 1), wire)
        builder.ry((0, 1), 1.9106332362490186, wire)  # 2 acos(1/sqrt(3))
        builder.phase(2, pi / 2, wire)
        builder.h((1, 2), wire)
        for distance, control in enumerate(wires[at + 1 :], 2):
            for a in (1, 2):
                for b in (1, 2):
                    builder.phase(a, 2 * pi * a * b / 3**distance, wire, {control: b})
    return builder.build()


def compiled_cube(steps: int) -> quditir.Program:
    """The flat `reference` circuit."""
    program = quditir.Lattice.cube().program(3, steps)
    return quditir.parse(quditir.to_qasm(quditir.PassManager("reference").run(program)))
