"""The places on a page that hold counts, and how they are rewritten."""

from __future__ import annotations

import difflib
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parents[2]
_NUMBER = r"-?\d+(?:[.,]\d+)*"


class PageError(Exception):
    """A page has no single place for an entry."""


@dataclass(frozen=True)
class Table:
    """What stands between `<!-- table: name -->` and `<!-- end of table -->`."""

    page: str
    name: str
    build: Callable[[], str]
    quick: bool = False  # enough for the tests to build it

    def rewrite(self, text: str) -> str:
        opening, closing = f"<!-- table: {self.name} -->", "<!-- end of table -->"
        # It stops at any comment, so that a lost closing line cannot swallow the next table.
        region = f"{re.escape(opening)}(?:(?!<!--).)*{re.escape(closing)}"
        found = _only_match(region, text, f"{self.page}: the lines {opening} and {closing}")
        return f"{text[: found.start()]}{opening}\n\n{self.build()}\n{closing}{text[found.end() :]}"


@dataclass(frozen=True)
class Phrase:
    """Words of running prose, with `{}` for each number. The page may break the line anywhere."""

    page: str
    words: str
    build: Callable[[], Sequence[object]]
    quick: bool = False

    def rewrite(self, text: str) -> str:
        pattern = r"\s+".join(map(re.escape, self.words.split()))
        pattern = pattern.replace(re.escape("{}"), f"({_NUMBER})")
        found = _only_match(pattern, text, f'{self.page}: the words "{self.words}"')
        places = [found.span(group + 1) for group in range(self.words.count("{}"))]
        for (start, end), number in reversed(list(zip(places, self.build(), strict=True))):
            text = f"{text[:start]}{number}{text[end:]}"
        return text


Entry = Table | Phrase


def _only_match(pattern: str, text: str, what: str) -> re.Match[str]:
    matches = list(re.finditer(pattern, text, flags=re.DOTALL))
    if len(matches) != 1:
        raise PageError(f"{what} must be there once, and are there {len(matches)} times")
    return matches[0]


def markdown(heading: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    lines = [heading, ["---"] * len(heading), *rows]
    joined = (" | ".join(map(str, line)) for line in lines)
    return "".join(f"| {line} |\n".replace("  ", " ") for line in joined)


def refresh(entries: Sequence[Entry], *, write: bool, root: Path = ROOT) -> str:
    """The diff from each page to what the entries build, which is empty if all are up to date."""
    diff: list[str] = []
    for page in dict.fromkeys(entry.page for entry in entries):
        old = new = (root / page).read_text(encoding="utf-8")
        for entry in entries:
            if entry.page == page:
                new = entry.rewrite(new)
        lines = [text.splitlines(keepends=True) for text in (old, new)]
        diff += difflib.unified_diff(*lines, page, f"{page}, as built", n=1)
        if write and new != old:
            (root / page).write_text(new, encoding="utf-8")
    return "".join(diff)
