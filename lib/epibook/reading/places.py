"""Pick one region's rows from a table of many."""

import numpy as np
import pandas as pd

from epibook.errors import EpibookError
from epibook.notes import Topic, listing, quote
from epibook.reading.request import Request
from epibook.reading.words import TOTAL, place_key, plain

Place = tuple[str, ...]  # names from the largest unit to the smallest


def unknown_region(region: str | None, names: list[str]) -> EpibookError:
    """The error that lists a file's regions, the likeliest first."""
    from difflib import SequenceMatcher

    names = sorted(set(names))
    problem = "The file holds several regions"
    if region is not None:
        problem, key = f"The file has no region {quote(region)}", place_key(region)[:80]
        names.sort(key=lambda name: -SequenceMatcher(None, key, name.lower()[:80]).ratio())
    return EpibookError(f"{problem}. Choose with --region: {listing(map(quote, names), 40)}.")


def select(names: pd.DataFrame, levels: int, request: Request) -> tuple[pd.Series, int | None]:
    """The rows to read, each with the number of its place, and the level that named the region.

    The first ``levels`` columns hold names, largest unit first. Any others hold codes.
    """
    groups = names.groupby(list(names), sort=False).ngroup()
    rows = [tuple(map(plain, row)) for row in names[~groups.duplicated()].to_numpy()]
    keyed = {name: place_key(name) for row in rows for name in row}
    keys = [tuple(keyed[name] for name in row) for row in rows]
    places = [_trim(row, key, levels) for row, key in zip(rows, keys, strict=True)]
    found, level = list(range(len(rows))), None
    if request.region is None:
        if len(set(places)) > 1:
            raise unknown_region(None, _choices(rows, levels))
    else:
        found, level = _match(keys, [request.region])
        if not found:
            found, level = _match(keys, request.region.split(",")[::-1])
        if not found:
            raise unknown_region(request.region, [x for row in rows for x in row[:levels] if x])
        if level < levels and len({keys[n][:level] for n in found}) > 1:
            full = {", ".join(filter(None, rows[n][level::-1])) for n in found}
            raise EpibookError(
                f"Several places are called {quote(request.region)}. Choose with --region: "
                f"{listing(map(quote, sorted(full)), 40)}."
            )

    # A place with a row of its own is never added to the places within it.
    present = {places[n] for n in found}
    outer = {p for p in present if not any(p[:end] in present for end in range(len(p)))}
    inner = [rows[n][len(places[n]) - 1] for n in found if places[n] not in outer]
    if inner:
        request.note(
            f"{quote(request.region)} has figures of its own, which were used. Those listed under "
            f"it were not added: {listing(map(quote, dict.fromkeys(inner)))}."
        )
    if len(outer) > 1:
        parts = {rows[n][len(places[n]) - 1]: 0 for n in found if places[n] in outer}
        request.note(
            f"{quote(request.region)} is the sum of {len(outer)} places: "
            f"{listing(map(quote, parts))}.",
            Topic.PLACES_SUMMED,
        )
    numbers = {place: number for number, place in enumerate(sorted(outer))}
    lookup = np.full(len(rows), -1)
    lookup[found] = [numbers.get(places[n], -1) for n in found]
    chosen = pd.Series(lookup[groups], names.index)
    return chosen[chosen >= 0], level


def _trim(row: Place, key: Place, levels: int) -> Place:
    while levels > 1 and (not key[levels - 1] or TOTAL.fullmatch(row[levels - 1])):
        levels -= 1
    return key[:levels]


def _choices(rows: list[Place], levels: int) -> list[str]:
    """The names in the largest unit that tells the places apart."""
    level = next(n for n in range(levels) if len({row[n] for row in rows}) > 1)
    return [name for row in rows if (name := row[level] or row[0])]


def _match(keys: list[Place], names: list[str]) -> tuple[list[int], int]:
    """The places that bear these names, each at the largest unit left after the one before."""
    found, level = list(range(len(keys))), -1
    for key in map(place_key, names):
        levels = [at for n in found for at in range(level + 1, len(keys[n])) if keys[n][at] == key]
        if not key or not levels:
            return [], 0
        level = min(levels)
        found = [n for n in found if keys[n][level] == key]
    return found, level
