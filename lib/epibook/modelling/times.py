"""The days on which a solution is reported."""

from typing import Any

import numpy as np
import pandas as pd

from epibook.arguments import MAX_DAYS, number
from epibook.errors import EpibookError

MAX_ROWS = 5_000_000


def grid(days: float, step: float, whole_days: bool) -> np.ndarray:
    """The times from 0 to ``days`` at which a solution is reported."""
    if number("days", days) > MAX_DAYS:
        raise EpibookError(f"days is {days:,}, past the limit of {MAX_DAYS:,} (100 years).")
    if number("step", step) * MAX_ROWS <= days or step == 0:
        raise EpibookError(f"A step of {step:g} days gives more than {MAX_ROWS:,} rows.")
    if whole_days and step % 1:
        raise EpibookError("A discrete-time model moves in whole days, so step must be whole.")
    return np.round(np.arange(int(days / step + 1e-9) + 1, dtype=float) * step, 12)


def index(times: np.ndarray, start: Any) -> pd.Index:
    """Days, or dates if day 0 has one."""
    if start is None:
        return pd.Index(times if (times % 1).any() else times.astype(int), name="day")
    try:
        first = pd.Timestamp(start)
    except (TypeError, ValueError):
        raise EpibookError(f"start must be a date such as 2020-01-23, not {start!r}.") from None
    return pd.DatetimeIndex(first + pd.to_timedelta(times, unit="D"), name="date")
