"""Which checks a day's files allow. The gaps are found by the rule itself, on a few rows of each kind."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from firstprint.archive.inspection.contents import PartContents, specimens_by_feed
from firstprint.checks.engine import judge_day
from firstprint.checks.opening.scope import GAPS
from firstprint.market.records import INPUT_FILES, REJECTED_ROWS
from firstprint.market.venues import ARCA_OPTIONS
from firstprint.rulebook.loader import load_rulebook
from firstprint.settings import Settings

_STOCK, _MARKET = ("no_class", "no_underlying"), ("no_status", "no_quotes", "sampled_quotes")
_BOOK = ("no_status", "no_orders", "incomplete_book")
# The gaps that rule each group of checks out, besides rejected_rows, which rules out all.
_OPENING_CHECKS = {
    "Opened before 09:30": (),
    "Opened before the stock": _STOCK,
    "Opened late or never": (*_STOCK, *_MARKET),
    "NBBO validity and width": _MARKET,
    "Price, volume and priority": ("no_class", *_MARKET, *_BOOK),
    "Eligibility and limits": _BOOK,
    "Trading while closed": ("no_status", "no_orders"),
    "Prints match the auction": (*_BOOK, "no_tape"),
    "Orders left after the open": _BOOK,
}
_OTHER_CHECKS: dict[str, dict[str, tuple[str, ...]]] = {
    "crosses": {
        "Crosses within the NBBO": ("opra_quotes",),
        "Crosses yield to the book": ("orders",),
        "Crosses yield to the crowd": ("crowd",),
    },
    "peg_fills": {
        "Pegs within discretion": ("equity_quotes",),
        "Pegs on a stable quote": ("equity_quotes", "median_spreads"),
    },
}


@dataclass(frozen=True)
class Support:
    check: str
    possible: int  # of `total` series, crosses or fills
    total: int
    obstacles: tuple[str, ...]


@dataclass(frozen=True)
class Gap:
    name: str
    meaning: str
    series: int
    examples: tuple[str, ...]  # classes


def opening_support(
    parts: list[PartContents], day: date, settings: Settings
) -> tuple[list[Support], list[Gap]]:
    series = _series_gaps(parts, day, settings)
    gaps = [
        Gap(name, meaning, found.height, tuple(found["root"].unique().sort().head(3)))
        for name, meaning in GAPS.items()
        if (found := series.filter(name)).height
    ]
    support = []
    for check, needs in _OPENING_CHECKS.items():
        obstacles = tuple(gap.name for gap in gaps if gap.name in (*needs, "rejected_rows"))
        possible = series.filter(~pl.any_horizontal(*needs, "rejected_rows")).height
        support.append(Support(check, possible, series.height, obstacles))
    return support if series.height else [], gaps


def other_support(parts: list[PartContents]) -> dict[str, list[Support]]:
    """Floor crosses and pegged fills, by which feeds are there in full."""
    whole = {
        found.part.feed
        for found in parts
        if found.usable and not (found.part.sampled or found.part.partial_book)
        if found.part.feed != "orders" or ARCA_OPTIONS in found.places
    }
    support: dict[str, list[Support]] = {subject: [] for subject in _OTHER_CHECKS}
    for subject, checks in _OTHER_CHECKS.items():
        total = sum(found.usable for found in parts if found.part.feed == subject)
        for check, needs in checks.items() if total else ():
            lacking = tuple(f"no full {feed}" for feed in needs if feed not in whole)
            support[subject].append(Support(check, 0 if lacking else total, total, lacking))
    return support


def _series_gaps(parts: list[PartContents], day: date, settings: Settings) -> pl.DataFrame:
    """A row for each series on each venue, with `root` and a flag for each gap."""
    feeds = {name: rows for name, rows in specimens_by_feed(parts).items() if name not in _OTHER_CHECKS}
    flags = [
        {"name": part.file.name, "sampled": part.sampled, "partial_book": part.partial_book}
        | {"no_conditions": part.no_conditions}
        for part in (found.part for found in parts)
    ]
    feeds["input_files"] = pl.DataFrame(flags, INPUT_FILES.schema)
    feeds["rejected_rows"] = pl.concat(
        [REJECTED_ROWS.empty(), *(t for found in parts for t in found.tainted)]
    )
    openings = judge_day(feeds, day, settings, load_rulebook(settings.rulebook))["openings"]
    drop_copies = [venue for found in parts if found.part.partial_book for venue in found.places]
    gaps = {name: pl.col("gaps").str.contains(rf"\b{name}\b").fill_null(False) for name in GAPS}
    # Most orders were set aside, so whether a fill's order is known cannot be told here.
    gaps["incomplete_book"] = pl.col("venue").cast(pl.String).is_in(drop_copies)
    return openings.filter(sequence=0).select("root", **gaps)
