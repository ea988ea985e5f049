"""Rates that jump at a threshold, and powers of a state that is zero."""

import numpy as np
import pandas as pd
import pytest
import sympy as sp

from epibook import DiscreteModel, Flow, Model, Parameter, SolveError, fit, get_model, switch, t
from epibook.modelling.lowering import lower, solver_of
from epibook.modelling.parameters import resolve

S, E, I, R, beta, cut, L, M, a, E0, I0 = sp.symbols("S E I R beta cut L M a E0 I0")
N = 10_000
both_methods = pytest.mark.parametrize("method", ["auto", "lsoda"])


def sir(factor, *flows, **values):
    """SIR with a factor on its rate of infection."""
    parameters = {beta: Parameter(0.5, bounds=(0.1, 2)), I0: 10, L: 900, M: 20}
    return Model(
        "rough",
        [Flow("infection", S, I, factor * beta * S * I / N), Flow("recovery", I, R, I / 5), *flows],
        confirmed=I + R,
        initial={S: N - 10},
        parameters=parameters | {cut: Parameter(0.6, bounds=(0.05, 1))} | values,
    )


def above(level, limit):
    return sp.Piecewise((cut, level > limit), (1, True))


def assert_derivatives_match(model, method, names, days=60):
    """Compare the derivatives of every state on every day with central differences."""
    vector, schedule = resolve(model, {})
    times, chosen = np.arange(days + 1.0), [list(model.parameters).index(x) for x in names]
    solver = solver_of(model)
    exact = solver.solve(vector, times, schedule, np.array(chosen), method=method)
    for block, (name, slot) in enumerate(zip(names, chosen, strict=True), start=1):
        nudge = 1e-5 * vector * (np.arange(len(vector)) == slot)
        up, down = (
            solver.solve(vector + side, times, schedule, rtol=1e-12) for side in (nudge, -nudge)
        )
        expected = (up - down)[:, 0] / (2 * nudge[slot])
        assert abs(expected).max() > 0, name
        allowed = 1e-4 * abs(expected).max()
        np.testing.assert_allclose(exact[:, block], expected, atol=allowed, err_msg=name)


JUMPS = {
    "a total": (lambda: sir(above(I + R, L)), "beta cut L I0"),
    "crossing back": (lambda: sir(1 - (1 - cut) * sp.Heaviside(I - L), cut=0.8), "beta cut L"),
    "sign of a ratio": (lambda: sir(1 - cut * sp.sign(R / S - L / N) / 3), "beta cut L"),
    "a moving limit": (lambda: sir(above(I + R + M * t, L)), "beta L M"),
    "two thresholds": (lambda: sir(above(I + R, L) * above(R, M)), "beta cut L M"),
    "two at once": (lambda: sir(above(R, L) * above(R / N, L / N), cut=0.8), "beta cut L"),
    "a limit that switches": (lambda: sir(above(R, switch(M, N, L)), M=22.5), "beta cut M"),
    "a day and a limit": (
        lambda: sir(sp.Piecewise((cut, (t > M) & (R < 5 * L)), (1, True)), M=12.5),
        "beta L M",
    ),
    "doses until none is left": (
        lambda: sir(1, Flow("dose", S, None, sp.Piecewise((M, S > 0), (0, True))), M=410),
        "beta M",
    ),
    "no value beyond": (
        lambda: sir(sp.Piecewise((1 + sp.log(1 + (L - R) ** 1.5) / N, R < L), (cut, True))),
        "beta L",
    ),
}


@both_methods
@pytest.mark.parametrize("kind", JUMPS)
def test_derivatives_match_finite_differences_across_a_threshold(kind, method):
    build, names = JUMPS[kind]
    assert_derivatives_match(build(), method, names.split())


@both_methods
def test_the_solution_across_a_threshold_matches_its_closed_form(method):
    """With no infection I decays at 1/5 a day, and at 1 a day once it is below 5."""
    model = sir(0, Flow("isolation", I, R, sp.Piecewise((0.8 * I, I < L), (0, True))), L=5)
    run, day = model.simulate(10, method=method), 5 * np.log(2)
    exact = np.where(run.index < day, 10 * np.exp(-run.index / 5), 5 * np.exp(day - run.index))
    np.testing.assert_allclose(run.I, exact, rtol=1e-6)
    many = model.simulate_many(pd.DataFrame({"L": [5]}), 10)
    np.testing.assert_allclose(many[0, :, 1], exact, rtol=1e-6)


