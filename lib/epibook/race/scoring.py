"""The weighted interval score, and skill against a baseline."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from epibook.errors import EpibookError, unknown_name

LEVELS = np.arange(1, 20) / 20
"""The quantiles of every forecast: the median, and the ends of the 10%, 20%, ..., 90% intervals."""
BASELINE = "last week"


def wis(observed: ArrayLike, quantiles: ArrayLike, levels: ArrayLike = LEVELS) -> np.ndarray:
    """The weighted interval score: lower is better, and a point forecast scores its absolute error.

    The last axis of ``quantiles`` runs over ``levels``: a median and the ends of central intervals.
    """
    levels, quantiles = np.asarray(levels, float), np.asarray(quantiles, float)
    if quantiles.shape[-1:] != levels.shape:
        raise EpibookError(f"A forecast needs {levels.size} quantiles, one for each level.")
    error = np.asarray(observed, float)[..., None] - quantiles
    return 2 * np.maximum(levels * error, (levels - 1) * error).mean(axis=-1)


def skill(scores: pd.DataFrame, score: str = "log_wis", seed: int = 0) -> pd.DataFrame:
    """For rows of a backtest, each entrant's ``skill``: 1 - its mean score / that of "last week".

    ``low`` and ``high`` end a 90% interval from resampling whole regions. It takes the regions to
    be independent, so it is too narrow if they rose and fell together.
    """
    if score not in ("wis", "log_wis"):
        raise unknown_name("score", score, ("wis", "log_wis"))
    totals = scores.pivot_table(score, "region", "entrant", "sum", sort=False)
    if BASELINE not in totals or scores.groupby("entrant").size().nunique() > 1:
        raise EpibookError(f"Skill needs the same forecasts from {BASELINE!r} and every entrant.")
    picks = np.random.default_rng(seed).integers(len(totals), size=(2000, len(totals)))
    redrawn = totals.to_numpy()[picks].sum(axis=1)
    ratios = redrawn / redrawn[:, [list(totals).index(BASELINE)]]
    low, high = np.quantile(1 - ratios, [0.05, 0.95], axis=0)
    found = 1 - totals.sum() / totals[BASELINE].sum()
    return pd.DataFrame({"skill": found, "low": low, "high": high})
