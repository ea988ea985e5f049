"""Turn what a caller says about sliders into ranges and steps."""

from collections.abc import Mapping, Sequence
from datetime import date
from math import ceil, floor, log, log10
from typing import Any, NamedTuple

import pandas as pd

from epibook.arguments import number
from epibook.errors import EpibookError, unknown_name
from epibook.modelling.declaration import Declaration
from epibook.modelling.formulas import ago, names_in

MOST_BY_DEFAULT = 6


class Slider(NamedTuple):
    """A control with positions 0 to ``steps``. Its scale is "linear", "log" or "date"."""

    name: str
    label: str
    low: float
    high: float
    steps: int
    scale: str

    def at(self, position: float) -> float:
        """The value at a position."""
        share = position / self.steps
        if self.scale == "log":
            return float(f"{self.low * (self.high / self.low) ** share:.3g}")
        return float(f"{self.low + (self.high - self.low) * share:.10g}")

    def position(self, value: float) -> int:
        """The position nearest to a value."""
        if self.scale == "log":
            return round(self.steps * log(value / self.low) / log(self.high / self.low))
        return round(self.steps * (value - self.low) / (self.high - self.low))


def day_of(what: str, when: Any, start: pd.Timestamp | None) -> int:
    """The number of the day on which a date falls."""
    if start is None:
        raise EpibookError(f"{what} is a date, so day 0 needs one too: give `start`.")
    try:
        return (pd.Timestamp(when) - start).days
    except (TypeError, ValueError, AttributeError):
        raise EpibookError(f"{what} must be a date such as 2020-01-23, not {when!r}.") from None


def _round_step(span: float) -> float:
    """A step of 1, 2 or 5 times a power of ten that cuts the span into 100 to 250 parts."""
    power = 10.0 ** floor(log10(span / 100))
    return max(m * power for m in (1, 2, 5) if m == 1 or m * power <= span / 100)


def _slider(model: Declaration, name: str, asked: Any, held: list[Any], start: Any) -> Slider:
    if any(isinstance(value, Mapping) for value in held):
        raise EpibookError(f"{name} changes from day to day, so it cannot have a slider.")
    parameter = model.parameters[name]
    if not asked:
        reach = float(f"{2.5 * max(map(abs, held)):.1g}")
        low, high = parameter.bounds or (-reach * parameter.signed, reach or 1)
        reach = reach or min(high - low, 100)
        asked = max(min(low, *held), -reach), min(max(high, *held), reach)
    if isinstance(asked, str) or not isinstance(asked, Sequence) or not 2 <= len(asked) <= 4:
        raise EpibookError(f"The slider for {name} must be (low, high[, step][, label]).")
    low, high, *rest = asked
    label = f"{name}: {parameter.meaning}" if parameter.meaning else name
    if rest and isinstance(rest[-1], str) and rest[-1] != "log":
        label = rest.pop()
    scale = "log" if rest == ["log"] else "date" if isinstance(low, str | date) else "linear"
    if scale == "date":
        low, high = (day_of(f"An end of {name}'s slider", end, start) for end in (low, high))
    low, high = (number(f"An end of {name}'s slider", x, parameter.signed) for x in (low, high))
    if low >= high or (scale == "log" and min(low, *held) <= 0):
        raise EpibookError(f"The slider for {name} needs low < high, and above 0 on a log scale.")
    if scale == "log":
        low = low if low <= min(held) else 10.0 ** floor(log10(min(held)))
        high = high if high >= max(held) else 10.0 ** ceil(log10(max(held)))
        return Slider(name, label, low, high, 200, scale)
    delays = [call.args[1] for rule in model.rhs.values() for call in rule.atoms(ago)]
    whole = scale == "date" or name in names_in(*delays)
    step = number(f"The step of {name}", rest[0]) if rest else whole or _round_step(high - low)
    if not 0 < step <= high - low:
        raise EpibookError(f"The step of {name} must be above 0 and fit between low and high.")
    if not rest:
        low = ceil(low / step - 1e-9) * step
    low -= step * max(0, ceil((low - min(held)) / step - 1e-9))
    low = low if parameter.signed else max(low, 0)
    steps = max(floor((high - low) / step + 1e-9), ceil((max(held) - low) / step - 1e-9), 1)
    low, high = float(f"{low:.10g}"), float(f"{low + steps * step:.10g}")
    return Slider(name, label, low, high, steps, scale)


def make(model: Declaration, asked: Any, presets: list[dict[str, Any]], start: Any) -> list[Slider]:
    """The sliders asked for, or by default those of the parameters that a fit would move."""
    if asked is None:
        steady = [n for n in model.parameters if all(isinstance(p[n], float) for p in presets)]
        asked = ([n for n in steady if not model.parameters[n].fixed] or steady)[:MOST_BY_DEFAULT]
    if not isinstance(asked, Mapping):
        asked = dict.fromkeys([asked] if isinstance(asked, str) else asked)
    sliders = []
    for key, wanted in asked.items():
        if (name := str(key)) not in model.parameters:
            raise unknown_name(f"{model.name} parameter", name, model.parameters)
        sliders.append(_slider(model, name, wanted, [preset[name] for preset in presets], start))
    return sliders
