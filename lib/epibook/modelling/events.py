"""A model's flows as random events.

A tally of infections must rise when an infection happens, and not at random moments of its own.
So a tally that has parameters in common with some flows must count the events of one of them or of
them all, or a share of those events. Any other tally, such as ``tests * I``, has events of its own.
"""

from typing import Any, NamedTuple

import sympy as sp

from epibook.errors import EpibookError
from epibook.solvers.system import System


class Event(NamedTuple):
    """One person leaves the first of ``places``, and each of the others gains one."""

    name: str
    places: tuple[int, ...]
    rate: sp.Expr


def events_of(model: Any, system: System) -> list[Event]:
    """An event for each flow, split into the moves that a tally counts and those it does not."""
    places = [*model.states, None]  # the last is the world outside
    events: list[Event] = []
    for flow, rate in zip(model._all_flows, system.rates, strict=True):
        ends = tuple(places.index(x.name if x else None) for x in (flow.source, flow.target))
        event = Event(f"{flow.name}, {flow.rate}", ends, rate)
        if str(flow.target) in model.tallies:
            tally = event._replace(name=f"tally {flow.target}, {flow.rate}")
            events = _with_tally(events, tally, system)
        else:
            events.append(event)
    return events


def _with_tally(events: list[Event], tally: Event, system: System) -> list[Event]:
    related = [event for event in events if _is_related(event.rate, tally.rate, system)]
    if not related:
        return [tally, *events]
    groups = {(event,) for event in related} | {tuple(related)}
    shares = {group: share for group in groups if (share := _share(tally.rate, group, system))}
    readings = [group for group in shares if shares[group] == 1] or list(shares)
    if len(readings) != 1:
        raise EpibookError(
            f"A random run cannot tell which flows the {tally.name}, counts. Write its rate as "
            "that of one flow, or a share of it, and give that flow a parameter of its own. A "
            "tally that counts no flow must use none of their parameters."
        )
    share, found = shares[readings[0]], []
    for event in events:
        if event in readings[0]:
            found.append(Event(event.name, event.places + tally.places[1:], share * event.rate))
            event = Event(
                f"{event.name}, less {tally.name}", event.places, (1 - share) * event.rate
            )
        found.append(event)
    return [event for event in found if event.rate != 0]


def _is_related(rate: sp.Expr, tally: sp.Expr, system: System) -> bool:
    """Whether the tally uses one of the rate's parameters or, if it has none, one of its states."""
    marks = rate.free_symbols & set(system.parameters) or rate.free_symbols
    return rate == tally or tally.has(*marks)


def _share(tally: sp.Expr, group: tuple[Event, ...], system: System) -> sp.Expr | None:
    """The tally's rate over the group's, if their states and parameters all cancel."""
    rates = [event.rate for event in group]
    masks = {part: sp.Dummy() for part in tally.atoms(sp.Piecewise)}  # SymPy cannot cancel these
    ratio = tally.xreplace(masks) / sp.Add(*rates).xreplace(masks)
    share = sp.factor(sp.nsimplify(ratio, rational=True)).xreplace({masks[x]: x for x in masks})
    theirs = [x for x in system.parameters if any(rate.has(x) for rate in rates)]
    if share.has(*system.states, *theirs) or (share.is_number and not 0 < share <= 1):
        return None
    return share
