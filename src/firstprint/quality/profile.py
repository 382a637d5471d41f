"""What the gate remembers of a day's input as it streams past. Its size does not grow with the ticks."""

import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date, time
from functools import cache
from itertools import product

import duckdb
import numpy as np
import polars as pl
from numpy.typing import NDArray

from firstprint.archive.source import Part, SourceFile
from firstprint.archive.unknown import UnknownCodes
from firstprint.market.clock import DAY, HOUR, SECOND, at
from firstprint.market.feeds import FEEDS, Feed
from firstprint.market.numbering import few_distinct
from firstprint.market.prices import DOLLAR
from firstprint.market.venues import OPTION_VENUES
from firstprint.quality.suites import check_names, of_suite
from firstprint.quality.tally import Tally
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


# Says which of some rows are about a series or stock that a check reads.
IsUsed = Callable[[pl.DataFrame], pl.Series]


@dataclass
class FileProfile:
    """Enough of a file to know its rows again under another name or compression."""

    rows: int = 0
    total: int = 0  # of its times, and of the hashes of its first rows unless `head` holds them
    # Of a file that is read in stretches, none of which knows how many rows came before it.
    head: NDArray[np.uint64] = field(default_factory=lambda: np.empty(0, np.uint64))
    auction_fills: list[pl.Series] = field(default_factory=list)  # hashes of the first of them

    @property
    def digest(self) -> int:
        return (self.total + int(self.head.sum())) % 2**64

    @property
    def wants_fills(self) -> bool:
        return sum(map(len, self.auction_fills)) < _HEAD_ROWS

    def absorb(self, later: "FileProfile") -> None:
        self.rows, self.total = self.rows + later.rows, self.total + later.total
        self.head = np.append(self.head, later.head[: _HEAD_ROWS - len(self.head)])
        for fills in later.auction_fills:
            if self.wants_fills:
                self.auction_fills.append(fills)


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

    def note_span(self, venue: str | None, first: int, last: int) -> None:
        known = self.spans.get(venue, (first, last))
        self.spans[venue] = (min(known[0], first), max(known[1], last))

    def absorb(self, later: "FeedProfile") -> None:
        self.rows += later.rows
        for name, tally in later.bad_rows.items():
            self.bad_rows[name] += tally
        self.subjects |= later.subjects
        for venue, span in later.spans.items():
            self.note_span(venue, *span)
            self.per_second[venue] = self.seconds_of(venue) + later.per_second[venue]
        self.openings += later.openings
        self.kept += later.kept
        for name, file in later.files.items():
            self.files.setdefault(name, FileProfile()).absorb(file)
        self.partial, self.fractions = self.partial or later.partial, self.fractions or later.fractions


class InputProfiler:
    def __init__(self, day: date, settings: Settings) -> None:
        check_names(settings)
        self.settings = settings
        self.day_start = at(day)
        self.open_at = at(day, time(9, 30))
        self.feeds: dict[str, FeedProfile] = {}  # only those with rows
        self.unknown_codes = UnknownCodes()
        self.bad_unused_rows = Tally()
        self._constants = {
            "day_start": self.day_start,
            "day_end": self.day_start + DAY,
            "evening_before": self.day_start - 5 * HOUR,
            "max_option_price": 10**6 * DOLLAR,
            "max_stock_price": 10**8 * DOLLAR,
            "max_size": 10**9,
        }

    def absorb(self, later: "InputProfiler") -> None:
        """Take in what another saw of the rows that follow."""
        self.unknown_codes.update(later.unknown_codes)
        self.bad_unused_rows += later.bad_unused_rows
        for name, profile in later.feeds.items():
            self.feeds.setdefault(name, FeedProfile()).absorb(profile)

    def observe(self, part: Part, rows: pl.DataFrame, is_used: IsUsed | None = None) -> None:
        """Take in one batch of a part's rows, before any are filtered out."""
        if rows.is_empty():
            return
        profile = self.feeds.setdefault(part.feed, FeedProfile())
        profile.rows += rows.height
        profile.partial |= part.sampled or part.partial_book
        self._count_bad_rows(FEEDS[part.feed], rows, profile, is_used)
        _note_file(part.file, rows, profile)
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

    def _count_bad_rows(
        self, feed: Feed, rows: pl.DataFrame, profile: FeedProfile, is_used: IsUsed | None
    ) -> None:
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
            each = ", ".join(f'{test} AS "{name}"' for name, test in tests.items())
            any_broken = " OR ".join(f"({test})" for test in tests.values())
            found = cursor.sql(f"SELECT position, {each} FROM batch WHERE {any_broken}").to_arrow_table()
        broken = pl.DataFrame(found)
        bad = rows[broken["position"]]
        if is_used and bad.height:
            used = is_used(bad)
            self.bad_unused_rows += Tally.of_rows(bad.filter(~used), feed.loaded)
            bad, broken = bad.filter(used), broken.filter(used)
        for name in tests:
            profile.bad_rows[name] += Tally.of_rows(bad.filter(broken[name]), feed.loaded)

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
                profile.note_span(venue, first, last)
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


def _note_file(source: SourceFile, rows: pl.DataFrame, profile: FeedProfile) -> None:
    file = profile.files.setdefault(source.name, FileProfile())
    if file.rows < _HEAD_ROWS:
        hashes = rows.head(_HEAD_ROWS - file.rows).drop("file", "line").hash_rows().to_numpy()
        if source.row_groups:
            file.head = np.append(file.head, hashes)
        else:
            file.total += int(hashes.sum())
    if "ts" in rows.columns:
        file.total += int(rows["ts"].to_numpy().sum())
    file.rows += rows.height
    if "event" in rows.columns and file.wants_fills:
        file.auction_fills.append(
            rows.lazy().filter(_OPENING_ROWS["orders"]).select(_FILL).collect().hash_rows()
        )
