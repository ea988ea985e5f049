"""The three staged models of Zhu Lianhua et al. (2020): M-SEIR, I-SEIR and MQ-SIR.

M-SEIR is their equation (1). I-SEIR and MQ-SIR are rebuilt from their prose and lists of symbols,
because our copy of the paper lacks equations (2) and (3). Their Λ is ``lam * N`` and each of their
β is ours divided by ``N``. State D is our addition: it keeps cases who die or leave in the count.

The paper prints no parameter value. The fixed defaults are our assumptions. The free ones are
rounded least-squares fits to Hubei, from 16 January, 23 January and 12 February 2020 in turn.
"""

from dataclasses import replace

from sympy import exp, symbols

from epibook.modelling.flows import Flow, Model
from epibook.modelling.formulas import t
from epibook.modelling.parameters import Parameter

REGIONS = {
    "I": ("Hubei",),
    "II": (
        *("Anhui", "Beijing", "Chongqing", "Fujian", "Guangdong", "Guangxi", "Hebei", "Henan"),
        *("Hong Kong", "Hunan", "Jiangsu", "Jiangxi", "Macau", "Shandong", "Shanghai", "Sichuan"),
        "Zhejiang",
    ),
    "III": (
        *("Gansu", "Guizhou", "Inner Mongolia", "Jilin", "Liaoning", "Ningxia", "Qinghai"),
        *("Shaanxi", "Shanxi", "Taiwan", "Tibet", "Xinjiang", "Yunnan"),
    ),
}
"""The paper's three epidemic regions. It places Hainan, Heilongjiang and Tianjin in none."""

S, E, I, R, M, Q, D, F = symbols("S E I R M Q D F")
beta, beta1, beta2, k, e, gamma, alpha = symbols("beta beta1 beta2 k e gamma alpha")
p, delta, epsilon, mu, lam, eta = symbols("p delta epsilon mu lam eta")
N, E0, I0, M0, Q0, removed = symbols("N E0 I0 M0 Q0 removed")

_onset = Parameter(0.2, "rate at which the latent become cases, per day", (0.05, 2), fixed=True)
_recovery = Parameter(0.1, "rate at which cases are removed, per day", (0.01, 2), fixed=True)
_migration = Parameter(0.02, "rate at which cases leave the region, per day", (0, 1), fixed=True)
_latent = Parameter(250, "latent on day 0", (0.01, 1e7))
_infectious = Parameter(45, "infectious cases on day 0")
_removed = Parameter(0, "cases already removed on day 0", (0, 1e9), fixed=True)
_people = {
    lam: Parameter(2e-5, "arrivals per head of population, per day", (0, 0.1), fixed=True),
    eta: Parameter(2e-5, "natural death rate, per day", (0, 0.1), fixed=True),
    N: Parameter(59_170_000, "population"),
}
_seir_flows = [
    Flow("onset", E, I, e * E),
    Flow("removal", I, R, gamma * I),
    Flow("migration", I, D, alpha * I),
    Flow("arrival", None, S, lam * N),
    Flow("death", S, None, eta * S),
    Flow("death", E, None, eta * E),
    Flow("death", I, D, eta * I),
    Flow("death", R, D, eta * R),
]
_seir_start = {S: N - E0 - I0 - removed, R: removed}

m_seir = Model(
    "m-seir",
    flows=[Flow("infection", S, E, beta * S * I / N), *_seir_flows],
    confirmed=I + R + D,
    initial=_seir_start,
    parameters={
        beta: Parameter(0.68, "infections a day by one case", (1e-3, 10)),
        e: _onset,
        gamma: _recovery,
        alpha: _migration,
        **_people,
        E0: _latent,
        I0: _infectious,
        removed: _removed,
    },
)

i_seir = Model(
    "i-seir",
    flows=[Flow("infection", S, E, F * S), *_seir_flows],
    where={F: (beta1 * I + beta2 * E) * exp(-k * t) / N},
    confirmed=I + R + D,
    initial=_seir_start,
    parameters={
        beta1: Parameter(0.1, "infections a day by one case, on day 0", (0, 10), fixed=True),
        beta2: Parameter(0.75, "infections a day by one latent person, on day 0", (1e-3, 10)),
        k: Parameter(0.11, "rate at which both contact rates fall, per day", (0, 2)),
        e: _onset,
        gamma: _recovery,
        alpha: replace(_migration, default=0),
        **_people,
        E0: replace(_latent, default=630),
        I0: replace(_infectious, default=549),
        removed: _removed,
    },
)

mq_sir = Model(
    "mq-sir",
    flows=[
        Flow("infection", S, I, beta * S * I / N),
        Flow("shielding", S, M, p * S),
        Flow("isolation", I, Q, delta * I),
        Flow("removal", I, R, gamma * I),
        Flow("release", Q, R, epsilon * Q),
        Flow("arrival", None, S, lam * N),
        Flow("death", S, None, eta * S),
        Flow("death", M, None, eta * M),
        Flow("death", I, D, (mu + eta) * I),
        Flow("death", Q, D, (mu + eta) * Q),
        Flow("death", R, D, eta * R),
    ],
    states=[M, S, I, Q, R, D],
    confirmed=I + Q + R + D,
    initial={S: N - M0 - I0 - Q0 - removed, R: removed},
    parameters={
        beta: Parameter(0.077, "infections a day by one case at large", (1e-3, 10)),
        p: Parameter(0, "rate at which the susceptible are shielded, per day", (0, 2)),
        delta: Parameter(0.18, "rate at which cases are isolated, per day", (0, 5)),
        gamma: _recovery,
        epsilon: Parameter(0.05, "rate of release from isolation, per day", (0.01, 2), fixed=True),
        mu: Parameter(0.002, "rate of death from the disease, per day", (0, 1), fixed=True),
        **_people,
        M0: Parameter(0, "shielded on day 0", (0, 1e10), fixed=True),
        I0: replace(_infectious, default=48_206),
        Q0: Parameter(0, "cases in isolation on day 0", (0, 1e9), fixed=True),
        removed: _removed,
    },
)
