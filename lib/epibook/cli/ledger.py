"""``epibook ledger``: every published number, ours, and the verdict."""

import argparse
import json
from typing import Any

from epibook.audit import stored
from epibook.audit.verdicts import tally


def add_commands(commands: Any) -> None:
    """Add ``ledger`` to the command line."""
    parser = commands.add_parser(
        "ledger",
        help="list the papers' claims with our values and verdicts",
        description="List the claims that the notebooks checked when they were last run. "
        "Inside a copy of the book, these are that copy's notebooks.",
    )
    parser.add_argument("--json", action="store_true", help="print every field, as JSON")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    """Print the ledger."""
    records = stored.gather()
    if args.json:
        print(json.dumps([{key: row[key] for key in stored.COLUMNS} for row in records], indent=2))
        return
    if not records:
        print("No notebook holds a checked claim. Run and save the notebooks first.")
        return
    rows = [("paper", "id", "published", "ours", "verdict", "headline", "cause")]
    for record in records:
        values = record["shown"]["published"], record["shown"]["ours"], record["verdict"]
        marks = "yes" if record["headline"] else "", record["cause"] or ""
        rows.append((record["paper"], record["id"], *values, *marks))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = zip(row, "<<>><<<", widths, strict=True)
        print("  ".join(f"{text:{side}{width}}" for text, side, width in cells).rstrip())
    print(f"\n{len(records)} claims: {tally(records)}")
    if headlines := [record for record in records if record["headline"]]:
        print(f"{len(headlines)} of them are headline results: {tally(headlines)}")
    if causes := {(record["paper"], record["cause"]) for record in records if record["cause"]}:
        print(f"Root causes of the differences: {len(causes)}")
