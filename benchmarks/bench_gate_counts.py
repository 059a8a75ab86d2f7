"""Every count in the manual is what the code builds, and the circuits of `docs/costs.md` are right.

`make tables` rewrites a page that is out of date.
"""

from __future__ import annotations

from doc_tables import ENTRIES
from doc_tables.costs import TO_VERIFY
from doc_tables.pages import refresh
from harness import at_most, finish

import quditir

diff = refresh(ENTRIES, write=False)
print(diff, end="", flush=True)
at_most("lines in the diff from the manual to the built counts", len(diff.splitlines()), 0)
failures = sum(not quditir.verify(build.source, build.circuit) for build in TO_VERIFY)
at_most("circuits that fail to verify", failures, 0)
finish()
