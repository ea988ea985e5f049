"""What every fitted thing offers, be it a model or a trend: a table, a forecast and a figure."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
import pandas as pd

from epibook.arguments import MAX_DAYS
from epibook.display.fit_table import Row, rounded, table
from epibook.display.shown import Shown
from epibook.notes import Note, day

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_FORECAST_DAYS = 3650
_SUMS = {"squares": "Sum of squares", "log": "Sum of squared log errors"}
_MEANINGS = {
    "unidentified": "Unidentified: these counts do not pin the value down, so none is shown.",
    "at bound": "At bound: the counts press the value against an end of its range, and the other "
    "intervals depend on that limit.",
}


class Named(Protocol):
    """What was fitted: a model, or anything else with a name."""

    name: str


class Result(ABC):
    """The interface that ``Fit`` and the race's trend share.

    Attributes:
        model: What was fitted.
        loss: The name of the loss.
        values: Every parameter by name.
        objective: The sum of squares, or for rises the negative log-likelihood.
    """

    model: Named
    loss: str
    values: dict[str, Any]
    objective: float

    @property
    @abstractmethod
    def dispersion(self) -> float:
        """The k for which a day's rise has variance ``mean + mean**2 / k``."""

    @property
    @abstractmethod
    def parameters(self) -> pd.DataFrame:
        """Each parameter's ``value``, 90% interval (``low``, ``high``) and ``status``."""

    @property
    @abstractmethod
    def fitted(self) -> pd.DataFrame:
        """The ``observed`` and ``fitted`` cumulative counts, by date."""

    @property
    @abstractmethod
    def warnings(self) -> list[Note]:
        """What was assumed, and any sign that the fit is poor."""

    @abstractmethod
    def forecast(self, days: int) -> pd.DataFrame:
        """The ``median`` reported total and its 90% band (``low``, ``high``), by date."""

    @abstractmethod
    def _drawn(self) -> tuple[pd.Series, np.ndarray]:
        """The counts to draw, and the fitted total on each day up to the last of them."""

    def plot(self, forecast: int | pd.DataFrame = 0) -> "Figure":
        """A figure of the totals and the daily rises, with a forecast of so many days if asked."""
        from epibook.display.fit_figure import draw  # Matplotlib is slow to import

        if isinstance(forecast, pd.DataFrame):
            return draw(*self._drawn(), self.model.name, forecast)
        return draw(*self._drawn(), self.model.name, self.forecast(forecast) if forecast else None)

    def __repr__(self) -> str:
        return summary(self).text

    def _repr_html_(self) -> str | None:
        return summary(self).html


def summary(result: Result, warnings: bool = True) -> Shown:
    """The result as a table of its parameters."""
    rows = [_row(result, *row) for row in result.parameters.itertuples()]
    statuses = {name: status for name, _, _, status in rows}
    remarks = [text for status, text in _MEANINGS.items() if status in statuses.values()]
    if statuses.get("switch_day", "unidentified") != "unidentified":
        first = result.fitted.index[0]
        date = first + pd.Timedelta(days=min(round(result.values["switch_day"]), MAX_DAYS))
        remarks.append(f"Day 0 is {day(first)}, so the switch is nearest to {day(date)}.")
    return table(_title(result), rows, remarks, result.warnings if warnings else [])


def _title(result: Result) -> str:
    objective = f"Negative log-likelihood {result.objective:,.1f}"
    if result.loss in _SUMS:
        objective = f"{_SUMS[result.loss]} {rounded(round(result.objective, 6), 4)}"
    elif result.loss == "negbin" and result.dispersion < np.inf:
        objective += f"; dispersion {rounded(result.dispersion, 2)}"
    elif result.loss == "negbin":
        objective += "; Poisson noise"
    dates = result.fitted.index
    return (
        f"{result.model.name} fitted to {len(dates):,} counts, {day(dates[0])} to "
        f"{day(dates[-1])}, with the {result.loss} loss. {objective}."
    )


def _row(result: Result, name: str, value: float, low: float, high: float, status: str) -> Row:
    """One parameter, with as many digits as it takes to tell its interval's ends apart."""
    if status == "fixed":
        constant = np.isscalar(result.values.get(name, 0))
        return name, rounded(value, 4 if value % 1 else 12) if constant else "varies", "", status
    digits = 2 if status == "unidentified" else 3
    while digits < 6 and 0 < high - low < 10 ** (1 - digits) * abs(value):
        digits += 1
    shown = "-" if status == "unidentified" else rounded(value, digits)
    return name, shown, f"{rounded(low, digits)} to {rounded(high, digits)}", status
