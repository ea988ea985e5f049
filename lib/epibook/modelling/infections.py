"""Which of a model's flows are infections, and which of its states hold the susceptible.

A flow is *driven* by the states, other than its source, with which its rate grows. An infection is
a driven flow that leads, sooner or later, to more of what drives it.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import sympy as sp

from epibook.errors import EpibookError
from epibook.modelling.formulas import grows_with, substitute

Link = tuple[str | None, str | None]  # more of the first state leads to more of the second


class Unsure(EpibookError):
    """The declaration can be read in more than one way. ``infects`` settles it."""


class Transfer(NamedTuple):
    """A flow with plain names, and its rate written out as on day 0."""

    name: str
    source: str | None
    target: str | None
    rate: sp.Expr
    infects: bool | None


def reached(starts: Iterable[str | None], links: Iterable[Link]) -> set[str]:
    """The states that the links lead to from some others, those included."""
    links = list(links)
    found = set(starts) - {None}
    while more := {after for before, after in links if before in found} - found - {None}:
        found |= more
    return {str(state) for state in found}


def between(starts: Iterable[str | None], ends: Iterable[str], links: Sequence[Link]) -> set[str]:
    """The states on any path from the starts to the ends."""
    backwards = [(after, before) for before, after in links]
    return reached(starts, links) & reached(ends, backwards)


def find(flows: Sequence[Transfer], initial: Mapping[str, sp.Expr]) -> tuple[list[Transfer], set]:
    """The infections, and the susceptible states. ``initial`` has every state's starting value."""
    drivers = {flow: (grows_with(flow.rate) & set(initial)) - {flow.source} for flow in flows}
    links = _links(flows, drivers, initial)
    loops = {flow: between([flow.target], drivers[flow], links) for flow in flows}
    caught = [flow for flow in flows if flow.source and (loops[flow] or flow.infects)]
    infected = {state for flow in caught for state in loops[flow]}
    # What befalls the infected, such as being traced or infected again, is no new infection.
    susceptible = {flow.source for flow in caught} - infected

    infections = [flow for flow in flows if flow.infects]
    infections += [flow for flow in caught if flow.source in susceptible and flow.infects is None]
    # A driven flow from outside may be a birth of infected, or germs that are shed into water.
    from_outside = [f for f in flows if loops[f] and not f.source and f.infects is None]
    entries = {flow.target for flow in infections or from_outside}
    if not infections and len(entries) > 1:
        raise _unsure("which flows are infections", from_outside)
    infections += [flow for flow in from_outside if flow.target in entries]

    moves = [(flow.source, flow.target) for flow in flows if flow.source]
    for flow in flows:
        if flow.source in susceptible and flow.target in infected and not drivers[flow]:
            recovered = reached(infected, moves) & reached(susceptible - {flow.source}, moves)
            if flow.source in recovered and flow.infects is None:
                raise _unsure("a relapse from an infection brought in", [flow])
    return infections, susceptible


def _links(
    flows: Sequence[Transfer], drivers: Mapping[Transfer, set], initial: Mapping[str, sp.Expr]
) -> list[Link]:
    """What leads to what, while infections are rare."""
    driven = [flow for flow in flows if flow.source and drivers[flow]]
    # Nothing is passed on through the pools of people who are waiting to be infected.
    pools = {flow.source for flow in driven if initial[str(flow.source)] != 0}
    pools -= {flow.target for flow in driven}
    pools -= {flow.source for flow in flows if flow.infects is False and not drivers[flow]}
    links: list[Link] = []
    for flow in flows:
        links += [(driver, flow.target) for driver in drivers[flow]]
        unaided = substitute(flow.rate, dict.fromkeys(drivers[flow], 0)) != 0
        if flow.source and unaided and flow.source not in pools and not flow.infects:
            links.append((flow.source, flow.target))
    return links


def _unsure(what: str, flows: Sequence[Transfer]) -> Unsure:
    names = ", ".join(dict.fromkeys(repr(flow.name) for flow in flows))
    return Unsure(f"its declaration does not tell {what}. Give {names} infects=True or False")
