"""Progress bars that appear only when someone is waiting."""

import os
import sys
from collections.abc import Iterable
from typing import TypeVar

T = TypeVar("T")


def progress(items: Iterable[T], label: str, total: int) -> Iterable[T]:
    """The items, with a bar once they have taken two seconds. The book's own runs show none."""
    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    if os.environ.get("EPIBOOK_STATIC") == "1" or not watched:
        return items
    from tqdm import tqdm

    return tqdm(items, label, total, leave=False, delay=2)
