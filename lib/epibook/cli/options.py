"""Options that several commands share."""

import argparse

from epibook.errors import EpibookError


def add_set_option(parser: argparse.ArgumentParser, purpose: str) -> None:
    """Add the repeatable ``--set NAME=VALUE``."""
    parser.add_argument("--set", action="append", default=[], metavar="NAME=VALUE", help=purpose)


def settings(args: argparse.Namespace) -> dict[str, float]:
    """The values given with ``--set``. A value is a number or a fraction such as 1/9.64."""
    values: dict[str, float] = {}
    for pair in args.set:
        name, _, text = (part.strip() for part in pair.partition("="))
        if name in values:
            raise EpibookError(f"--set gives {name!r} twice.")
        above, slash, below = text.partition("/")
        try:
            values[name] = float(above) / (float(below) if slash else 1)
        except (ValueError, ZeroDivisionError):
            raise EpibookError(
                f"--set takes NAME=NUMBER, such as beta=0.3, not {pair!r}."
            ) from None
    return values
