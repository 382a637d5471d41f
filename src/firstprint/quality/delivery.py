"""Whether the day's delivery holds what judging needs, once, and in the usual amount."""

from collections.abc import Iterator

import polars as pl

from firstprint.market.feeds import CROSSES, CROWD, FEEDS, PEG_FILLS, Subject
from firstprint.quality.profile import InputProfiler
from firstprint.quality.tally import Tally

_OPENING_SUBJECTS = {"listings", "status", "orders", "opra_trades"}
_FEEDS_USED = {
    "openings": (*sorted(_OPENING_SUBJECTS), "classes", "underlying_quotes", "underlying_trades"),
    "crosses": ("opra_quotes", "orders", "crowd"),
    "peg_fills": ("equity_quotes", "median_spreads"),
}
# Counts of these swing too widely from day to day to show a hole.
_ERRATIC = {"notices", "crosses", "crowd", "peg_fills"}
_FEWEST_DAYS = 2
_FEWEST_ROWS = 100
_FEWEST_FILLS, _NEARLY_ALL = 20, 0.9
_MANY_CLASSES = 10  # a few classes may open without one order, but a market does not


def _has_openings(profiler: InputProfiler) -> bool:
    """Orders and listings beside crosses or pegged fills may be there only to serve those."""
    feeds = profiler.feeds
    if feeds.keys() & {"crosses", "peg_fills"}:
        return "status" in feeds or any(feed.opening_venues for feed in feeds.values())
    return bool(feeds.keys() & _OPENING_SUBJECTS)


def measure_delivery(profiler: InputProfiler, files: pl.DataFrame, history: pl.DataFrame) -> dict[str, Tally]:
    feeds = profiler.feeds
    openings = _has_openings(profiler)
    rules = [rule for rule in _FEEDS_USED if rule in feeds or (rule == "openings" and openings)]
    read = dict(files.drop_nulls("feed").group_by("feed").agg(pl.col("rows_read").sum()).rows())
    required = ["opra_quotes"] if openings else []
    if openings and read.get("orders") == 0 and len(profiler.roots("opra_quotes")) >= _MANY_CLASSES:
        required.append("orders")
    used = {feed for rule in rules for feed in _FEEDS_USED[rule]}
    if "crowd" in read:  # with no rows, it says that the crowd was silent
        used.discard("crowd")

    def lacking(names: list[str]) -> Tally:
        cases = [f"{name} (no usable row)" if name in read else name for name in names if name not in feeds]
        return Tally(len(cases), tuple(cases))

    found = f"The feeds with rows are: {', '.join(sorted(feeds)) or 'none'}."
    return {
        "day.has_something_to_judge": Tally.of([] if rules else [found]),
        "day.required_feeds_have_rows": lacking(required),
        "day.feeds_are_present": lacking(sorted(used - set(required))),
        "day.feeds_reach_the_day": Tally.of(_stale_feeds(profiler)),
        "day.no_file_is_delivered_twice": Tally.of(
            [*_repeated_files(profiler), *_overlapping_orders(profiler)]
        ),
        "day.no_file_repeats_itself": Tally.of(_doubled_orders(profiler)),
        "day.times_have_fractions": Tally.of(
            name
            for name in sorted(feeds)
            if feeds[name].whole_seconds and FEEDS[name].subject is not Subject.REFERENCE
        ),
        "day.halts_are_known": Tally.of(_venues_without_status(profiler)),
        **_unusual_counts(read, history, profiler.settings.row_count_factor),
        **_broken_ids(profiler),
    }


def _stale_feeds(profiler: InputProfiler) -> Iterator[str]:
    """Rows from the evening before, and carried orders, pass one by one. A whole feed of them does not."""
    for name, feed in profiler.feeds.items():
        if "ts" not in FEEDS[name].schema or feed.spans or feed.bad_rows[f"{name}.rows_are_of_the_day"].count:
            continue
        if name != "orders" or feed.bad_rows["orders.carried_orders_are_gtc"].count:
            yield f"{name}: every row of {', '.join(list(feed.files)[:3])} is from before the day"


