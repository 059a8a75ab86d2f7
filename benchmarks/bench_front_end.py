"""Start-up, parsing against MQT Qudits, and growth with the size of a flat file."""

from __future__ import annotations

import compileall
import gc
import sys
from functools import partial
from math import pi
from pathlib import Path

from circuits import random_circuit
from harness import QUDITC, at_least, at_most, finish, peak_bytes, process, seconds
from mqt.qudits.quantum_circuit import QuantumCircuit

import quditir

ROOT = Path(__file__).parents[1]
DIMS = [3] * 14

for package in ("quditir", "frontends", "passes", "backends"):
    compileall.compile_dir(ROOT / package, quiet=1)  # as an install does
commands = {
    "import numba": [sys.executable, "-c", "import numba"],
    "quditc --help": [QUDITC, "--help"],
    "a small compile": [QUDITC, ROOT / "examples" / "mixed.qir", "--passes", "--emit", "qasm"],
}
# The commands take turns, so that a change in the machine's load falls on all.
rounds = [[seconds(partial(process, *words), 1) for words in commands.values()] for _ in range(15)]
numba, *others = map(min, zip(*rounds))
print(f"import numba: {numba:.3f} s")
for name, time in zip(list(commands)[1:], others):
    at_most(f"{name}, {time:.3f} s, against import numba", time / numba, 1)

# One DITQASM line for each gate: its cx is our GCX, but for a phase.
circuit = random_circuit(DIMS, 20_000)
lines = ["DITQASM 2.0;", f"qreg q [{len(DIMS)}]{DIMS};"]
for gate in circuit.body:
    levels = ", ".join(map(str, gate.levels))
    wires = ", ".join(f"q[{circuit.wires.index(wire)}]" for wire in gate.wires[::-1])
    if gate.controls:
        lines.append(f"cx ({levels}, {gate.controls[0].level}, 0.0) {wires};")
    elif gate.name == "rz":
        lines.append(f"rz ({levels}, {gate.angle}) {wires};")
    else:
        lines.append(f"rxy ({levels}, {gate.angle}, {pi / 2 * (gate.name == 'ry')}) {wires};")
flat, ditqasm = quditir.to_qasm(circuit), "\n".join(lines)
gc.freeze()  # or each collection would search all that MQT Qudits has imported
ours = seconds(lambda: quditir.parse(flat), 5)
theirs = seconds(lambda: QuantumCircuit().from_qasm(ditqasm), 5)
print(f"gates read a second: quditir {20_000 / ours:.0f}, MQT Qudits {20_000 / theirs:.0f}")
at_least("times faster than MQT Qudits", theirs / ours, 2)


def end_to_end(gates: int) -> tuple[float, int]:
    text = quditir.to_qasm(random_circuit(DIMS, gates))

    def work() -> None:
        quditir.to_qasm(quditir.PassManager().run(quditir.parse(text)))

    time, peak = seconds(work), peak_bytes(work)
    print(f"{gates} gates through parse, default and print: {time:.2f} s, {peak / 2**20:.0f} MiB")
    return time, peak


for what, small, large in zip(("time", "memory"), end_to_end(20_000), end_to_end(200_000)):
    at_most(f"{what} for ten times the gates", large / small, 12)
finish()
