"""The arithmetic under clusters: single gates, products of halves, and dropping terms."""

import random

import numpy as np
import pytest
from hypothesis import given, settings
from programs import add_gate, seeds
from reference import as_array, run

from quditir import Builder
from quditir.backends.simulator.clusters import joining, terms
from quditir.backends.simulator.clusters.small import SmallCircuit
from quditir.backends.simulator.states import Layout
from quditir.ir.wires import Wire


@settings(max_examples=25)
@given(seed=seeds)
def test_gates_with_any_controls_on_a_joined_cluster(seed):
    rng, builder = random.Random(seed), Builder()
    wires = [builder.qudit(f"w{at}", dim) for at, dim in enumerate(rng.sample([2, 2, 3, 3, 9], 5))]
    for wire in wires:
        builder.qudit_gate("fourier", wire)
    for _ in range(20):
        add_gate(builder, rng, wires)
    program = builder.build()
    found = SmallCircuit(program.body).run({}, {}).amplitudes(wires)
    assert np.abs(found - as_array(run(program, {(0,) * 5: 1}), program)).max() < 1e-12


@settings(max_examples=25)
@given(seed=seeds)
def test_halves_on_any_wires_are_multiplied_out_in_order(seed):
    rng = np.random.default_rng(seed)
    wires = [Wire("w", at, int(dim)) for at, dim in enumerate(rng.integers(2, 5, size=6))]
    chosen = rng.permutation(6)
    sides, count = [sorted(side) for side in np.split(chosen, [rng.integers(1, 6)])], 1 + seed % 5
    first, second = (
        rng.normal(size=(*(wires[at].dim for at in side), count, 2)) @ [1, 1j] for side in sides
    )
    first *= rng.integers(2, size=first.shape)
    expected = np.einsum(first, [*sides[0], 6], second, [*sides[1], 6], range(6)).ravel()
    halves = first.reshape(-1, count), second.reshape(-1, count)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(joining, "_TILE", rng.choice([4, 30, 5000]))
        patch.setattr(joining, "_JOB", 16)
        state, weight = joining.joined(
            Layout(wires), [wires[at] for at in sides[0]], *halves, np.complex128
        )
    assert np.abs(state.amplitudes - expected).max() < 1e-12
    assert weight == pytest.approx(np.vdot(expected, expected).real)


def test_terms_that_differ_only_within_one_block_of_rows_both_stay():
    rng = np.random.default_rng(0)
    first, second = (rng.normal(size=(rows, 6, 2)) @ [1, 1j] for rows in (240, 300))
    first[:, 4:] = 0
    first[0, 4] = first[1, 5] = 1  # a sketch of the rows sees these two as one
    short_first, short_second = terms.fewer_terms(first, second)
    assert np.abs(short_first @ short_second.T - first @ second.T).max() < 1e-12
