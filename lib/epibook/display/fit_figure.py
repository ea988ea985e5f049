"""Counts, a fitted curve and a forecast, as one figure."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from epibook.display import colours
from epibook.display.style import band, dots, figure, styled
from epibook.display.ticks import label_ticks


@styled()
def draw(observed: pd.Series, daily: Any, name: str, forecast: pd.DataFrame | None) -> Figure:
    """The totals above and the daily rises below, where a poor fit is easier to see.

    ``daily`` is the fitted total on each day, up to that of the last observation.
    """
    dates, colour = pd.DatetimeIndex(observed.index), colours.colour("fit")
    curve = pd.Series(daily, pd.date_range(end=dates[-1], periods=len(daily)))
    fig, (totals, rises) = figure(2, 1, sharex=True)
    size = {"markersize": 2.5} if len(observed) > 60 else {}
    dots(totals, observed, "Reported", **size)
    totals.plot(curve, color=colour, label=f"Fitted {name}")
    if forecast is not None:
        last = pd.DataFrame(observed.iloc[-1], dates[-1:], forecast.columns)
        forecast = pd.concat([last, forecast])
        totals.plot(forecast["median"], color=colour, linestyle="--", label="Forecast")
        band(totals, forecast["low"], forecast["high"], "90% band")
    # A rise over several days is drawn as its daily mean, in the middle of those days.
    gaps = np.diff((dates - dates[0]).days)
    middles = dates[1:] - pd.to_timedelta((gaps - 1) / 2, unit="D")
    dots(rises, pd.Series(np.diff(observed) / gaps, middles), "Reported", **size)
    rises.plot(curve.diff().iloc[1:], color=colour)
    totals.set_ylabel("Confirmed cases")
    rises.set_ylabel("New cases a day")
    for label in totals.legend().get_texts():
        label.set_parse_math(False)
    label_ticks(fig)
    return fig
