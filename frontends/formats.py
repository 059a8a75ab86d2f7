"""Telling file formats apart by their content."""

from __future__ import annotations

import re

from quditir.diagnostics import QuditirError, Source
from quditir.ir.program import Program

_LLVM = re.compile(r"^(?:; ModuleID|%Qubit = type|(?:define|declare) [^\n]*@)", re.MULTILINE)
_LEADING_COMMENTS = re.compile(r"(?:\s+|//[^\n]*|/\*.*?\*/)*+", re.DOTALL)
# Three lines of two bare names each, with any `#` comments. In a program, each would need a `;`.
_EDGE_LIST = re.compile(r"(?:(?:\s|#[^\n]*+)*+\w++[ \t,]++\w++[ \t]*+(?:#[^\n]*+)?(?:\n|\Z)){3}")


def read(source: Source) -> Program:
    """The program in `source`, whichever format it is in."""
    skipped = _LEADING_COMMENTS.match(source.text)
    start = skipped.end() if skipped else 0
    header = source.text[start : start + 8].upper()
    if re.match(r"DITQASM\b", header):
        from quditir.frontends.ditqasm.reader import read_ditqasm

        return read_ditqasm(source)
    if header.startswith("{"):
        from quditir.frontends.json_dump import read_dump

        return read_dump(source)
    if header == "OPENQASM":
        raise QuditirError(
            "this is OpenQASM, a format for qubits; quditir reads .qir and DITQASM",
            source.at(start, 8),
        )
    if llvm := _LLVM.search(source.text, 0, 2**14):
        raise QuditirError(
            "this is LLVM QIR, a format for qubits that shares only its name with quditir's .qir",
            source.at(llvm.start()),
        )
    if ";" not in source.text and _EDGE_LIST.match(source.text, start):
        raise QuditirError(
            "this looks like an edge list, and not a program; "
            "`quditc lattice FILE -o lattice.qir` writes its program",
            source.at(start),
        )
    from quditir.frontends.qir.reader import read_program

    return read_program(source)
