"""The race's best entrant, with the face of an ordinary fit."""

from collections.abc import Iterator
from functools import cached_property
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from epibook.arguments import whole_number
from epibook.fitting.fit import enough_people, read_counts
from epibook.fitting.likelihood import Likelihood
from epibook.fitting.observations import Observations
from epibook.fitting.result import MAX_FORECAST_DAYS, Result
from epibook.notes import Note, Topic, day
from epibook.race.backtesting import run
from epibook.race.entrants import BEST, DAMPED_TREND, ENTRANTS
from epibook.race.trend import recent

_UNTESTED = Note("The race tested no forecast beyond 14 days.", Topic.UNCERTAIN)


def fit_best(
    cases: Any,
    *,
    population: float | None = None,
    region: str | None = None,
    start: Any = None,
    end: Any = None,
) -> "TrendFit":
    """Fit the damped trend, which did best over China and other countries together.

    The arguments are those of ``fit``, but ``population`` only caps the forecast. The result has
    a fit's ``forecast``, ``plot``, ``parameters``, ``fitted`` and ``warnings``.
    """
    counts, notes = read_counts(cases, region, start, end)
    ceiling = np.inf if population is None else enough_people(population, counts.max())
    return TrendFit(counts, notes, ceiling)


class TrendFit(Result):
    """The log-linear trend of the last two weeks' rises, and a forecast that damps it.

    ``level`` is last week's mean daily rise and ``growth`` its rate of growth, per day. They come
    from weekly totals, not from a search; ``objective`` scores them as the negbin loss would.
    """

    model, loss = SimpleNamespace(name=BEST), "negbin"

    def __init__(self, counts: pd.Series, notes: list[Note], ceiling: float) -> None:
        self._counts, self._notes, self._ceiling = counts, notes, ceiling
        self._past = past = recent(counts)
        self.values = {"level": past.rises[-past.week :].mean(), "growth": past.growth}

        older = (counts.index <= counts.index[-1] - pd.Timedelta(days=14)).sum()
        self._used = counts.iloc[min(max(older - 1, 0), len(counts) - 3) :]
        self._seen = seen = Observations(self._used)
        at = seen.times.astype(int)
        shape = np.append(0, np.exp(past.growth * np.arange(1 - at[-1], 1).clip(-14)).cumsum())
        scale = seen.rises.sum() / (shape[at][seen.until] - shape[at][seen.since]).sum()
        self._daily = self._used.iloc[0] + scale * shape
        self.objective = Likelihood(self.loss, seen, past.noise)(self._daily[at])

    @property
    def dispersion(self) -> float:
        """The k of the noise about the trend line; infinite if it is no more than Poisson's."""
        return 1 / self._past.noise if self._past.noise else np.inf

    @cached_property
    def fitted(self) -> pd.DataFrame:
        """The counts that were used, and the trend's total on their days."""
        curve = self._daily[self._seen.times.astype(int)]
        return pd.DataFrame({"observed": self._used, "fitted": curve})

    @cached_property
    def parameters(self) -> pd.DataFrame:
        """``level`` and ``growth``, with intervals from the noise in two weeks' totals."""
        week, level, growth = self._past.week, self.values["level"], self.values["growth"]
        totals = (level * week + 0.5) * np.exp([0, -growth * week])
        errors = 1.645**2 * (1 / totals + self._past.weekly_noise / week)  # of the two weeks' logs
        factor, reach = np.exp(np.sqrt(errors[0])), np.sqrt(errors.sum()) / week
        status = "identified" if totals.min() > 1 else "unidentified"
        rows = {
            "level": (level, level / factor, max(level, 0.5 / week) * factor, "identified"),
            "growth": (growth, growth - reach, growth + reach, status),
        }
        return pd.DataFrame.from_dict(rows, "index", columns=["value", "low", "high", "status"])

    @cached_property
    def warnings(self) -> list[Note]:
        """Which counts were used, what was said of them, and when the forecast is likely to err."""
        first = self._used.index[0]
        source = (
            f"This is the {BEST}, which did best in the book's race, over China and other "
            f"countries together. It uses the counts from {day(first)}."
        )
        noted = self._counts.to_frame()
        noted.attrs = {"notes": self._notes}
        _, notes = read_counts(noted, None, first, None)  # none about earlier days
        doubts = [Note(text, Topic.UNCERTAIN) for text in self._doubts()]
        return [Note(source, Topic.ASSUMED), *notes, *doubts]

    def _doubts(self) -> Iterator[str]:
        seen = self._seen
        growth, _ = DAMPED_TREND.rates(self._past)
        if growth > 0.05:
            yield (
                f"Cases are doubling every {np.log(2) / growth:.1f} days. The median assumes that "
                "this slows, as most waves of 2020 did. If not, expect the top of the band or more."
            )
        second, largest = np.sort([0, *seen.rises / seen.gaps])[-2:]
        if largest > 2.5 * second + 20:
            yield "One rise is far above the rest. If it is a backlog, the forecast is too high."
        if seen.times[-1] < 14:
            yield "There is less than two weeks of counts, so the trend is a rough one."
        if np.median(seen.gaps) > 1:
            yield "These counts are not daily, and the race tested only daily ones."
        if self.values["level"] == 0:
            yield "No case was reported in the last week. A trend cannot foresee a new wave."

    def forecast(self, days: int) -> pd.DataFrame:
        """The ``median`` reported total and its 90% band (``low``, ``high``), by date."""
        days = whole_number("The number of days to forecast", days, 1, MAX_FORECAST_DAYS)
        if days > 14 and _UNTESTED not in self.warnings:
            self.warnings.append(_UNTESTED)
        added = run({BEST: ENTRANTS[BEST]}, self._counts, days)[0][BEST][:, [9, 0, -1]]
        totals = (self._counts.iloc[-1] + added).clip(max=self._ceiling)
        dates = pd.date_range(self._counts.index[-1], periods=days + 1, name="date")[1:]
        return pd.DataFrame(totals, dates, ["median", "low", "high"])

    def _drawn(self) -> tuple[pd.Series, np.ndarray]:
        first = min(self._counts.index[-1] - pd.Timedelta(weeks=8), self.fitted.index[0])
        return self._counts[self._counts.index >= first], self._daily
