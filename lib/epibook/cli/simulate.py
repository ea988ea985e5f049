"""``epibook simulate``: run a model and print its states as CSV."""

import argparse
import sys
from typing import Any

from epibook.cli.options import add_set_option, settings
from epibook.errors import unknown_name
from epibook.models import NAMES, get_model


def add_commands(commands: Any) -> None:
    """Add ``simulate``."""
    parser = commands.add_parser("simulate", help="run a model and print its states as CSV")
    parser.add_argument("model", metavar="MODEL", help=", ".join(NAMES))
    parser.add_argument("--days", type=int, default=100, metavar="N", help="last day (default 100)")
    add_set_option(parser, "change a parameter from its default; may be repeated")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    """Print ``day``, each state and ``confirmed``."""
    model, values = get_model(args.model), settings(args)
    known = [*model.parameters, *model.inputs]
    for name in values:  # here, so that `--set step=2` is not taken for an option of `simulate`
        if name not in known:
            raise unknown_name(f"{model.name} parameter", name, known)
    table = model.simulate(args.days, **values)  # type: ignore[arg-type]
    table.to_csv(sys.stdout, float_format="%.12g", lineterminator="\n")
