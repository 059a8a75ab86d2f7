"""`python -m quditir.cli` is `quditc`."""

import sys

from quditir.cli import command

sys.exit(command())
