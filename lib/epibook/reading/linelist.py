"""Daily tallies from a line list. ``epibook.linelist`` describes the table."""

import os
import re
import warnings

import numpy as np
import pandas as pd

from epibook.arguments import MAX_DAYS, limit
from epibook.errors import EpibookError

_COLUMNS = ("onset", "visit", "confirmed", "arrived", "left")
_Source = pd.DataFrame | str | os.PathLike[str]


def tally(
    cases: _Source,
    *,
    start: str | pd.Timestamp | None = None,
    end: str | pd.Timestamp | None = None,
    visit_delay: int | None = 4,
    onset_delay: int | None = 6,
    date_format: str = "ISO8601",
) -> pd.DataFrame:
    """How many of the cases were where, and in what state, at the end of each day.

    At home: ``S`` (not yet ill), ``new`` (fell ill that day), ``infectious`` (ill, not yet
    confirmed) and ``isolated``. At the source: ``S_source``, ``new_source`` and ``I_source`` (ever
    ill). Journeys that day: ``S_out`` and ``I_out`` to the source, ``S_in`` and ``I_in`` from it.
    Whoever falls ill on the day of a journey does so before setting out.

    A missing confirmation is put ``visit_delay`` days after the visit, or else ``onset_delay``
    days after onset; ``None`` turns a rule off. ``attrs["notes"]`` names every row that was
    completed or left out, counting from 1.
    """
    dates, unknown, notes = _read(cases, date_format)

    def note(rows: pd.Series, what: str) -> None:
        if rows.any():
            numbers = ", ".join(map(str, rows.index[rows]))
            notes.append(f"{rows.sum()} {what} (row{'s' * int(rows.sum() > 1)} {numbers}).")

    note(dates.onset.isna(), "left out: no date of onset")
    dates = dates[dates.onset.notna()].copy()
    if dates.empty:
        raise EpibookError("No case has a date of onset, so there is nothing to tally.")
    for column, delay in (("visit", visit_delay), ("onset", onset_delay)):
        if delay is None:
            continue
        if not isinstance(delay, int | np.integer) or not 0 <= delay <= MAX_DAYS:
            raise EpibookError(f"{column}_delay must be a whole number of days, not {delay!r}.")
        missing = dates.confirmed.isna() & dates[column].notna()
        dates["confirmed"] = dates.confirmed.fillna(dates[column] + pd.Timedelta(days=delay))
        note(missing, f"taken as confirmed {delay} days after {column}")
    note(dates.confirmed.isna(), "never isolated: no date of confirmation")
    note(dates.confirmed < dates.onset, "isolated from onset: confirmed before it")
    unplaced = (unknown.arrived | unknown.left)[dates.index] | (dates.arrived > dates.left)
    note(unplaced, "counted at home throughout: travel dates unknown or out of order")
    dates.loc[unplaced, ["arrived", "left"]] = pd.NaT
    note(dates.arrived.notna() & dates.left.isna(), "still at the source: no date of leaving")

    first = limit("start", start, dates.min().min() - pd.Timedelta(days=1))
    last = limit("end", end, dates.max().max())
    if not 0 <= (last - first).days <= MAX_DAYS:
        raise EpibookError(f"Cannot tally from {first.date()} to {last.date()}: check the dates.")
    note(dates.onset < first, "never counted as new: ill before the first day")
    note(dates.onset > last, "never counted as new: ill after the last day")
    days = pd.date_range(first, last, name="date")
    table = pd.DataFrame(_count(dates, days), index=days)
    table.attrs["notes"] = notes
    return table


def delays(cases: _Source, *, date_format: str = "ISO8601") -> pd.DataFrame:
    """How many cases were confirmed so many ``days`` after ``onset``, and after ``visit``.

    Each column counts the cases that have both of its dates; no date is filled in.
    """
    dates, _, notes = _read(cases, date_format)
    gaps = {name: (dates.confirmed - dates[name]).dt.days for name in ("onset", "visit")}
    counts = pd.DataFrame({name: gap.value_counts() for name, gap in gaps.items()})
    table = counts.fillna(0).astype(int).rename(index=int).sort_index().rename_axis("days")
    table.attrs["notes"] = notes + [
        f"{gap.isna().sum()} not counted under {name}: a date is missing."
        for name, gap in gaps.items()
        if gap.isna().any()
    ]
    return table


