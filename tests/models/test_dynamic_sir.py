"""The dynamic SIR model against hand arithmetic and the results that its chapter derives."""

import numpy as np
import pandas as pd
import pytest

from epibook import EpibookError, data, fit, get_model

model = get_model("dynamic-sir")


def test_the_first_step_is_the_hand_calculation():
    carriers = 2340 + 0.4098 * 3715 - 0.1002 * (2340 - 735)
    found = 0.1002 * (carriers - 735)
    at_risk = 3715 + 3.4976 * found - 0.4098 * 3715
    np.testing.assert_allclose(
        model.simulate(1).loc[1], [at_risk, carriers, 549 + found, 549 + found]
    )


def test_the_defaults_give_a_rising_count_for_a_year():
    run = model.simulate(365)
    assert (run > 0).all(axis=None)
    assert run.confirmed.is_monotonic_increasing


@pytest.mark.parametrize("tau", [1, 3, 6, 10])
def test_the_delay_first_acts_on_the_day_after_tau(tau):
    gap = model.simulate(15, tau=20).C - model.simulate(15, tau=tau).C
    assert (gap.abs() > 1e-6).idxmax() == tau + 1


def test_a_delay_must_be_whole_days():
    with pytest.raises(EpibookError, match="whole number"):
        model.simulate(10, tau=5.8)


def test_only_the_growth_of_carriers_reaches_the_counts():
    shifted = model.simulate(40, I0=2340 - 735, I_past=0)
    np.testing.assert_allclose(shifted.confirmed, model.simulate(40).confirmed)


@pytest.mark.parametrize("u1", [0.1, 0.9])
@pytest.mark.parametrize(("u2", "tau"), [(0.05, 6), (0.1, 3)])
def test_the_threshold_and_final_size_do_not_depend_on_u1(u1, u2, tau):
    found = u2 * (tau + 1) / (1 + u2 * tau)
    values = {"u1": u1, "u2": u2, "tau": tau, "S0": 1000, "I0": 735, "C0": 0}
    for R in (0.98, 1.02):
        daily = model.simulate(200, k=R / found, **values).C.diff()
        assert (daily[200] > daily[100]) == (R > 1)
    final = model.simulate(1000, k=0.5 / found, **values).C.iloc[-1]
    assert final == pytest.approx(1000 * found / (1 - 0.5))


def test_sensitivities_match_finite_differences():
    exact = model.sensitivities(20)
    for name in ("k", "u1", "u2", "S0", "I0", "I_past"):
        value = model.defaults[name]
        up, down = (model.simulate(20, **{name: value * (1 + h)}).C for h in (1e-5, -1e-5))
        np.testing.assert_allclose(exact[name], (up - down) / (2e-5 * value), rtol=1e-5, atol=1e-7)


def test_a_month_of_exact_counts_gives_back_the_parameters():
    truth = {"k": 2.5, "u1": 0.25, "u2": 0.15, "S0": 5000, "I0": 1500}
    counts = model.simulate(30, start="2020-01-23", **truth).confirmed
    values = fit(model, counts, loss="log").values
    assert {name: values[name] for name in truth} == pytest.approx(truth, rel=0.01)


@pytest.mark.parametrize("region", ["Henan", "Beijing", "Ningxia"])
def test_it_fits_a_province_without_starting_values(region):
    counts = data.official_counts(region).confirmed[:"2020-02-10"]
    assert fit(model, counts).fitted.fitted.iloc[-1] == pytest.approx(counts.iloc[-1], rel=0.1)


def test_appendix_a_agrees_with_the_official_counts_until_its_stale_day():
    actual = data.table("published/dynamic-sir-appendix").set_index("date").actual
    days = pd.date_range("2020-01-23", "2020-02-03")
    assert actual[days].tolist() == data.official_counts("Hubei").confirmed[days].tolist()
