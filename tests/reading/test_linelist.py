"""Line lists to tallies. Every row here is invented."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from epibook import EpibookError
from epibook.linelist import delays, tally
from small_book import ROOT

DAY0 = pd.Timestamp("2020-01-01")


def cases(*rows):
    """Rows given as days of January."""
    text = [
        {key: f"2020-01-{day:02}" if isinstance(day, int) else day for key, day in row.items()}
        for row in rows
    ]
    return pd.DataFrame(text)


def days(table, column):
    return table.index.day[table[column] > 0].tolist()


def test_a_visitor_passes_through_each_state():
    table = tally(cases({"arrived": 3, "left": 5, "onset": 7, "confirmed": 9}), end="2020-01-10")
    assert {column: days(table, column) for column in table if table[column].any()} == {
        "S": [2, 5, 6],
        "S_out": [3],
        "S_source": [3, 4],
        "S_in": [5],
        "new": [7],
        "infectious": [7, 8],
        "isolated": [9, 10],
    }
    assert table.attrs["notes"] == []


def test_onset_on_the_day_of_leaving_is_at_the_source():
    table = tally(cases({"left": 5, "onset": 5, "confirmed": 7}))
    assert days(table, "new_source") == days(table, "I_in") == [5]
    assert not table[["new", "S_in", "S"]].any().any()


@pytest.mark.parametrize(
    ("row", "options", "isolated", "note"),
    [
        ({"visit": 3}, {}, 7, "4 days after visit"),
        ({}, {}, 8, "6 days after onset"),
        ({"visit": 3, "confirmed": "?"}, {"visit_delay": 1}, 4, "1 days after visit"),
        ({"visit": 3}, {"visit_delay": None, "onset_delay": 9}, 11, "9 days after onset"),
        ({}, {"onset_delay": None}, None, "never isolated"),
        ({"confirmed": 1}, {}, 2, "confirmed before"),
    ],
)
def test_confirmation_rules(row, options, isolated, note):
    table = tally(cases({"onset": 2} | row), end="2020-01-20", **options)
    assert min(days(table, "isolated"), default=None) == isolated
    assert note in table.attrs["notes"][0]


def test_nothing_is_dropped_without_a_note():
    rows = cases(
        {"onset": 5, "age": "40"},
        {"onset": "?"},
        {"onset": 5, "arrived": 2, "left": "?"},
        {"onset": 5, "arrived": 4, "left": 2},
        {"onset": 5, "arrived": 2},
        {"onset": 1},
        {"onset": 25},
    ).assign(confirmed="2020-01-28")
    table = tally(rows, start="2020-01-03", end="2020-01-20")
    assert table.attrs["notes"] == [
        "Columns not used: age.",
        "1 left out: no date of onset (row 2).",
        "2 counted at home throughout: travel dates unknown or out of order (rows 3, 4).",
        "1 still at the source: no date of leaving (row 5).",
        "1 never counted as new: ill before the first day (row 6).",
        "1 never counted as new: ill after the last day (row 7).",
    ]
    assert table.loc["2020-01-05", ["new", "new_source"]].tolist() == [3, 1]


def test_random_lists_match_a_count_by_hand_and_balance():
    rng = np.random.default_rng(0)
    n = 300
    onset, arrived, kind = rng.integers(1, 20, n), rng.integers(1, 15, n), rng.integers(0, 3, n)
    left, confirmed = arrived + rng.integers(0, 6, n), onset + rng.integers(0, 8, n)
    numbers = {
        "onset": onset,
        "confirmed": confirmed,
        "arrived": np.where(kind == 2, arrived, np.nan),
        "left": np.where(kind > 0, left, np.nan),
    }
    rows = pd.DataFrame({k: DAY0 + pd.to_timedelta(v, unit="D") for k, v in numbers.items()})
    x = tally(rows, start=DAY0)
    for day, row in enumerate(x.itertuples()):
        away = (kind > 0) & (day < left) & ((kind == 1) | (arrived <= day))
        assert (~away & (day < onset)).sum() == row.S
        assert row.isolated == (~away & (confirmed <= day)).sum()
        assert row.I_source == (away & (onset <= day)).sum()
    assert (x.S + x.infectious + x.isolated + x.S_source + x.I_source == n).all()
    for stock, change in [
        (x.S, x.S_in - x.S_out - x.new),
        (x.infectious + x.isolated, x.I_in - x.I_out + x.new),
        (x.S_source, x.S_out - x.S_in - x.new_source),
    ]:
        assert (stock.diff() == change).iloc[1:].all()


def test_a_file_with_other_headings_and_dates(tmp_path):
    path = tmp_path / "list.csv"
    path.write_text(" Onset ,LEFT\n05/01/2020,03/01/2020\n06/01/2020,\n", encoding="utf-8-sig")
    expected = tally(cases({"onset": 5, "left": 3}, {"onset": 6}))
    pd.testing.assert_frame_equal(tally(path, date_format="%d/%m/%Y"), expected)


def test_times_of_day_and_zones_keep_the_written_day():
    table = tally(pd.DataFrame({"onset": ["2020-01-05T01:30:00+08:00"]}))
    assert days(table, "new") == [5]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", [str, pd.Timestamp])
@pytest.mark.parametrize("read", [tally, delays])
def test_mixed_time_zones_are_refused_in_plain_words(kind, read):
    onsets = [kind("2020-01-05T01:30:00+08:00"), kind("2020-01-06T23:30:00-05:00")]
    with pytest.raises(EpibookError, match="column onset are in mixed time zones"):
        read(pd.DataFrame({"onset": onsets}))


def test_delays_use_only_recorded_dates():
    table = delays(
        cases({"onset": 1, "visit": 3, "confirmed": 4}, {"onset": 2, "confirmed": 5}, {"onset": 2})
    )
    assert table.to_dict() == {"onset": {1: 0, 3: 2}, "visit": {1: 1, 3: 0}}
    assert table.attrs["notes"][1].startswith("2 not counted under visit")


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        (cases({"symptom": 1}), {}, "needs a column called onset"),
        (cases({"onset": 1, "Onset": 2}), {}, "one each"),
        (cases({"onset": 1}, {"onset": "5 Jan"}), {}, "Row 2: onset is '5 Jan'"),
        (cases({"onset": "?"}), {}, "nothing to tally"),
        (pd.DataFrame({"onset": []}), {}, "nothing to tally"),
        (cases({"onset": 1}), {"onset_delay": 6.3}, "whole number"),
        (cases({"onset": 1}), {"start": "soon"}, "start must be a date"),
        (cases({"onset": 1}), {"start": "2020-03-01"}, "Cannot tally"),
        (cases({"onset": 1}, {"onset": "1820-01-01"}), {}, "Cannot tally"),
        (cases({"onset": 1}), {"date_format": "%Q"}, "column onset"),
        (cases({"onset": "2020-01-01T01:00+08:00"}, {"onset": 2}), {}, "column onset"),
        ("no-such-list.csv", {}, "Cannot read"),
    ],
)
def test_mistakes_are_named(rows, options, message):
    with pytest.raises(EpibookError, match=message):
        tally(rows, **options)


def test_the_command_that_makes_the_books_tallies(tmp_path):
    source = tmp_path / "list.csv"
    source.write_text(
        "Case,Gender,Age,Begin_Wuhan,End_Wuhan,Symptom,Initial,Confirmed\n"
        "Hefei-901,M,101,30-Dec,3-Jan,5-Jan,6-Jan,10-Jan\n"
        "Hefei-902,F,102,NO,NO,? to 9-Jan,9-Jan,12-Jan\n"
        "Hefei-903,F,103,,4-Jan,28-Jan,1-Feb,2-Feb\n"
        "Xinyang-901,F,104,?,?,7-Jan,8-Jan,9-Jan\n"
    )
    script = ROOT / "data" / "tallies" / "make.py"
    command = [sys.executable, script, source, "--out", tmp_path]
    printed = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    daily = pd.read_csv(tmp_path / "daily.csv").groupby("cohort").sum()
    assert "study, Anhui: 1 left out" in printed
    assert daily.new[["study", "complete"]].tolist() == [1, 2]
    assert daily.S_source["study"] == 3
    assert (tmp_path / "xinyang.csv").read_text().split()[1:] == [
        "age,104,1",
        "sex,female,1",
        "wuhan_stay,unknown,1",
    ]


def test_a_start_whose_order_is_in_doubt_is_refused():
    with pytest.raises(EpibookError, match="start must be a date"):
        tally(pd.DataFrame({"onset": ["2020-02-03"]}), start="01/02/2020")
