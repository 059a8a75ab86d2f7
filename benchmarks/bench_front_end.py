"""Start-up, parsing against MQT Qudits, and growth with the size of a flat file."""

from __future__ import annotations

import compileall
import gc
import re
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
spacings = {
    "a space after each comma": flat.replace(",", ", "),
    "spaces around every mark": re.sub(r"([<>(),=;\[\]])", r" \1 ", flat),
}
their_spacings = [ditqasm, ditqasm.replace(", ", ",")]


def read_by_mqt(text: str) -> QuantumCircuit:
    read = QuantumCircuit()
    read.from_qasm(text)
    return read


# Each side must have read every gate. This also warms both up.
gate_wires = [sorted(map(circuit.wires.index, gate.wires)) for gate in circuit.body]
for text in their_spacings:
    if [sorted(gate.reference_lines) for gate in read_by_mqt(text).instructions] != gate_wires:
        sys.exit("MQT Qudits has read other gates")
for text in (flat, *spacings.values()):
    if quditir.to_qasm(quditir.parse(text)) != flat:
        sys.exit("we have read other gates")

gc.freeze()  # or each collection would search all that MQT Qudits has imported
readers = dict.fromkeys([flat, *spacings.values()], quditir.parse)
readers |= dict.fromkeys(their_spacings, read_by_mqt)
rounds = [[seconds(partial(read, text), 1) for text, read in readers.items()] for _ in range(5)]
best = dict(zip(readers, map(min, zip(*rounds))))
ours, theirs = best[flat], min(best[text] for text in their_spacings)
print(f"gates read a second: quditir {20_000 / ours:.0f}, MQT Qudits {20_000 / theirs:.0f}")
at_least("times faster than MQT Qudits", theirs / ours, 3)
for name, spaced in spacings.items():
    time = best[spaced]
    at_most(f"{name}, against the printed form", time / ours, 1.3)
    at_least(f"{name}, times faster than MQT Qudits", theirs / time, 3)


def end_to_end(text: str, times: int = 1) -> None:
    for _ in range(times):
        quditir.to_qasm(quditir.PassManager().run(quditir.parse(text)))


# Ten small runs take turns with one large one, since a short run alone can catch a quiet moment.
large = quditir.to_qasm(random_circuit(DIMS, 200_000))
jobs = partial(end_to_end, flat, 10), partial(end_to_end, large)
ten_small, one_large = map(min, zip(*([seconds(job, 1) for job in jobs] for _ in range(3))))
small_peak, large_peak = (peak_bytes(partial(end_to_end, text)) for text in (flat, large))
print(f"200000 gates, parse, default and print: {one_large:.1f} s, {large_peak / 2**20:.0f} MiB")
at_most("time for ten times the gates", one_large / (ten_small / 10), 12)
at_most("memory for ten times the gates", large_peak / small_peak, 12)
finish()
