"""What the gate remembers of a day's input as it streams past. Its size does not grow with the ticks."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date, time
from functools import cache
from itertools import product

import duckdb
import numpy as np
import polars as pl
from numpy.typing import NDArray

from firstprint.archive.source import Part
from firstprint.archive.unknown import UnknownCodes
from firstprint.market.clock import DAY, HOUR, SECOND, at
from firstprint.market.feeds import FEEDS, Feed
from firstprint.market.numbering import few_distinct
from firstprint.market.prices import DOLLAR
from firstprint.market.venues import OPTION_VENUES
from firstprint.quality.suites import check_names, of_suite
from firstprint.quality.tally import SAMPLES, Tally
from firstprint.settings import Settings

_SECONDS = DAY // SECOND
ROW_BY_ROW = ("classes", "notices", "median_spreads", "width_multipliers")
_KEPT_WHOLE = (*ROW_BY_ROW, "crosses", "crowd", "peg_fills")
_HEAD_ROWS = 50_000
_FILL = ("ts", "venue", "symbol", "order_id", "side", "price", "quantity")
# The rows of each feed that show a series opening.
_OPENING_ROWS = {
    "status": pl.col("status") == "open",
    "orders": pl.col("event") == "auction_fill",
    "opra_trades": pl.col("condition").is_in(["opening", "reopening"]),
}


@dataclass
class FileProfile:
    """Enough of a file to know its rows again under another name or compression."""

    rows: int = 0
    digest: int = 0  # the sum of all its times and of the hashes of its first rows, modulo 2**64
    auction_fills: list[pl.Series] = field(default_factory=list)  # hashes of the first of them


@dataclass
class FeedProfile:
    rows: int = 0
    bad_rows: dict[str, Tally] = field(default_factory=lambda: defaultdict(Tally))
    subjects: set[tuple[str | None, str]] = field(default_factory=set)  # (venue, class or stock)
    spans: dict[str | None, tuple[int, int]] = field(default_factory=dict)  # the day's rows, by venue
    # By venue, the rows in each second of the day. Orders arrive all morning, so of them only fills count.
    per_second: dict[str | None, NDArray[np.int64]] = field(default_factory=dict)
    openings: list[pl.DataFrame] = field(default_factory=list)  # venue, root, second, series, first, last
    kept: list[pl.DataFrame] = field(default_factory=list)
    files: dict[str, FileProfile] = field(default_factory=dict)
    partial: bool = False  # samples of the quotes, or some members' orders
    fractions: bool = False  # some time is not a whole second

    @property
    def whole_seconds(self) -> bool:
        """Samples are taken on the second by design."""
        return bool(self.spans) and not self.fractions and not self.partial

    @property
    def opening_venues(self) -> set[str]:
        return {venue for frame in self.openings for venue in frame["venue"].unique()}

    def seconds_of(self, venue: str | None) -> NDArray[np.int64]:
        """The rows in each second on the venue, or in a feed that has no venues."""
        return self.per_second.get(venue, self.per_second.get(None, np.zeros(_SECONDS, np.int64)))


class InputProfiler:
    def __init__(self, day: date, settings: Settings) -> None:
        check_names(settings)
        self.settings = settings
        self.day_start = at(day)
        self.open_at = at(day, time(9, 30))
        self.feeds: dict[str, FeedProfile] = {}  # only those with rows
        self.unknown_codes = UnknownCodes()
        self._constants = {
            "day_start": self.day_start,
            "day_end": self.day_start + DAY,
            "evening_before": self.day_start - 5 * HOUR,
            "max_option_price": 10**6 * DOLLAR,
            "max_stock_price": 10**8 * DOLLAR,
            "max_size": 10**9,
        }

    def observe(self, part: Part, rows: pl.DataFrame) -> None:
        """Take in one batch of a part's rows, before any are filtered out."""
        if rows.is_empty():
            return
        profile = self.feeds.setdefault(part.feed, FeedProfile())
        profile.rows += rows.height
        profile.partial |= part.sampled or part.partial_book
        self._count_bad_rows(FEEDS[part.feed], rows, profile)
        _note_file(part.file.name, rows, profile)
        if part.feed in _KEPT_WHOLE:
            profile.kept.append(rows)
        else:
            names = rows["root" if "root" in rows.columns else "symbol"]
            for venue, own in _by_venue(rows):
                seen = few_distinct(names if venue is None else names.filter(own))
                profile.subjects.update(product([venue], seen.to_list()))
        if "ts" in rows.columns:
            self._note_times(part.feed, rows, profile)

    def rows_of(self, feed: str) -> pl.DataFrame:
        """All the rows of a small feed."""
        return pl.concat(self.feeds[feed].kept) if feed in self.feeds else FEEDS[feed].loaded.empty()

    def roots(self, feed: str) -> set[str]:
        return {root for _, root in self.feeds[feed].subjects} if feed in self.feeds else set()

    def _count_bad_rows(self, feed: Feed, rows: pl.DataFrame, profile: FeedProfile) -> None:
        tests = {
            expectation.name: re.sub(
                r"\$(\w+)", lambda name: str(self._constants[name[1]]), expectation.bad_row
            )
            for expectation in of_suite(feed.name)
            if expectation.bad_row
        }
        if not tests:
            return
        words = set(re.findall(r"\w+", " ".join(tests.values())))
        needed = rows.select(name for name in rows.columns if name in words).with_row_index("position")
        with _database().cursor() as cursor:
            cursor.register("batch", needed.to_arrow(compat_level=pl.CompatLevel.newest()))
            counting = ", ".join(f"count_if({test})" for test in tests.values())
            # A filter stops at the first condition that settles a row, which a count does not.
            any_broken = " OR ".join(f"({test})" for test in tests.values())
            (counts,) = cursor.execute(f"SELECT {counting} FROM batch WHERE {any_broken}").fetchall()
            for (name, test), count in zip(tests.items(), counts, strict=True):
                samples: tuple[str, ...] = ()
                if count and len(profile.bad_rows[name].samples) < SAMPLES:
                    first = cursor.execute(
                        f"SELECT position FROM batch WHERE {test} LIMIT {SAMPLES}"
                    ).fetchall()
                    samples = Tally.of_rows(rows[[position for (position,) in first]], feed.loaded).samples
                profile.bad_rows[name] += Tally(count or 0, samples)

    def _note_times(self, feed: str, rows: pl.DataFrame, profile: FeedProfile) -> None:
        since_midnight = rows["ts"].to_numpy() - self.day_start
        today = (since_midnight >= 0) & (since_midnight < DAY)
        profile.fractions = profile.fractions or bool((since_midnight % SECOND).any())
        counted = today
        if feed == "orders":
            counted = today & ((rows["event"] == "fill") | (rows["event"] == "auction_fill")).to_numpy()
        for venue, own in _by_venue(rows):
            if (times := since_midnight[today & own]).size:
                first, last = self.day_start + int(times.min()), self.day_start + int(times.max())
                known = profile.spans.get(venue, (first, last))
                profile.spans[venue] = (min(known[0], first), max(known[1], last))
                seconds = (times if counted is today else since_midnight[counted & own]) // SECOND
                profile.per_second[venue] = profile.seconds_of(venue) + np.bincount(seconds, None, _SECONDS)
        if feed in _OPENING_ROWS:
            ts = pl.col("ts")
            profile.openings.append(
                rows.lazy()
                .filter(_OPENING_ROWS[feed], ts.is_between(self.open_at, self.day_start + DAY, "left"))
                .group_by("venue", "root", second=(ts - self.day_start) // SECOND)
                .agg(series=pl.col("symbol").n_unique(), first=ts.min(), last=ts.max())
                .collect()
            )


def _by_venue(rows: pl.DataFrame) -> list[tuple[str | None, NDArray[np.bool_]]]:
    """Which rows are each venue's. A feed with no venue is all under None."""
    if "venue" not in rows.columns:
        return [(None, np.ones(rows.height, np.bool_))]
    return [(venue, (rows["venue"] == venue).fill_null(False).to_numpy()) for venue in OPTION_VENUES]


@cache
def _database() -> duckdb.DuckDBPyConnection:
    """Kept outside the profiler, which travels between worker processes."""
    return duckdb.connect(config={"autoinstall_known_extensions": False, "threads": 1})


def _note_file(name: str, rows: pl.DataFrame, profile: FeedProfile) -> None:
    file = profile.files.setdefault(name, FileProfile())
    head = rows.head(max(_HEAD_ROWS - file.rows, 0)).drop("file", "line")
    sums = [head.hash_rows(), *(rows[column] for column in rows.columns if column == "ts")]
    file.digest = (file.digest + sum(int(values.to_numpy().sum()) for values in sums)) % 2**64
    file.rows += rows.height
    if "event" in rows.columns and sum(map(len, file.auction_fills)) < _HEAD_ROWS:
        file.auction_fills.append(
            rows.lazy().filter(_OPENING_ROWS["orders"]).select(_FILL).collect().hash_rows()
        )
