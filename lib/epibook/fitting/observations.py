"""The counts that a fit sees, and the rises between them."""

from typing import Any

import numpy as np
import pandas as pd

from epibook.arguments import limit
from epibook.errors import EpibookError
from epibook.fitting.descent import FLOOR
from epibook.notes import day

Array = np.ndarray


def window(counts: pd.Series, start: Any, end: Any) -> pd.Series:
    """The counts from ``start`` to ``end``, both included."""
    if start is None and end is None:
        return counts
    limits = limit("start", start, counts.index[0]), limit("end", end, counts.index[-1])
    kept = counts[(counts.index >= limits[0]) & (counts.index <= limits[1])]
    if kept.empty:
        raise EpibookError(
            f"There are no counts from {day(limits[0])} to {day(limits[1])}. "
            f"The data run from {day(counts.index[0])} to {day(counts.index[-1])}."
        )
    return kept


class Observations:
    """Cumulative counts on ``times``, and the rises from positions ``since`` to ``until``."""

    def __init__(self, counts: pd.Series) -> None:
        if len(counts) < 3:
            raise EpibookError(f"A fit needs at least 3 observations, and there are {len(counts)}.")
        self.dates = pd.DatetimeIndex(counts.index)
        days = self.dates.to_numpy().astype("M8[D]")
        self.times = (days - days[0]).astype(float)
        self.first = counts.iloc[0].item()
        self.counts = total = counts.to_numpy(float)
        # A dip that the next count makes good is bridged. Any other fall is a lasting correction.
        falls = (np.flatnonzero(np.diff(total) < 0) + 1).tolist()
        self.bridged = [i for i in falls if i + 1 < len(total) and total[i + 1] >= total[i - 1]]
        kept = np.delete(np.arange(len(total)), self.bridged)
        rising = np.diff(total[kept]) >= 0
        self.skipped = kept[1:][~rising].tolist()
        self.since, self.until = kept[:-1][rising], kept[1:][rising]
        self.rises = total[self.until] - total[self.since]
        self.gaps = self.times[self.until] - self.times[self.since]
        if not len(self.rises):
            raise EpibookError("The counts only fall, so they are not cumulative cases.")

    def expected(self, curve: Array) -> Array:
        """The rises of a cumulative curve, or of each row of curves."""
        return np.maximum(curve[..., self.until] - curve[..., self.since], 0) + FLOOR
