"""The solvers against closed forms, SciPy and finite differences."""

import pickle

import numpy as np
import pandas as pd
import pytest
import sympy as sp
from scipy.integrate import solve_ivp
from scipy.special import erf, lambertw

from epibook import Flow, Model, SolveError, get_model, switch, t

X, Y, k, X0, day = sp.symbols("X Y k X0 opening")


def decay(rate, **parameters):
    flows = [Flow("decay", X, Y, rate)]
    return Model("decay", flows, confirmed=Y, parameters={k: 0.1, X0: 1000, **parameters})


@pytest.mark.parametrize("method", ["auto", "lsoda"])
def test_logistic_growth_matches_its_closed_form(method):
    run = get_model("logistic").simulate(80, step=0.25, method=method, r=0.3, K=5e4, C0=3)
    exact = 5e4 / (1 + (5e4 / 3 - 1) * np.exp(-0.3 * run.index))
    np.testing.assert_allclose(run.confirmed, exact, rtol=1e-6)


def test_sir_final_size_matches_lambert_w():
    left = get_model("sir").simulate(1000).S.iloc[-1] / 1e6
    assert left == pytest.approx(-lambertw(-2.5 * (1 - 1e-5) * np.exp(-2.5)).real / 2.5, rel=1e-6)


def test_siar_matches_scipy_on_equations_written_out_by_hand():
    def slope(_, y):
        S, I, A, R = y
        infection = 0.0434 * 23 * np.exp(-0.0073 * (A + R)) * I * S / 96.05e6
        return [-infection, infection - I / 9.64, I / 9.64 - 0.36096 * A, 0.36096 * A]

    start = [96.05e6 - 55, 46, 9, 0]
    reference = solve_ivp(slope, (0, 120), start, "LSODA", range(121), rtol=1e-12, atol=1e-12)
    run = get_model("siar").simulate(120)
    np.testing.assert_allclose(run[["S", "I", "A", "R"]], reference.y.T, rtol=1e-6)


@pytest.mark.parametrize("method", ["auto", "lsoda"])
def test_a_one_day_intervention_is_never_stepped_over(method):
    model = decay(k * X)
    for first in range(1, 60):
        run = model.simulate(60, method=method, k={0: 0, first: 0.5, first + 1: 0})
        assert run.X.iloc[-1] == pytest.approx(1000 * np.exp(-0.5), rel=1e-6)


@pytest.mark.parametrize("method", ["auto", "lsoda", "rk4"])
def test_a_declared_switch_between_report_times_is_exact(method):
    model = decay(switch(day, 0, switch(day + 1, k, 0)) * X, opening=33.3)
    assert model.simulate(60, method=method).X.iloc[-1] == pytest.approx(1000 * np.exp(-0.1))


def test_a_short_smooth_pulse_is_not_missed():
    run = decay(k * sp.exp(-((4 * (t - 70)) ** 2)) * X).simulate(100)
    exposure = 0.1 * np.sqrt(np.pi) / 8 * (1 + erf(4 * (run.index - 70)))
    np.testing.assert_allclose(run.X, 1000 * np.exp(-exposure), rtol=1e-6)


def test_daily_values_hold_for_their_day_and_the_last_for_ever():
    run = decay(k * X).simulate(4, k=[0.1, 0.0, 0.3])
    np.testing.assert_allclose(run.X, 1000 * np.exp(-np.array([0, 0.1, 0.1, 0.4, 0.7])), rtol=1e-6)


@pytest.mark.parametrize(("method", "order"), [("euler", 1), ("rk4", 4)])
def test_fixed_step_methods_converge_at_their_order(method, order):
    model = decay(k * X)
    coarse, fine = (
        abs(model.simulate(10, step=step, method=method).X.iloc[-1] - 1000 / np.e)
        for step in (0.5, 0.25)
    )
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.1)


def test_lsoda_takes_over_a_stiff_problem():
    """With an instant latent period, SEIR is SIR."""
    seir, sir = get_model("seir"), get_model("sir").simulate(60)
    np.testing.assert_allclose(seir.simulate(60, sigma=1e9).confirmed, sir.confirmed, rtol=1e-6)
    many = seir.simulate_many(pd.DataFrame({"sigma": [0.2, 1e9]}), days=60)
    np.testing.assert_allclose(many[1, :, 3], sir.R, rtol=1e-6)


def test_many_sets_match_one_at_a_time():
    seir = get_model("seir")
    table = pd.DataFrame({"beta": [0.3, 0.9], "I0": [1, 50]})
    many = seir.simulate_many(table, days=40, gamma={10: 0.4})
    assert many.shape == (2, 41, 4)
    for row, values in zip(many, table.to_dict("records"), strict=True):
        single = seir.simulate(40, gamma={10: 0.4}, **values)
        np.testing.assert_array_equal(row, single[["S", "E", "I", "R"]])


@pytest.mark.parametrize("name", ["siar", "i-seir"])
def test_sets_solved_side_by_side_do_not_affect_each_other(name):
    model = get_model(name)
    table = pd.DataFrame({"gamma": np.random.default_rng(0).uniform(0.02, 2, 37)})
    for row, gamma in zip(model.simulate_many(table, 50), table.gamma, strict=True):
        np.testing.assert_allclose(row, model.simulate(50, gamma=gamma).iloc[:, :-1], rtol=1e-12)
    assert model.simulate_many(table[:0], 50).shape == (0, 51, len(model.states))


@pytest.mark.parametrize("sigma", [0.3, 1e5], ids=["compiled", "stiff"])
def test_sensitivities_match_finite_differences_across_a_switch(sigma):
    model = get_model("seir").with_switch("beta")
    values = model.defaults | {"beta_after": 0.1, "switch_day": 10.5, "E0": 3, "sigma": sigma}
    exact = model.sensitivities(30, **values).iloc[-1]
    for name in ["beta", "gamma", "E0", "I0", "switch_day", "beta_after"]:
        above, below = (
            model.simulate(30, rtol=1e-11, **values | {name: values[name] * factor}).confirmed[30]
            for factor in (1.0001, 0.9999)
        )
        assert exact[name] == pytest.approx((above - below) / (2e-4 * values[name]), rel=1e-5)


def test_a_solution_that_blows_up_is_an_error():
    model = Model("boom", [Flow("growth", None, X, X**2)], confirmed=X, parameters={X0: 1})
    with pytest.raises(SolveError, match="solver failed|not finite"):
        model.simulate(5)


def test_a_model_survives_pickling_after_use():
    model = decay(k * X)
    expected = model.simulate(5)
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(model)).simulate(5), expected)


def test_start_turns_days_into_dates():
    run = get_model("sir").simulate(9, start="2020-01-23")
    assert run.index[-1] == pd.Timestamp("2020-02-01")
    assert len(get_model("sir").simulate(0)) == 1
