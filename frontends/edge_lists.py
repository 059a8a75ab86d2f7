"""Edge-list files: a link a line, as two vertex names, and optional lines `face a b c d`."""

from __future__ import annotations

import re

from quditir import limits
from quditir.diagnostics import Diagnostic, Location, QuditirError, Source
from quditir.frontends.faces import Corners, Edge

_LINE = re.compile(r"^.*$", re.MULTILINE)
_COMMENT = re.compile(r"#|//")
# A name is quoted, a tuple as networkx writes a grid's vertices, or a plain word.
_NAME = re.compile(r'"([^"]*)"|(\([^()]*\))|([^\s,;]+)')
_ATTRIBUTES = re.compile(r"\{.*\}\s*$")
_HEADINGS = [("source", "target"), ("src", "dst"), ("from", "to")]
_HEADINGS += [(f"{word}1", f"{word}2") for word in ("node", "vertex")]


def read_edge_list(
    source: Source,
) -> tuple[list[Edge], list[Corners], dict[int | Corners, Location]]:
    """The links, the faces if the file lists them, and where each is."""
    edges: list[Edge] = []
    faces: list[Corners] = []
    places: dict[int | Corners, Location] = {}
    errors: list[Diagnostic] = []
    columns, width = [0, 1], 2
    for line in _LINE.finditer(source.text):
        text = _COMMENT.split(line[0], maxsplit=1)[0]
        place = source.at(line.start(), len(text.rstrip()))
        if len(text) > 1000:
            errors.append(Diagnostic("this line is past the limit of 1000 characters", place))
            break
        found = _NAME.finditer(_ATTRIBUTES.sub("", text))
        names = [n for m in found if (n := re.sub(r" *, *", ",", m[m.lastindex or 0].strip()))]
        if not names or names == ["sep="]:
            continue
        if not edges and (heading := _end_columns(names)):
            columns, width = heading
            continue
        if names[0].lower() == "face" and len(names) != 2:
            faces.append(tuple(names[1:]))
            places[faces[-1]] = place
        elif len(names) == width:
            places[len(edges)] = place
            edges.append((names[columns[0]], names[columns[1]]))
        else:
            wanted = "two vertex names" if width == 2 else f"the heading's {width} columns"
            message = f"expected {wanted} or 'face a b c d', and found {len(names)}"
            errors.append(Diagnostic(message, place))
        if len(errors) >= limits.DIAGNOSTICS or len(edges) + len(faces) > 2 * limits.WIRES:
            break
    if errors:
        raise QuditirError(errors)
    places.setdefault(0, source.at(0))
    return edges, faces, places


def _end_columns(heading: list[str]) -> tuple[list[int], int] | None:
    """Where a table's heading puts the two ends of a link, and how many columns it has."""
    names = re.sub(r"[ _](?=[12]\b)", "", " ".join(heading).lower()).split()
    pairs = (pair for pair in _HEADINGS if {*pair} <= {*names})
    return next(((list(map(names.index, pair)), len(names)) for pair in pairs), None)
