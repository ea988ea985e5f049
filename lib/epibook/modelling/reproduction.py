"""The basic reproduction number of a declared model, by the next-generation matrix."""

from typing import TYPE_CHECKING

import sympy as sp

from epibook.modelling.formulas import names_in, substitute

if TYPE_CHECKING:
    from epibook.modelling.flows import Model


def next_generation(model: "Model") -> sp.Expr | None:
    """The leading eigenvalue of F/V, or ``None`` if nothing transmits or nobody stops."""
    plain = {name: sp.Symbol(name) for name in [*model.states, *model.parameters]} | {"t": 0}
    flows = [
        (str(flow.source), str(flow.target), substitute(model.expand(flow.rate), plain))
        for flow in model.flows
    ]

    def downstream(state: str, barred: set[str]) -> set[str]:
        reached = {state}
        while more := {b for a, b, _ in flows if a in reached} - reached - barred - {"None"}:
            reached |= more
        return reached

    # A flow transmits if it stops when nobody is downstream of it. The states that restart it
    # are infectious, and those on the way to them are infected.
    transmissions, susceptible, infected = [], set(), set()
    for source, target, rate in flows:
        after = downstream(target, {source}) - {"None"}
        nobody = dict.fromkeys(after, 0)
        if substitute(rate, nobody) != 0:
            continue
        infectious = {x for x in after if substitute(rate.diff(plain[x]), nobody) != 0}
        if infectious:
            transmissions.append((target, rate))
            susceptible.add(source)
            infected |= {x for x in after if downstream(x, {source}) & infectious}
    order = [state for state in model.states if state in infected]
    if not order:
        return None

    # With nobody infected, the susceptible states hold those who were seeded elsewhere, too.
    others = [state for state in model.states if state not in susceptible]
    seeds = {str(model.initial[state]): 0 for state in others}
    healthy = dict.fromkeys(others, 0) | {
        state: substitute(model.expand(model.initial[state]), plain | seeds)
        for state in susceptible & set(model.states)
    }
    new = sp.Matrix([sum(rate for to, rate in transmissions if to == x) for x in order])
    moves = new - sp.Matrix([substitute(model.rhs[x], plain) for x in order])
    F, V = (substitute(part.jacobian([plain[x] for x in order]), healthy) for part in (new, moves))
    if sp.simplify(V.det()) == 0:
        return None
    entries = [row for row, x in enumerate(order) if any(to == x for to, _ in transmissions)]
    K = (F * V.inv()).extract(entries, entries).applyfunc(sp.simplify)
    if K.rank(simplify=True) == 1:
        leading = K.trace()
    elif K.rows == 2:
        leading = (K.trace() + sp.sqrt(K.trace() ** 2 - 4 * K.det())) / 2
    else:
        leading = sp.Max(*map(sp.Abs, K.eigenvals(error_when_incomplete=True)))
    return None if names_in(leading) & set(model.states) else leading
