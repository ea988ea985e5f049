"""The staged models against closed forms, SciPy and each other."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import epibook
from epibook import EpibookError, data, get_model
from epibook.models.staged import REGIONS, i_seir, m_seir, mq_sir

NAMES = ["m-seir", "i-seir", "mq-sir"]


def test_m_seir_is_the_printed_equation_in_the_papers_units():
    N, lam, b, e, gamma, alpha, eta = 1e5, 0.003, 0.9, 0.3, 0.15, 0.05, 0.002
    Lambda, beta = lam * N, b / N

    def printed(_, y):
        S, E, I, R = y
        return [
            Lambda - beta * S * I - eta * S,
            beta * S * I - (e + eta) * E,
            e * E - (gamma + eta + alpha) * I,
            gamma * I - eta * R,
        ]

    start = [N - 60, 30, 20, 10]
    expected = solve_ivp(printed, (0, 60), start, t_eval=range(61), rtol=1e-11, atol=1e-9).y.T
    rates = {"lam": lam, "beta": b, "e": e, "gamma": gamma, "alpha": alpha, "eta": eta}
    run = m_seir.simulate(60, N=N, E0=30, I0=20, removed=10, **rates)
    np.testing.assert_allclose(run[list("SEIR")], expected, rtol=1e-6)


def test_i_seir_contains_m_seir():
    shared = {"alpha": 0.03, "E0": 100, "I0": 20}
    plain = i_seir.simulate(80, beta1=0.6, beta2=0, k=0, **shared)
    np.testing.assert_allclose(plain, m_seir.simulate(80, beta=0.6, **shared), rtol=1e-6)


def test_latent_spread_with_falling_contacts_has_a_closed_form():
    run = i_seir.simulate(40, beta1=0, beta2=0.7, k=0.1, e=0.25, eta=0, lam=0, E0=50, N=1e13)
    t = run.index.to_numpy()
    np.testing.assert_allclose(run.E, 50 * np.exp(7 * (1 - np.exp(-0.1 * t)) - t / 4), rtol=1e-6)


def test_shielding_and_isolation_have_a_closed_form():
    run = mq_sir.simulate(30, beta=0.8, p=0.1, delta=0.2, mu=0.01, eta=0, lam=0, I0=50, N=1e13)
    t = run.index.to_numpy()
    np.testing.assert_allclose(run.I, 50 * np.exp(8 * (1 - np.exp(-0.1 * t)) - 0.31 * t), rtol=1e-6)


@pytest.mark.parametrize("name", NAMES)
def test_nobody_is_lost_and_the_count_never_falls(name):
    model, rng = get_model(name), np.random.default_rng(3)
    rates = [key for key, entry in model.parameters.items() if 0 < entry.default < 1]
    for _ in range(10):
        values = dict(zip(rates, rng.uniform(0, 1, len(rates)), strict=True))
        run = model.simulate(60, **values | {"lam": 0, "eta": 0, "N": 1e5, "I0": 40, "removed": 7})
        np.testing.assert_allclose(run[list(model.states)].sum(axis=1), 1e5, rtol=1e-7)
        assert run.confirmed.iloc[0] == 47
        assert run.confirmed.diff().min() > -1e-4


@pytest.mark.parametrize(
    ("model", "values", "expected"),
    [
        (m_seir, {"beta": 0.6, "gamma": 0.1, "alpha": 0.05}, 4),
        (i_seir, {"beta1": 0.1, "beta2": 0.5, "e": 0.25, "gamma": 0.2}, 2.5),
        (mq_sir, {"beta": 0.6, "gamma": 0.1, "delta": 0.15, "mu": 0.05}, 2),
    ],
)
def test_reproduction_numbers(model, values, expected):
    assert model.r0(eta=0, **values) == pytest.approx(expected)


@pytest.mark.parametrize("name", NAMES)
def test_more_cases_than_people_is_refused(name):
    with pytest.raises(EpibookError, match="more cases than people"):
        get_model(name).simulate(5, N=100, I0=200)


def test_regions_cover_all_but_three_provinces_once():
    listed = [province for members in REGIONS.values() for province in members]
    assert sorted([*listed, "Hainan", "Heilongjiang", "Tianjin"]) == sorted(data.regions().region)


@pytest.mark.parametrize(
    ("name", "truth"),
    [
        ("m-seir", {"beta": 0.4, "E0": 80}),
        ("i-seir", {"beta2": 0.6, "k": 0.08, "E0": 80}),
        ("mq-sir", {"beta": 0.9, "p": 0.08, "delta": 0.15}),
    ],
)
def test_fit_recovers_the_free_parameters(name, truth):
    cases = get_model(name).simulate(30, start="2020-01-20", I0=20, **truth).confirmed
    values = epibook.fit(name, cases, loss="squares").values
    assert {key: values[key] for key in truth} == pytest.approx(truth, rel=1e-3)


@pytest.mark.parametrize("name", ["i-seir", "mq-sir"])
@pytest.mark.parametrize("province", ["Henan", "Zhejiang", "Hainan"])
def test_fit_follows_a_province_with_no_starting_values(name, province):
    cases = data.official_counts(province).confirmed[:"2020-02-27"]
    result = epibook.fit(name, cases, loss="squares", population=data.population(province))
    assert np.sqrt(result.objective / len(cases)) < 0.05 * cases.iloc[-1]


@pytest.mark.parametrize("day", [0, 5, 6, 7, 8, 9])
def test_only_the_right_day_closes_the_roads(day, capsys):
    answer = m_seir.simulate(18, alpha={day: 0}).confirmed.iloc[-1]
    epibook.check_answer("staged-roads-only", answer)
    assert ("correct" in capsys.readouterr().out) == (day == 7)


def test_two_days_later_accepts_the_curve_or_the_forecast_but_no_other_day(capsys):
    cases = data.official_counts("Hubei").confirmed["2020-01-16":"2020-01-25"]
    result = epibook.fit(m_seir, cases, population=data.population("Hubei"))
    curve = m_seir.simulate(19, **result.values).confirmed
    forecast = result.forecast(9)["median"].iloc[-1]
    for answer, right in [
        (curve[18], True),
        (forecast, True),
        (curve[17], False),
        (curve[19], False),
    ]:
        epibook.check_answer("staged-two-days-later", answer)
        assert ("correct" in capsys.readouterr().out) == right
