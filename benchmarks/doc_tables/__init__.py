"""The counts in the manual, made from circuits that are built. `write_tables.py` is the command.

To add a table, write a function that returns it, list it in its module's `ENTRIES`, put the lines
`<!-- table: NAME -->` and `<!-- end of table -->` on the page, and run `make tables`.
"""

from doc_tables import costs, faces, paper, runs, synthesis

ENTRIES = [*costs.ENTRIES, *faces.ENTRIES, *paper.ENTRIES, *runs.ENTRIES, *synthesis.ENTRIES]
