"""The book's tables: official counts, suspected cases, regions and anything else in ``data/``."""

import re

import pandas as pd

from epibook.errors import unknown_name
from epibook.files import data_file

__all__ = ["official_counts", "official_suspected", "population", "regions", "table"]

# What a full Chinese name adds: province, municipality, or autonomous or special region.
_KIND_OF_REGION = "(省|(?<=北京|天津|上海|重庆)市|(壮族|回族|维吾尔)?自治区|特别行政区)$"


def table(name: str) -> pd.DataFrame:
    """Any CSV under ``data/``, such as ``"regions"``. A ``date`` column is read as dates."""
    frame = pd.read_csv(data_file("table", str(name).removesuffix(".csv"), "**/*.csv"))
    if "date" in frame:
        frame["date"] = pd.to_datetime(frame["date"])
    return frame


def regions() -> pd.DataFrame:
    """The 34 reporting regions: ``region`` in English and ``name_zh`` in Chinese."""
    return table("regions")


def official_counts(region: str | None = None) -> pd.DataFrame:
    """A region's cumulative ``confirmed``, ``cured`` and ``deaths``, indexed by ``date``.

    With no region: the long table, with ``date`` and ``region`` as columns.
    """
    counts = table("official-counts")
    return counts if region is None else _rows_of(region, counts).set_index("date")


def official_suspected(region: str | None = None) -> pd.DataFrame:
    """Current ``suspected`` and ``new_suspected`` cases of "Hubei" or "Mainland China", by date.

    NaN means unpublished, not zero. With no region: the long table.
    """
    counts = table("official-suspected")
    return counts if region is None else _rows_of(region, counts).set_index("date")


def population(region: str) -> int:
    """A region's resident population shortly before the outbreak."""
    return int(_rows_of(region, table("populations"))["population"].iloc[0])


def _rows_of(region: str, frame: pd.DataFrame) -> pd.DataFrame:
    """The rows of one region, named in English, in any case, or in Chinese."""
    name = str(region).strip()
    known = regions()
    english = {"中国大陆": "Mainland China"} | dict(zip(known.name_zh, known.region, strict=True))
    wanted = english.get(re.sub(_KIND_OF_REGION, "", name), name).casefold()
    rows = frame[frame["region"].str.casefold() == wanted]
    if rows.empty:
        raise unknown_name("region", region, frame["region"].unique())
    return rows.drop(columns="region")
