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
_HEADINGS = re.compile(r"source target|src dst|from to|(node|vertex)[ _]?1 \1[ _]?2|sep=")


def read_edge_list(
    source: Source,
) -> tuple[list[Edge], list[Corners], dict[int | Corners, Location]]:
    """The links, the faces if the file lists them, and where each is."""
    edges: list[Edge] = []
    faces: list[Corners] = []
    places: dict[int | Corners, Location] = {}
    errors: list[Diagnostic] = []
    for line in _LINE.finditer(source.text):
        text = _COMMENT.split(line[0], maxsplit=1)[0]
        place = source.at(line.start(), len(text.rstrip()))
        if len(text) > 1000:
            errors.append(Diagnostic("this line is past the limit of 1000 characters", place))
            break
        found = _NAME.finditer(_ATTRIBUTES.sub("", text))
        names = [name for m in found if (name := "".join(m[m.lastindex or 0].split()))]
        if not names or (not edges and _HEADINGS.fullmatch(" ".join(names).lower())):
            continue
        if len(names) == 2:
            places[len(edges)] = place
            edges.append((names[0], names[1]))
        elif names[0].lower() == "face":
            faces.append(tuple(names[1:]))
            places[faces[-1]] = place
        else:
            message = f"expected two vertex names or 'face a b c d', and found {len(names)}"
            errors.append(Diagnostic(message, place))
        if len(errors) >= limits.DIAGNOSTICS or len(edges) + len(faces) > 2 * limits.WIRES:
            break
    if errors:
        raise QuditirError(errors)
    places.setdefault(0, source.at(0))
    return edges, faces, places
