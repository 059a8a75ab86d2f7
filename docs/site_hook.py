"""For MkDocs: the manual's pages where they lie, and a reference page from the docstrings."""

from __future__ import annotations

import inspect
import re
from collections.abc import Iterator
from enum import Enum
from functools import cached_property
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files

import quditir

ROOT = Path(__file__).resolve().parents[1]
_PAGES = ("README.md", "docs/*.md", "spec/*.md")
_LINK = re.compile(r"\]\(([^)#:]+)[)#]")
_TABLE_ROW = re.compile(r"^\|.*", re.MULTILINE)
_CODE_SPAN = re.compile(r"`[^`]*`")
_MEMBER_KINDS = staticmethod | classmethod | property | cached_property
_SIGNATURE_WIDTH = 88  # what the theme shows of a line of code before it scrolls
# The theme keeps each cell of a table on one line, and ours hold whole sentences.
_STYLE = """\
.wy-table-responsive table td, .wy-table-responsive table th { white-space: normal; }
.rst-content table.docutils td { vertical-align: top; line-height: 1.5; }
.wy-nav-content { max-width: 960px; }
"""


def on_files(files: Files, config: Any) -> Files:
    """Keep the checkout's layout, so that the same links work there and on the site."""
    kept = [file for file in files if file.src_dir != config.docs_dir]  # the theme's own
    pages = sorted(path for pattern in _PAGES for path in ROOT.glob(pattern))
    linked = {
        (page.parent / link).resolve() for page in pages for link in _LINK.findall(_text(page))
    }
    for path in sorted({*pages, *filter(Path.is_file, linked)}):
        name = path.relative_to(ROOT).as_posix()
        kept.append(File(name, str(ROOT), config.site_dir, use_directory_urls=False))
    kept.append(File.generated(config, "docs/reference.md", content="\n\n".join(_reference())))
    kept.append(File.generated(config, "manual.css", content=_STYLE))
    return Files(kept)


def on_page_markdown(markdown: str, **_: Any) -> str:
    """Unescape the bars in a table's code. GitHub needs the backslash, and MkDocs would show it."""

    def unescaped(row: re.Match[str]) -> str:
        return _CODE_SPAN.sub(lambda span: span[0].replace("\\|", "|"), row[0])

    return _TABLE_ROW.sub(unescaped, markdown)


def _text(page: Path) -> str:
    return page.read_text(encoding="utf-8")


def _reference() -> Iterator[str]:
    yield "# Every public name"
    yield (
        "This page is made from the docstrings, in alphabetical order. [The library](library.md) "
        "lists the same names by task, and the [glossary](glossary.md) explains the terms. "
        "The examples assume `import numpy, quditir`. `quditir.__version__` is the release."
    )
    for name in sorted(quditir.__all__, key=str.lower):
        value = getattr(quditir, name)
        if not callable(value):
            continue
        yield from _entry("##", name, value)
        if inspect.isclass(value):
            yield from _class_parts(name, value)


def _class_parts(name: str, kind: type) -> Iterator[str]:
    """Its members, with those of its private bases. A public base has an entry of its own."""
    if issubclass(kind, Enum):
        yield "Its values are " + ", ".join(f"`{name}.{value.name}`" for value in kind) + "."
        return
    ours = [base for base in kind.__mro__ if base.__module__.partition(".")[0] == "quditir"]
    public = [base for base in ours[1:] if getattr(quditir, base.__name__, None) is base]
    if public:
        parent = public[0].__name__
        yield f"It also has the members of [`{parent}`](#{parent})."
    members: dict[str, Any] = {}
    for base in reversed(ours):
        if not any(issubclass(parent, base) for parent in public):
            members |= {key: part for key, part in vars(base).items() if _is_documented(key, part)}
    for member, part in members.items():
        is_property = isinstance(part, property | cached_property)
        yield from _entry("###", f"{name}.{member}", part if is_property else getattr(kind, member))


def _is_documented(name: str, part: Any) -> bool:
    is_member = inspect.isfunction(part) or isinstance(part, _MEMBER_KINDS)
    return is_member and not name.startswith("_") and bool(part.__doc__)


def _entry(heading: str, name: str, value: Any) -> Iterator[str]:
    # The anchor keeps its case, since `Spectrum` and `spectrum` are both names.
    yield f"{heading} `{name}` {{#{name}}}"
    if not callable(value):
        yield "*A property.*"
    elif not (inspect.isclass(value) and issubclass(value, Exception | Enum)):
        yield f"```python\n{_signature(name, value)}\n```"
    for paragraph in (inspect.getdoc(value) or "").split("\n\n"):
        if paragraph.startswith(">>>"):
            yield f"```pycon\n{paragraph.replace('<BLANKLINE>', '').rstrip()}\n```"
        else:
            yield paragraph


def _signature(name: str, value: Any) -> str:
    """Its parameters and defaults, one a line if they are many. Most types have private names."""
    parameters = [
        each.replace(annotation=each.empty)
        for each in inspect.signature(value).parameters.values()
        if each.name != "self"
    ]
    opening = name.rpartition(".")[2]
    text = opening + str(inspect.Signature(parameters)).replace("<factory>", "...")
    if len(text) <= _SIGNATURE_WIDTH:
        return text
    lines = [str(each).replace("<factory>", "...") for each in parameters]
    kinds = [each.kind for each in parameters]
    if inspect.Parameter.KEYWORD_ONLY in kinds and inspect.Parameter.VAR_POSITIONAL not in kinds:
        lines.insert(kinds.index(inspect.Parameter.KEYWORD_ONLY), "*")
    return opening + "(\n" + "".join(f"    {line},\n" for line in lines) + ")"
