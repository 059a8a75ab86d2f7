"""The manual's counts are those of built circuits. `bench_gate_counts.py` checks the slow ones."""

import sys
from dataclasses import replace
from pathlib import Path

import pytest

sys.path.append(str(Path(__file__).parents[1] / "benchmarks"))

from doc_tables import ENTRIES
from doc_tables.pages import ROOT, PageError, Phrase, Table, markdown, refresh

TABLE = Table("page.md", "gates", lambda: markdown(["d", "gates", "depth"], [[3, "", 7]]))
PHRASE = Phrase("page.md", "takes {} gates (or {})", lambda: [420, "1,024"])
STALE = """It takes 9
gates (or 2,000.5). In all, 9.

<!-- table: gates -->
| old |
<!-- end of table -->
"""
FRESH = """It takes 420
gates (or 1,024). In all, 9.

<!-- table: gates -->

| d | gates | depth |
| --- | --- | --- |
| 3 | | 7 |

<!-- end of table -->
"""


def test_the_quick_counts_are_up_to_date():
    diff = refresh([entry for entry in ENTRIES if entry.quick], write=False)
    assert not diff, f"run `make tables`:\n{diff}"


def test_every_entry_has_its_place_and_every_marked_table_its_entry():
    for entry in ENTRIES:
        blank = "" if isinstance(entry, Table) else [0] * entry.words.count("{}")
        text = (ROOT / entry.page).read_text()
        assert replace(entry, build=lambda blank=blank: blank).rewrite(text) != text
    pages = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("spec/*.md")]
    marked = sum(page.read_text().count("\n<!-- table: ") for page in pages)
    assert marked == sum(isinstance(entry, Table) for entry in ENTRIES)


def test_a_stale_page_gives_a_diff_and_is_rewritten_only_on_request(tmp_path):
    page, entries = tmp_path / "page.md", [TABLE, PHRASE]
    page.write_text(STALE)
    diff = refresh(entries, write=False, root=tmp_path)
    assert {"-It takes 9", "+It takes 420", "-| old |", "+| 3 | | 7 |"} <= set(diff.splitlines())
    assert page.read_text() == STALE
    assert refresh(entries, write=True, root=tmp_path) == diff
    assert page.read_text() == FRESH
    assert refresh(entries, write=False, root=tmp_path) == ""


@pytest.mark.parametrize(
    ("entry", "text"),
    [
        (TABLE, "no table"),
        (TABLE, STALE * 2),
        (TABLE, "<!-- table: gates -->\nprose\n<!-- table: next -->\n<!-- end of table -->"),
        (PHRASE, "It needs 9 gates (or 2)."),
        (PHRASE, STALE * 2),
    ],
)
def test_a_page_without_one_clear_place_is_refused(entry, text):
    with pytest.raises(PageError, match=r"page\.md: .* must be there once"):
        entry.rewrite(text)
