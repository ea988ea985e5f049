"""What follows from a declaration, and the errors for one that makes no sense."""

import numpy as np
import pandas as pd
import pytest
import sympy as sp

from epibook import DiscreteModel, EpibookError, Flow, Model, ago, ahead, get_model, t

S, E, I, R, X, Y, P = sp.symbols("S E I R X Y P")
beta, beta2, sigma, gamma, mu, N, I0, X0, a, tau = sp.symbols(
    "beta beta2 sigma gamma mu N I0 X0 a tau"
)


def one_flow(rate, **options):
    options = {"confirmed": Y, "parameters": {a: 0.1, X0: 10}} | options
    return Model("mine", [Flow("leak", X, Y, rate)], **options)


def test_the_right_hand_side_and_the_typeset_equations_come_from_the_flows():
    sir = get_model("sir")
    assert sir.rhs["I"] == beta * S * I / N - gamma * I
    assert r"\frac{dI}{dt} &= \frac{\beta I S}{N} - \gamma I" in sir.equations().latex


def test_the_diagram_names_every_state_and_flow():
    texts = [text.get_text() for text in get_model("seir").diagram().axes[0].texts]
    assert {"$S$", "$E$", "$I$", "$R$"} <= set(texts)
    assert [text.split()[0] for text in texts if " " in text] == ["infection", "onset", "removal"]


def test_r0_of_the_textbook_models():
    assert get_model("sir").r0_formula == get_model("seir").r0_formula == beta / gamma
    assert get_model("siar").r0(C0=20) == pytest.approx(0.0434 * 20 * 9.64)
    with pytest.raises(EpibookError, match="no basic reproduction number"):
        get_model("logistic").r0()


def test_r0_with_two_infectious_stages_deaths_and_waning_immunity():
    model = Model(
        "seirs",
        [
            Flow("infection", S, E, (beta * I + beta2 * E) * S / N),
            Flow("onset", E, I, sigma * E),
            Flow("death", E, None, mu * E),
            Flow("removal", I, R, gamma * I),
            Flow("waning", R, S, a * R),
        ],
        confirmed=I + R,
        initial={S: N - I0},
        parameters=dict.fromkeys([beta, beta2, sigma, gamma, mu, a, I0], 0.1) | {N: 100},
    )
    by_hand = beta2 / (sigma + mu) + sigma / (sigma + mu) * beta / gamma
    assert sp.simplify(model.r0_formula - by_hand) == 0


def test_a_tally_counts_without_removing_anyone():
    run = one_flow(a * X, tallies={P: 2 * a * X}).simulate(20)
    np.testing.assert_allclose(run.P, 2 * run.Y)
    np.testing.assert_allclose(run.X + run.Y, 10)


def test_a_discrete_model_reads_delays_inputs_and_tomorrow():
    model = DiscreteModel(
        "delayed",
        {X: X + a * ago(X, tau) + P, Y: Y + ahead(X)},
        confirmed=Y,
        parameters={a: 0.1, tau: 2, X0: 10},
        initial={X: X0 + t},
        inputs={P: [0, 1, 0]},
    )
    np.testing.assert_allclose(model.simulate(3).X, [10, 10.8, 12.7, 13.7])
    np.testing.assert_allclose(model.simulate(2, tau=0, P=0).confirmed, [0, 11, 23.1])
    np.testing.assert_allclose(model.sensitivities(3).a, [0, 8, 25, 52])
    assert r"X(t - \tau)" in model.equations().latex
    for delay in (1.5, 1e9, {2: 0.5}):
        with pytest.raises(EpibookError, match="whole number of days"):
            model.simulate(3, tau=delay)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"betta": 1}, "Unknown sir parameter 'betta'. Did you mean 'beta'"),
        ({"beta": -0.1}, "beta is -0.1, but it cannot be negative"),
        ({"beta": {5: -1}}, "cannot be negative"),
        ({"gamma": float("nan")}, "gamma must be a finite number"),
        ({"gamma": "0.2"}, "gamma must be a finite number"),
        ({"N": 5}, "more cases than people"),
        ({"N": 5, "method": "rk4"}, "more cases than people"),
        ({"N": 0, "I0": 0}, "not finite"),
        ({"days": -1}, "days is -1"),
        ({"days": 10**6}, "100 years"),
        ({"step": 0}, "step of 0"),
        ({"method": "rk5"}, "Unknown method"),
        ({"start": "soon"}, "must be a date"),
        ({"method": "euler", "step": 5, "gamma": 1}, "smaller step"),
    ],
)
def test_a_bad_setting_is_named(values, message):
    with pytest.raises(EpibookError, match=message):
        get_model("sir").simulate(**values)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"beta": [0.5, np.nan]}, "In row 1, beta must be a finite number"),
        ({"beta": [0.5, -1]}, "In row 1, beta is -1"),
        ({"N": [100, 5]}, "Row 1: .*more cases than people"),
        ({"bet": [1]}, "Unknown sir parameter"),
    ],
)
def test_a_bad_row_is_named(table, message):
    with pytest.raises(EpibookError, match=message):
        get_model("sir").simulate_many(pd.DataFrame(table))


@pytest.mark.parametrize("method", ["auto", "lsoda"])
def test_a_rate_or_state_that_turns_negative_is_named(method):
    with pytest.raises(EpibookError, match="rate of leak.* is negative"):
        one_flow(a * (5 - t)).simulate(8, method=method)
    with pytest.raises(EpibookError, match="X falls below zero"):
        one_flow(a).simulate(200, method=method)
    assert one_flow(a).simulate(200, method=method, check=False).X[200] == pytest.approx(-10)


@pytest.mark.parametrize(
    ("declare", "message"),
    [
        (lambda: one_flow(beta * X), "uses beta without declaring it"),
        (lambda: one_flow("__import__('os')"), "neither a number nor a SymPy expression"),
        (lambda: one_flow(a * X, initial={S: 1}), "Unknown state 'S'"),
        (lambda: one_flow(a * X, initial={X: Y}), "not on states"),
        (lambda: one_flow(a * X, parameters={a: 1, X: 2}), "declared twice"),
        (lambda: one_flow(a * X, parameters={a: 1, "days": 2}), "cannot name"),
        (lambda: one_flow(P, where={P: R, R: P}), "circle"),
        (lambda: one_flow(sp.Function("f")(X)).simulate(), "cannot be compiled"),
        (
            lambda: one_flow(sp.Piecewise((a, sp.sin(t) > 0), (0, True))).simulate(),
            "condition on t",
        ),
        (lambda: DiscreteModel("d", {X: ahead(X)}, confirmed=X, parameters={}), "on itself"),
        (lambda: get_model("sir").with_switch("I0"), "cannot switch"),
        (lambda: one_flow(a * ago(X, 3)).simulate(), "belongs in a DiscreteModel"),
        (
            lambda: DiscreteModel("d", {X: ago(X, X)}, confirmed=X, parameters={}).simulate(),
            "delay",
        ),
        (lambda: get_model("siir"), "Unknown model"),
    ],
)
def test_a_bad_declaration_is_named(declare, message):
    with pytest.raises(EpibookError, match=message):
        declare()
