"""The SEYQRD model against its printed equations, its invariants and a closed form."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from epibook import Claims, EpibookError, data, fit, get_model

seyqrd = get_model("seyqrd")


def test_defaults_are_the_published_values():
    claims, defaults = Claims("seyqrd"), seyqrd.defaults
    for name in ["alpha", "beta", "y1", "y2", "gamma", "lam", "lam_trend"]:
        assert defaults[name] == claims[f"late_{name}"]
    first = seyqrd.simulate(1).iloc[0]
    # The paper prints the cured and the dead the wrong way round.
    printed = ["latent_13_february", "start_suspected", "start_confirmed"]
    printed += ["start_deaths", "start_cured"]
    assert first[list("EYQRD")].tolist() == pytest.approx([claims[key] for key in printed])


def test_without_the_cap_it_is_the_printed_system():
    def printed(t, state):
        S, E, Y, Q, R, D = state
        infections, epsilon, y3 = 0.22 * E * S / 59_170_000, 0.137 * Y / (4 * E), 1e-6
        return [
            0.2183 * Y - infections - y3 * S,
            infections - 0.4 * E - epsilon * E,
            0.4 * E - 0.2183 * Y - 0.137 * Y + y3 * S,
            0.137 * Y + epsilon * E,
            0.0274 * (Q - R - D),
            0.002752 * np.exp(-0.0874 * t) * (Q - R - D),
        ]

    run = seyqrd.simulate(49, cap=0, y3=1e-6, check=False)[list("SEYQRD")]
    reference = solve_ivp(
        printed, (1, 50), run.iloc[0], t_eval=np.arange(1, 51), rtol=1e-11, atol=1e-9
    )
    np.testing.assert_allclose(run, reference.y.T, rtol=1e-6, atol=1e-3)


def test_the_printed_reading_is_refused_once_it_crosses_zero():
    with pytest.raises(EpibookError, match="E falls below zero"):
        seyqrd.simulate(100, cap=0)
    assert seyqrd.simulate(100, cap=0, check=False).E.min() < -0.1


@pytest.mark.parametrize("seed", range(10))
def test_people_are_conserved_and_outcomes_stay_inside_q(seed):
    rng = np.random.default_rng(seed)
    names = ["alpha", "beta", "y1", "y2", "phi", "gamma", "lam"]
    values = dict(zip(names, rng.uniform(0.01, 1, len(names)), strict=True))
    run = seyqrd.simulate(150, Q0=rng.uniform(1, 1e5), **values)
    np.testing.assert_allclose(run[list("SEYQ")].sum(axis=1), seyqrd.defaults["N"], rtol=1e-9)
    assert (run.R + run.D <= run.Q * (1 + 1e-7)).all()
    assert (run.Q.diff().dropna() >= -1e-7 * run.Q.max()).all()


@pytest.mark.parametrize("phi", [0, 0.5, 1.6])
def test_final_size_matches_the_linear_formula(phi):
    alpha, beta, w, E0, Y0 = 0.5, 0.3, 0.25, 1000, 400
    values = {"alpha": alpha, "beta": beta, "y1": 0.3, "y2": 0.1, "E0": E0, "Y0": Y0, "phi": phi}
    run = seyqrd.simulate(300, N=1e13, Q0=0, cap=0, check=False, **values)
    expected = 5 * w * ((1 + phi) * alpha * E0 + (alpha - beta) * Y0)
    expected /= 4 * (alpha - beta) + (1 + phi) * alpha * w
    assert run.Q.iloc[-1] == pytest.approx(expected, rel=1e-6)


def test_with_matching_false_alarms_every_infected_person_is_confirmed():
    w = 0.25
    run = seyqrd.simulate(200, beta=0, y1=0.3, y2=0.1, phi=(1 - w) / w, E0=1000, Y0=400, Q0=0)
    assert run.Q.iloc[-1] == pytest.approx(1000 + w * 400, rel=1e-6)


@pytest.mark.parametrize("E0", [0, 1e2, 1e4, 1e6])
@pytest.mark.parametrize("Y0", [1e2, 1e4, 1e6])
@pytest.mark.parametrize("cap", [0, 1])
def test_table_2_levels_off_from_no_starting_values(E0, Y0, cap):
    """The chapter says "whatever the starting values", and shows only a few."""
    claims = Claims("seyqrd")
    values = {name: claims[f"rest_{name}"] for name in ["alpha", "beta", "y1", "y2"]}
    values.update(N=claims["rest_population"], E0=E0, Y0=Y0, cap=cap)
    for phi in [0, (1 - claims["rest_w"]) / claims["rest_w"]]:
        rise = seyqrd.simulate(70, phi=phi, check=False, **values).Q.diff()
        assert rise[25] > rise.max() / 2


@pytest.mark.parametrize("region", ["Henan", "Beijing", "Gansu", "Zhejiang"])
def test_it_fits_a_province_with_no_starting_values(region):
    cases = data.official_counts(region).confirmed[:"2020-03-01"]
    fitted = fit(seyqrd, cases, loss="squares", population=data.population(region)).fitted
    assert (fitted.fitted - fitted.observed).abs().max() < 0.1 * cases.iloc[-1]