@both_methods
def test_a_short_visit_past_a_threshold_is_seen_inside_a_long_step(method):
    flows = [
        Flow("clock", None, S, 1),
        Flow("pulse", None, R, sp.Heaviside(0.05**2 - (S - L) ** 2)),
    ]
    model = Model("pulse", flows, confirmed=R, parameters={L: 70.3})
    assert model.simulate(100, method=method).R.iloc[-1] == pytest.approx(0.1)


@both_methods
def test_a_solution_that_sticks_to_a_threshold_is_refused(method):
    build, _ = JUMPS["crossing back"]
    with pytest.raises(SolveError, match="sticks to the threshold I = L by day 15.9"):
        build().simulate(60, method=method, cut=0.1)


def test_a_bend_is_no_threshold():
    assert lower(get_model("seyqrd")).thresholds == []
    assert lower(sir(sp.Min(1, L / I) + sp.Abs(R - M) / N)).thresholds == []


def test_a_fit_finds_the_threshold():
    truth = {"beta": 0.62, "cut": 0.4, "L": 2500}
    model = sir(above(I + R, L))
    counts = model.simulate(50, start="2020-01-01", **truth).confirmed
    found = fit(model, counts, fixed={"M": 20}, bounds={"L": (100, N)}).values
    assert {name: found[name] for name in truth} == pytest.approx(truth, rel=1e-3)


def seir(discrete, contacts):
    """An outbreak that starts with nobody infectious."""
    infection, onset, recovery = beta * S * contacts / N, E / 3, I / 5
    shared = {"confirmed": I + R, "initial": {S: N}}
    shared["parameters"] = {beta: Parameter(0.5, bounds=(0.05, 5)), E0: 20}
    if contacts.has(a):
        shared["parameters"][a] = Parameter(1, bounds=(0.3, 1.5))
    if discrete:
        changes = {S: -infection, E: infection - onset, I: onset - recovery, R: recovery}
        return DiscreteModel("power", {x: x + change for x, change in changes.items()}, **shared)
    flows = [Flow("infection", S, E, infection), Flow("onset", E, I, onset)]
    return Model("power", [*flows, Flow("recovery", I, R, recovery)], **shared)


@pytest.mark.parametrize("discrete", [False, True], ids=["continuous", "discrete"])
@pytest.mark.parametrize(
    ("contacts", "truth"),
    [(I**a, {"beta": 1.1, "a": 0.8}), (I**a, {"beta": 0.3, "a": 1.1}), (sp.sqrt(I), {"beta": 2})],
    ids=["below 1", "above 1", "root"],
)
def test_a_power_of_a_state_that_starts_at_zero_fits(discrete, contacts, truth):
    model = seir(discrete, contacts)
    counts = model.simulate(40, start="2020-01-01", **truth).confirmed
    found = fit(model, counts, loss="squares").values
    assert {name: found[name] for name in truth} == pytest.approx(truth, rel=1e-3)


@both_methods
@pytest.mark.parametrize("power", [0.5, 1, 1.2])
def test_derivatives_of_a_power_match_finite_differences_from_zero(power, method):
    model = seir(False, I**a)
    model.parameters["a"] = Parameter(power)
    assert_derivatives_match(model, method, ["beta", "a", "E0"], days=20)


def test_a_state_can_drain_to_zero_under_a_root():
    model = Model("drain", [Flow("recovery", I, R, sp.sqrt(I))], confirmed=R, parameters={I0: 90})
    left = np.sqrt(90) - np.arange(31) / 2
    np.testing.assert_allclose(model.simulate(30).I, left.clip(0) ** 2, atol=1e-5)
    assert np.isfinite(model.sensitivities(30)).all(axis=None)


def test_a_root_of_a_negative_number_is_still_an_error():
    model = Model("root", [Flow("decay", I, R, sp.sqrt(I - 99))], confirmed=R, parameters={I0: 90})
    with pytest.raises(SolveError, match="not finite"):
        model.simulate(5)
