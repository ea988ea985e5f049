"""How a computed value is held against an expected one, for claims and exercises alike."""

import math
import re
from datetime import date, datetime
from decimal import Decimal
from typing import Any

import numpy as np

from epibook.errors import EpibookError


def like(expected: Any, value: Any) -> Any:
    """``value`` as a plain truth value, date, text or float: whichever ``expected`` is."""
    if isinstance(expected, bool):
        if not isinstance(value, bool | np.bool_):
            raise EpibookError("expected True or False")
        return bool(value)
    if isinstance(expected, str):
        if not isinstance(value, str):
            raise EpibookError("expected a string")
        return value.strip()
    if isinstance(expected, date):
        try:
            return datetime.strptime(str(value)[:10], "%Y-%m-%d").date()
        except ValueError:
            raise EpibookError("expected a date, such as '2020-01-23'") from None
    try:
        single = np.ndim(value) == 0 and not isinstance(
            value, str | bytes | bool | np.bool_ | complex
        )
        number = float(value) if single else math.nan
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        raise EpibookError("expected one finite number")
    return number


def margin(expected: Any, tolerance: Any) -> float:
    """A tolerance in the units of ``expected``: a number as it is, a string as a percentage."""
    if is_number(tolerance) and tolerance >= 0:
        return float(tolerance)
    if is_number(expected) and re.fullmatch(r"\d+(\.\d+)? ?%", str(tolerance)):
        return abs(float(expected)) * float(tolerance[:-1]) / 100
    raise EpibookError(
        'tolerance must be a number from 0 up (days, for a date) or, for a number, such as "5%"'
    )


def agrees(expected: Any, value: Any, tolerance: Any) -> bool:
    """Whether ``value``, which has been through ``like``, is within tolerance of ``expected``."""
    if isinstance(expected, bool | str):
        return str(value).casefold() == str(expected).casefold()
    if isinstance(expected, date):
        return abs((value - expected).days) <= margin(expected, tolerance)
    rounding = 1e-12 * abs(float(expected))  # so that 0.1 + 0.2 agrees with 0.3
    return abs(value - float(expected)) <= margin(expected, tolerance) + rounding


def is_number(value: Any) -> bool:
    """Whether a value read from TOML is a finite number."""
    return type(value) in (int, Decimal) and math.isfinite(value)
