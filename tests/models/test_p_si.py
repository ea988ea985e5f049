"""The P-SI model against the paper's equations, and the tallies that it runs on."""

import numpy as np
import pandas as pd
import pytest

from epibook import Claims, data, fit, get_model

MODEL = get_model("p-si")
CLOSED = {"outflow": 0, "P_iH": 0}


def test_defaults_are_the_published_values():
    claims = Claims("p-si")
    keys = {name: f"{name}_anhui" for name in ("lam1", "lam2", "epsilon")}
    for name, key in (keys | {"lam_H": "lam_H", "epsilon_H": "epsilon_H"}).items():
        assert MODEL.defaults[name] == claims[key]


def test_one_coupled_day_by_hand():
    values = {"S_H0": 100, "I_H0": 10, "S0": 50, "C0": 6, "w": 0.5, "outflow": 2}
    rates = {"lam_H": 0.3, "epsilon_H": 1, "lam1": 0.01, "lam2": 0.002, "epsilon": 2}
    day = MODEL.simulate(1, P_Ho=0.125, P_iH=0.1, S_oH=3, **values, **rates).loc[1]
    # 4 fall ill in Hubei and 10 in the province; a quarter leave Hubei, and half of those come.
    assert day[["S_H", "I_H", "S", "I", "B"]].tolist() == pytest.approx([79, 10.5, 48, 17.75, 1])


def test_a_closed_province_follows_equation_11():
    S, new = 54, [98 / 6] * 6
    for _ in range(20):
        new.append(np.clip(0.002 * sum(new[-6:]) * S + 0.001 * S**2 - 1, 0, S))
        S -= new[-1]
    run = MODEL.simulate(20, S0=54, C0=98, B0=17, lam1=0.002, lam2=0.001, epsilon=-1, **CLOSED)
    assert run.I.diff().iloc[1:].tolist() == pytest.approx(new[6:])
    assert run.confirmed.iloc[1:].tolist() == pytest.approx(17 + np.cumsum(new[:20]))


@pytest.mark.parametrize("province", ["zhejiang", "anhui", "shaanxi", "guangdong"])
def test_table_2_forecasts_whatever_pool_it_is_given(province):
    claims = Claims("p-si")
    rates = {name: claims[f"{name}_{province}_corrected"] for name in ("lam1", "lam2", "epsilon")}
    for pool in (80, 160, 320):
        run = MODEL.simulate(7, S0=pool, C0=40, **rates, **CLOSED)
        assert pool - run.S.iloc[-1] == pytest.approx(pool, rel=0.2)


@pytest.mark.parametrize("seed", range(10))
def test_people_are_conserved_and_never_negative(seed):
    rng = np.random.default_rng(seed)
    ranges = {"lam_H": (0, 2), "lam1": (0, 0.1), "epsilon": (-5, 5), "outflow": (0, 5)}
    values = {name: rng.uniform(*ends) for name, ends in ranges.items()}
    run = MODEL.simulate(100, w=1, S_oH=0, check=False, **values)
    people = run[["S_H", "I_H", "S", "I"]].sum(axis=1)
    assert people.tolist() == pytest.approx([people[0]] * 101)
    assert (run >= -1e-9).all().all()
    assert (run.confirmed.diff().iloc[1:] >= 0).all()


def test_less_outflow_means_fewer_cases():
    ends = [MODEL.simulate(100, outflow=level).confirmed.iloc[-1] for level in (0, 0.3, 1)]
    assert ends[0] <= MODEL.defaults["S0"] < ends[1] < ends[2]


def test_the_journeys_empty_hubei_as_in_the_tallies():
    study = data.table("tallies/daily").query("cohort == 'study'")
    total = study.groupby("date")[["S_source", "I_source", "S_out"]].sum()
    run = MODEL.simulate(30, P_iH=0, S_oH=total.S_out.iloc[1:])
    assert (run.S_H + run.I_H).tolist() == pytest.approx(total.S_source + total.I_source, abs=3)


def test_fit_recovers_the_pool():
    truth = {"lam1": 0.0003, "S0": 1000, "C0": 120}
    fixed = CLOSED | {"lam2": 0, "epsilon": 0}
    counts = MODEL.simulate(35, start="2020-01-22", B0=9, **truth, **fixed).confirmed.round()
    values = fit(MODEL, counts, fixed=fixed).values
    assert {name: values[name] for name in truth} == pytest.approx(truth, rel=0.03)


@pytest.mark.parametrize("region", ["Hubei", "Zhejiang", "Shaanxi", "Qinghai"])
def test_fit_needs_no_starting_values(region):
    counts = data.official_counts(region).confirmed[:"2020-02-29"]
    fitted = fit(MODEL, counts).fitted
    assert fitted.fitted.iloc[-1] == pytest.approx(counts.iloc[-1], rel=0.35)


@pytest.mark.parametrize(
    ("fixed", "named"),
    [
        ({}, "(P_Ho, P_iH, S_oH)"),
        ({"P_iH": 0}, "(P_Ho, S_oH)"),
        ({"outflow": 0}, "(P_Ho, P_iH, S_oH)"),
        (CLOSED, None),
        ({"P_Ho": 0, "P_iH": 0, "S_oH": 0}, None),
        ({"P_Ho": [0.1, 0.2, 0], "P_iH": [0.01, 0], "S_oH": [3, 0]}, None),
    ],
)
def test_a_fit_warns_when_the_built_in_journeys_reach_the_count(fixed, named):
    counts = data.official_counts("Hunan").confirmed[:"2020-02-29"]
    said = [text for text in fit(MODEL, counts, fixed=fixed).warnings if "daily inputs" in text]
    assert [named in text for text in said] == ([True] if named else [])


def test_the_tallies_agree_with_each_other():
    daily = data.table("tallies/daily")
    people = daily[["S", "infectious", "isolated", "S_source", "I_source"]].sum(axis=1)
    assert (people.groupby([daily.cohort, daily.province]).nunique() == 1).all()
    sizes = people.groupby([daily.cohort, daily.date]).sum().groupby("cohort").first()
    waits = data.table("tallies/delays").groupby("cohort").onset.sum()
    pd.testing.assert_series_equal(waits, sizes[waits.index], check_names=False)
    groups = data.table("tallies/groups").query("period != 'no date of onset'")
    assert groups["count"].sum() == sizes["study"]
    assert data.table("tallies/xinyang").groupby("variable")["count"].sum().nunique() == 1
