"""The P-SI model of Fu and others (2020): Hubei, their (1)-(3), coupled to a province, (4)-(8).

Everyone in it is a future case: S counts those who have not fallen ill yet. Day 0 is 31 December
2019, and the rates are those published for Hubei and Anhui. The paper's cases are not public, so
the journeys and starting values come from the stand-in tallies in ``data/tallies``.

Four things are our reading. Equation (2) is balanced against the stated outflow. Travellers
arrive on the day they leave, as the paper assumes. New cases stay between zero and S. A case is
confirmed ``tau`` days after falling ill in the province, or after arriving there ill.

An input's value on one day moves people on the next. The built-in journeys suit no other series.
To fit one, give its own, or set ``outflow`` and ``P_iH`` to zero: no travel, as in equation (11).
"""

from sympy import Max, Min, symbols

from epibook import data
from epibook.modelling.discrete import DiscreteModel
from epibook.modelling.formulas import ago, t
from epibook.modelling.parameters import Parameter

S_H, I_H, S, I, B, Delta_H, Delta, P = symbols("S_H I_H S I B Delta_H Delta P")
lam_H, epsilon_H, lam1, lam2, epsilon, tau = symbols("lam_H epsilon_H lam1 lam2 epsilon tau")
outflow, w, P_Ho, P_iH, S_oH = symbols("outflow w P_Ho P_iH S_oH")
S_H0, I_H0, S0, C0, B0 = symbols("S_H0 I_H0 S0 C0 B0")

_study = data.table("tallies/daily").query("cohort == 'study'").drop(columns="cohort")
_anhui = _study[_study.province == "Anhui"].drop(columns="province").set_index("date")
_all = _study.drop(columns="province").groupby("date").sum()
_leaving = _all.S_in + _all.I_in
_journeys = {
    P_Ho: _leaving / (_all.S_source + _all.I_source).shift(),
    P_iH: _anhui.S_out / (_anhui.S.shift() - _anhui.new),
    S_oH: _all.S_out - _anhui.S_out,
}

p_si = DiscreteModel(
    "p-si",
    updates={
        S_H: (1 - P) * (S_H - Delta_H) + P_iH * (S - Delta) + S_oH,
        I_H: (1 - P) * (I_H + Delta_H),
        S: (1 - P_iH) * (S - Delta) + w * P * (S_H - Delta_H),
        I: I + Delta + w * P * (I_H + Delta_H),
        B: ago(I, tau - 1),
    },
    where={
        Delta_H: Min(S_H, Max(0, lam_H * I_H + epsilon_H)),
        Delta: Min(S, Max(0, lam1 * (I - B) * S + lam2 * S**2 + epsilon)),
        P: Min(1, outflow * P_Ho),
    },
    confirmed=B,
    initial={I: B0 + C0 * (1 + t / tau)},
    inputs={name: daily.iloc[1:].fillna(0).tolist() for name, daily in _journeys.items()},
    parameters={
        lam_H: Parameter(0.5261, "new cases a day per case in Hubei", (0, 2), fixed=True),
        epsilon_H: Parameter(0.3499, "constant new cases a day in Hubei", (-5, 5), fixed=True),
        lam1: Parameter(0.0079, "direct rate of infection in the province", (1e-8, 0.1)),
        lam2: Parameter(0.0008, "indirect rate of infection in the province", (1e-10, 0.1)),
        epsilon: Parameter(0.2757, "constant new cases a day in the province", (-5, 20)),
        tau: Parameter(6, "whole days from onset to confirmation", (1, 30), fixed=True),
        outflow: Parameter(1, "multiplies January 2020's outflow from Hubei", (0, 2)),
        w: Parameter(
            float((_anhui.S_in + _anhui.I_in).sum() / _leaving.sum()),
            "share of those leaving Hubei who come to the province",
            (0, 1),
            fixed=True,
        ),
        S_H0: Parameter(int(_all.S_source.iloc[0]), "future cases in Hubei on day 0", fixed=True),
        I_H0: Parameter(int(_all.I_source.iloc[0]), "ill in Hubei on day 0", fixed=True),
        S0: Parameter(int(_anhui.S.iloc[0]), "future cases in the province on day 0", (1, 1e6)),
        C0: Parameter(0, "ill but unconfirmed in the province on day 0", (0, 1e5)),
        B0: Parameter(0, "confirmed in the province on day 0"),
    },
)