def _venues_without_status(profiler: InputProfiler) -> list[str]:
    opened = {venue for feed in profiler.feeds.values() for venue in feed.opening_venues}
    return sorted(opened - set(profiler.feeds["status"].spans if "status" in profiler.feeds else ()))


def _repeated_files(profiler: InputProfiler) -> Iterator[str]:
    for name, feed in profiler.feeds.items():
        if FEEDS[name].subject is Subject.REFERENCE:  # saying the same thing twice changes nothing
            continue
        seen: dict[tuple[int, int], str] = {}
        for file_name, file in feed.files.items():
            if (original := seen.setdefault((file.rows, file.digest), file_name)) != file_name:
                yield f"{file_name} holds the same {name} rows as {original}"


def _overlapping_orders(profiler: InputProfiler) -> Iterator[str]:
    """A few identical fills may fall on both sides of a cut. Nearly all of a file's do not."""
    files = profiler.feeds["orders"].files if "orders" in profiler.feeds else {}
    if len(files) < 2:
        return
    fills = pl.concat(
        pl.concat(file.auction_fills).unique().to_frame("fill").with_columns(file=pl.lit(name), of=pl.len())
        for name, file in files.items()
    )
    shared = (
        fills.join(fills.unique("fill", keep="first"), "fill", suffix="_first")
        .filter(pl.col("file") != pl.col("file_first"))
        .group_by("file", "file_first", fewer=pl.min_horizontal("of", "of_first"))
        .len()
        .filter(pl.col("len") >= _FEWEST_FILLS, pl.col("len") >= _NEARLY_ALL * pl.col("fewer"))
    )
    for name, original, _, count in shared.sort("file", "file_first").rows():
        if (files[name].rows, files[name].digest) != (files[original].rows, files[original].digest):
            yield f"{name} repeats {count:,} auction fills of {original}"


def _doubled_orders(profiler: InputProfiler) -> Iterator[str]:
    for name, file in (profiler.feeds["orders"].files if "orders" in profiler.feeds else {}).items():
        copies = pl.concat(file.auction_fills).unique_counts()
        if (copies > 1).sum() >= max(_FEWEST_FILLS, _NEARLY_ALL * len(copies)):
            yield name


def _unusual_counts(read: dict[str, int], history: pl.DataFrame, factor: float) -> dict[str, Tally]:
    usual = history.group_by("feed").agg(pl.col("rows_read").median(), pl.len()).sort("feed")
    compared = [
        (feed, read.get(feed, 0), median, days)
        for feed, median, days in usual.rows()
        if feed not in _ERRATIC and days >= _FEWEST_DAYS and max(median, read.get(feed, 0)) >= _FEWEST_ROWS
    ]
    unusual = Tally.of(
        f"{feed}: {rows:,} rows, against a median of {median:,.0f} over {days} days"
        for feed, rows, median, days in compared
        if not median / factor <= rows <= median * factor
    )
    return {"day.row_counts_are_usual": unusual} if compared else {}


def _broken_ids(profiler: InputProfiler) -> dict[str, Tally]:
    known = profiler.rows_of("crosses")["cross_id"].implode()
    tests = {
        "crosses.ids_are_unique": (CROSSES, pl.col("cross_id").is_duplicated()),
        "peg_fills.ids_are_unique": (PEG_FILLS, pl.struct("symbol", "fill_id").is_duplicated()),
        "crowd.crosses_are_known": (CROWD, ~pl.col("cross_id").is_in(known)),
    }
    return {
        name: Tally.of_rows(profiler.rows_of(feed.name).filter(broken), feed.loaded)
        for name, (feed, broken) in tests.items()
        if feed.name in profiler.feeds
    }
