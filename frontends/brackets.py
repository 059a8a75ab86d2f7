"""Refusing absurd nesting before a recursive parser meets it."""

from __future__ import annotations

import re

from quditir import limits
from quditir.diagnostics import QuditirError, Source


def require_shallow(source: Source, comment: str = "//") -> None:
    depth = 0
    for match in re.finditer(comment + r'[^\n]*|"[^"\n]*"|[(\[{}\])]', source.text):
        if match[0] in ("(", "[", "{"):
            depth += 1
            if depth > limits.NESTING + limits.EXPRESSION_DEPTH:
                raise QuditirError(
                    f"brackets are nested past the limit of {depth - 1}", source.at(match.start())
                )
        elif match[0] in (")", "]", "}"):
            depth = max(0, depth - 1)
