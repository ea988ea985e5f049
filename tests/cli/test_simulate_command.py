"""``epibook simulate``."""

import io

import pandas as pd
import pytest

from epibook import get_model
from epibook.cli import main
from epibook.models import NAMES


@pytest.mark.parametrize("name", NAMES)
def test_every_model_prints_day_states_and_confirmed(name, capsys):
    assert main(["simulate", name, "--days", "30"]) == 0
    table = pd.read_csv(io.StringIO(capsys.readouterr().out))
    assert list(table.columns) == ["day", *get_model(name).states, "confirmed"]
    assert list(table.day) == list(range(31))
    assert table.confirmed.iloc[-1] > table.confirmed.iloc[0]


def test_set_takes_numbers_and_fractions(capsys):
    main(["simulate", "sir", "--days", "8", "--set", "beta=0", "--set", "gamma=1/4"])
    table = pd.read_csv(io.StringIO(capsys.readouterr().out))
    assert table.I.iloc[-1] == pytest.approx(10 * 2.718281828**-2)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("sirs", "Unknown model"),
        ("sir --days many", "invalid int value"),
        ("sir --set beta", "NAME=NUMBER"),
        ("sir --set beta=2**3", "NAME=NUMBER"),
        ("sir --set beta=nan", "finite"),
        ("sir --set step=2", "Unknown sir parameter"),
        ("sir --set beta=1 --set beta=2", "twice"),
        ("siar --set N=10", "more cases than people"),
    ],
)
def test_a_mistake_exits_with_status_2_and_one_line(arguments, message, capsys):
    assert main(["simulate", *arguments.split()]) == 2
    out, err = capsys.readouterr()
    assert out == ""
    assert message in err
    assert err.count("\n") == 1
