"""`python -m quditir.cli` is `quditc`."""

import sys

from quditir.cli import main

sys.exit(main())
