"""Build the circuits behind the manual's counts, and rewrite the pages that are out of date."""

from __future__ import annotations

import argparse
import sys

from doc_tables import ENTRIES
from doc_tables.pages import PageError, refresh
from doc_tables.paper import draw_energies


def main() -> int:
    pages = sorted({entry.page for entry in ENTRIES})
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--page", action="append", choices=pages, help="only this page")
    parser.add_argument("--quick", action="store_true", help="only what the tests check")
    parser.add_argument("--check", action="store_true", help="write nothing; fail on a difference")
    options = parser.parse_args()

    chosen = options.page or pages
    entries = [e for e in ENTRIES if e.page in chosen and (e.quick or not options.quick)]
    try:
        diff = refresh(entries, write=not options.check)
    except PageError as error:
        parser.exit(status=2, message=f"error: {error}\n")
    print(diff or "The counts are up to date.")
    if options.check:
        return 1 if diff else 0
    if "docs/paper.md" in chosen and not options.quick:
        draw_energies()
    return 0


if __name__ == "__main__":
    sys.exit(main())
