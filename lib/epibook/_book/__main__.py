"""``python -m epibook._book refresh|preview|pdf``, which such a copy's pages tell people to run."""

import sys

from epibook.cli import main

sys.exit(main())