def _count(dates: pd.DataFrame, days: pd.DatetimeIndex) -> dict[str, np.ndarray]:
    """Each column of the tally. A date that never came is infinitely late."""
    onset, confirmed, arrived, left = (
        (dates[name] - days[0]).dt.days.to_numpy(float, na_value=np.inf)
        for name in ("onset", "confirmed", "arrived", "left")
    )
    arrived = np.where(np.isinf(arrived) & np.isfinite(left), -np.inf, arrived)
    isolated, today = np.maximum(onset, confirmed), np.arange(len(days))

    def during(since: np.ndarray | float, until: np.ndarray | float) -> np.ndarray:
        """The number of cases with since <= day < until."""
        since, until = np.broadcast_arrays(since, np.maximum(since, until))
        begun, over = (np.searchsorted(np.sort(x), today, "right") for x in (since, until))
        return begun - over

    def away(since: np.ndarray | float, until: np.ndarray | float) -> np.ndarray:
        return during(np.maximum(since, arrived), np.minimum(until, left))

    def on(day: np.ndarray, chosen: np.ndarray) -> np.ndarray:
        return during(day[chosen], day[chosen] + 1)

    ill_away = (arrived < onset) & (onset <= left)
    return {
        "S": during(-np.inf, onset) - away(-np.inf, onset),
        "new": on(onset, ~ill_away),
        "infectious": during(onset, isolated) - away(onset, isolated),
        "isolated": during(isolated, np.inf) - away(isolated, np.inf),
        "S_source": away(-np.inf, onset),
        "new_source": on(onset, ill_away),
        "I_source": away(onset, np.inf),
        "S_out": on(arrived, arrived < onset),
        "I_out": on(arrived, arrived >= onset),
        "S_in": on(left, left < onset),
        "I_in": on(left, left >= onset),
    }


def _read(cases: _Source, date_format: str) -> tuple[pd.DataFrame, pd.DataFrame, list[str]]:
    """The five columns as dates, which of their cells say ``?``, and notes."""
    if not isinstance(cases, pd.DataFrame):
        try:
            with open(cases, encoding="utf-8-sig") as file:
                cases = pd.read_csv(file, dtype=str)
        except (OSError, ValueError) as error:
            raise EpibookError(f"Cannot read {cases} as CSV in UTF-8: {error}") from None
    names = [str(name).strip().lower() for name in cases.columns]
    if "onset" not in names or any(names.count(name) > 1 for name in _COLUMNS):
        raise EpibookError(
            "A line list needs a column called onset, and may have one each of "
            f"{', '.join(_COLUMNS[1:])}. This one has: {', '.join(names)}."
        )
    table = cases.set_axis(names, axis=1).set_axis(range(1, len(cases) + 1))
    dates, unknown = {}, {}
    for name in _COLUMNS:
        cells = table[name] if name in names else pd.Series("", index=table.index)
        text = cells.astype("string").str.strip().fillna("")
        unknown[name] = (text == "?").astype(bool)
        is_text = not pd.api.types.is_datetime64_any_dtype(cells)
        read = _dates(text, name, date_format) if is_text else cells
        for row in text.index[read.isna() & ~text.isin(["", "?"])][:1]:
            raise EpibookError(
                f"Row {row}: {name} is {text[row]!r}, which is not a date. Write it like "
                "2020-01-23, or give a date_format such as '%d/%m/%Y', or write ? for unknown."
            )
        dates[name] = pd.to_datetime(read).dt.tz_localize(None).dt.normalize().dt.as_unit("s")
    unused = [name for name in names if name not in _COLUMNS]
    notes = [f"Columns not used: {', '.join(unused)}."] if unused else []
    return pd.DataFrame(dates), pd.DataFrame(unknown), notes


def _dates(text: pd.Series, name: str, date_format: str) -> pd.Series:
    """A column of text as dates, with NaT for each cell that is not one."""
    try:
        pd.to_datetime(text, format=date_format, errors="coerce", utc=True)
    except (ValueError, re.error) as error:  # in UTC, only a broken format can fail
        raise EpibookError(f"Cannot read the dates in column {name}: {error}") from None
    try:
        with warnings.catch_warnings(action="error", category=FutureWarning):  # pandas 2 only warns
            return pd.to_datetime(text, format=date_format, errors="coerce")
    except (ValueError, FutureWarning):
        raise EpibookError(
            f"The dates in column {name} are in mixed time zones. Give every row the same zone, "
            "or write only the day, like 2020-01-23."
        ) from None
