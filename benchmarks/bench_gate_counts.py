"""The tables of `docs/costs.md`: gates against depth and auxiliaries, and on devices."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

from harness import at_most, finish

import quditir

EXAMPLES = Path(__file__).parents[1] / "examples"
FACE, CUBE = quditir.load(EXAMPLES / "plaquette.qir"), quditir.Lattice.cube().program()
TWO_FACES = replace(CUBE, body=CUBE.body[0].body[1:3])
LOWERING = "synthesize-rotations,cancel-inverses,schedule"
failures = 0


def row(name: str, source: quditir.Program, passes: str = "default", **options: Any) -> None:
    global failures
    circuit = quditir.PassManager(passes, **options).run(source)
    failures += not quditir.verify(source, circuit)
    cost, aux = quditir.resources(circuit), circuit.aux_wires
    added = f"{len(aux)} of {aux[0].dim} levels" if aux else "none"
    cells = name, *[added] * ("target" not in options), cost.two_qudit, cost.total, cost.depth
    print("|", " | ".join(map(str, cells)), "|", flush=True)


for passes in ("reference", "reference-alt"):
    row(passes, FACE, passes)
for count, dim in ((0, 3), (1, 3), (2, 3), (3, 3), (None, 3), (1, 4), (1, 6), (1, 10)):
    row("default", FACE, max_aux=count, max_aux_dim=dim)
for pieces in (2, 4):
    passes = f"expand-gvc,gate-subspaces{{style=nested spread={pieces}}},{LOWERING}"
    row(f"spread={pieces}", FACE, passes, max_aux_dim=10)
print()
for name, source in (("two opposite faces", TWO_FACES), ("cube step", CUBE)):
    row(name, source)
    row(name, source, max_aux=2, max_aux_dim=10)
row("two opposite faces", TWO_FACES, max_aux=5)
for dim in (4, 5):
    face = quditir.parse(f"qudit<{dim}> l[4], c[4]; plaquette(-0.8) l ctrl c;")
    row(f"plaquette, d = {dim}", face, max_aux=1, max_aux_dim=10)
print()
for path in sorted((EXAMPLES / "devices").glob("*.toml")):
    row(path.name, FACE, target=path)
at_most("circuits that fail to verify", failures, 0)
finish()
