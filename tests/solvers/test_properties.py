"""Properties that hold at any parameter values. The examples are the same on every run."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from epibook import fit, get_model

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=40)
rates = st.floats(0.01, 3)


@seeded
@given(
    st.sampled_from(["sir", "seir", "siar"]), rates, rates, st.floats(1e3, 1e9), st.floats(1, 99)
)
def test_people_are_conserved_and_never_negative(name, beta, gamma, N, day):
    model = get_model(name)
    # Unchecked, because a checked run rounds what is a hair below zero up to it.
    run = model.simulate(150, beta={0: beta, day: beta / 3}, gamma=gamma, N=N, check=False)
    states = run[list(model.states)]
    np.testing.assert_allclose(states.sum(axis=1), N, rtol=1e-12)
    assert states.min().min() > -1e-9
    assert run.confirmed.diff().min() > -1e-8 * run.confirmed.max()


@seeded
@given(rates, rates, rates)
def test_the_compiled_solver_agrees_with_lsoda(beta, sigma, gamma):
    seir, values = get_model("seir"), {"beta": beta, "sigma": sigma, "gamma": gamma}
    ours, reference = (seir.simulate(method=method, **values) for method in ("auto", "lsoda"))
    np.testing.assert_allclose(ours, reference, rtol=1e-6, atol=1e-9)


@settings(seeded, max_examples=10)
@given(st.floats(0.02, 0.06), st.floats(0.001, 0.01), st.floats(20, 200))
def test_a_fit_recovers_the_parameters_behind_exact_counts(beta, alpha, I0):
    truth = {"beta": beta, "alpha": alpha, "I0": I0}
    counts = get_model("siar").simulate(30, start="2020-01-23", **truth).confirmed
    found = fit("siar", counts, loss="squares").values
    np.testing.assert_allclose([found[name] for name in truth], list(truth.values()), rtol=1e-3)
