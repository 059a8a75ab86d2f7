"""Counts and depth, against the lines of the flat form."""

import random
import re
from collections import Counter

from hypothesis import given
from programs import add_gate, compiled, random_program, seeds

from quditir import Builder, Lattice, parse, resources, to_qasm, to_qir


def count_lines(text):
    gates, front = Counter(), Counter()
    for name, rest in re.findall(r"^(x|z|h|r[xyz]|phase)<\S+ (.*);", text, re.MULTILINE):
        wires = re.split(r" ctrl |=\d+", rest)[:2]
        gates["gc" + name if " ctrl " in rest else name] += 1
        layer = 1 + max(front[wire] for wire in wires)
        for wire in wires:
            front[wire] = layer
    return gates, max(front.values(), default=0)


@given(seeds)
def test_counts_are_those_of_the_flat_form_and_its_layers(seed):
    program = compiled(random_program(seed), "reference")
    found, text = resources(program), to_qasm(program)
    assert (+Counter(found.gates), found.depth) == count_lines(text)
    assert text.count("// layer") == found.depth


@given(seeds)
def test_the_depth_of_long_nested_repeats_is_exact(seed):
    rng, builder = random.Random(seed), Builder()
    wires = builder.qudits("q", 3, 6)

    def block(level):
        for _ in range(rng.randint(1, 4)):
            if level and rng.random() < 0.5:
                with builder.repeat(rng.randint(0, 19)):
                    block(level - 1)
            else:
                add_gate(builder, rng, rng.sample(wires, 2), most_controls=1)

    block(2)
    program = compiled(builder.build(), "synthesize-rotations")
    assert resources(program).depth == count_lines(to_qasm(program))[1]


def test_steps_multiply_the_counts_and_not_the_program():
    one, many = (compiled(Lattice.cube().program(2, n), "default") for n in (1, 10**15))
    assert resources(many).two_qudit == 10**15 * resources(one).two_qudit
    assert resources(many).depth > 10**15
    assert to_qir(many).count("\n") == to_qir(one).count("\n")


def test_doubling_subroutines_are_counted_without_unrolling():
    text = "qudit<2> q; def f0 qudit<2> u { x<0,1> u; }"
    text += "".join(f"def f{n + 1} qudit<2> u {{ f{n} u; f{n} u; }}" for n in range(60))
    found = resources(parse(text + "f60 q;"))
    assert found.total == found.depth == 2**60
