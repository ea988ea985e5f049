"""The dynamic SIR model of an anonymous Beihang University paper (2020): its system (6), repaired.

As printed, the system makes S negative on the first day. Here S builds on today's value and not
on that of ``tau`` days ago, and the day's confirmations are read from the updated I. The paper
gives I on only one day before day 0; ``I_past`` holds that value for all of them. Counts
depend only on ``I0 - I_past``, so a fit holds ``I_past`` fixed.

The defaults are the paper's table 3: Hubei, with day 0 on 23 January 2020.
"""

from sympy import symbols

from epibook.modelling.discrete import DiscreteModel
from epibook.modelling.formulas import ago, ahead, switch
from epibook.modelling.parameters import Parameter

S, I, C = symbols("S I C")
k, u1, u2, tau, S0, I0, I_past, C0 = symbols("k u1 u2 tau S0 I0 I_past C0")

dynamic_sir = DiscreteModel(
    "dynamic-sir",
    updates={
        S: S + k * (ahead(C) - C) - u1 * S,
        I: I + u1 * S - u2 * (I - ago(I, tau)),
        C: C + u2 * (ahead(I) - ago(I, tau)),
    },
    confirmed=C,
    initial={I: switch(0, I_past, I0)},
    parameters={
        k: Parameter(3.4976, "people put at risk for each confirmed case", (0.01, 50)),
        u1: Parameter(0.4098, "share of those at risk who become carriers, per day", (0.01, 1)),
        u2: Parameter(0.1002, "share of recent carriers who are confirmed, per day", (0.001, 1)),
        tau: Parameter(6, "incubation period, in whole days", fixed=True),
        S0: Parameter(3715, "at risk on day 0", (0.01, 1e8)),
        I0: Parameter(2340, "carriers on day 0", (0.01, 1e8)),
        I_past: Parameter(735, "carriers on each day before day 0", (0.01, 1e8), fixed=True),
        C0: Parameter(549, "confirmed on day 0"),
    },
)
