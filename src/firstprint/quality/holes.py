"""Silent holes: a feed that looks sound alone, but lacks what the other feeds show to have happened."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain

import polars as pl

from firstprint.market.clock import MINUTE, SECOND, format_time
from firstprint.market.feeds import INDEX, VENUE
from firstprint.quality.profile import FeedProfile, InputProfiler
from firstprint.quality.silences import Silence, silences
from firstprint.quality.tally import Tally

_ALL = ("status", "orders", "opra_trades")
# For each feed, the feeds whose openings it must have started by, and must last until. A series can
# open on a quote without an order or a print, so only a trade proves that those two should go on.
_WITNESSES = {
    "status": (("orders", "opra_trades"), ("orders", "opra_trades")),
    "orders": (("status", "opra_trades"), ("opra_trades",)),
    "opra_trades": (("orders",), ("orders",)),
    "opra_quotes": (_ALL, _ALL),
    "underlying_quotes": (_ALL, _ALL),
    "underlying_trades": (_ALL, _ALL),
}
_MARGIN = 5 * SECOND
_MANY_OPENINGS = 50
_QUIET_MARKET = 5 * MINUTE  # quotes stay in force, so these feeds may rightly end before an opening does

# The open's burst is the rows from 09:29 to 09:40, against those from 09:10 to 09:21.
_BURST_MINUTE, _LULL_MINUTE, _WINDOW = 9 * 60 + 29, 9 * 60 + 10, 11
_CERTAIN_BURST, _CLEAR_BURST, _NO_BURST = 100, 10, 2
_UTC_HOURS = (4, 5)
_NO_OPENINGS = pl.DataFrame(
    schema={"venue": VENUE.dtype, "root": pl.String()}
    | dict.fromkeys(("second", "series", "first", "last"), pl.Int64())
)


def measure_holes(profiler: InputProfiler) -> dict[str, Tally]:
    found = dict(_missing_classes(profiler))
    margin = max(_MARGIN, profiler.settings.print_lag + profiler.settings.clock_skew)
    shown_by = {feeds: _by_second(profiler, feeds) for feeds in set(chain(*_WITNESSES.values()))}
    for name, (starts, stops) in _WITNESSES.items():
        feed = profiler.feeds.get(name)
        if feed is None or feed.partial:
            continue
        late = _one_per_class(
            (root, f"{venue} {root} opened at {format_time(first)}; {name} starts at {format_time(span[0])}")
            for venue, root, first, _, span in _against(feed, _by_class(shown_by[starts]))
            if span[0] > _latest_start(name, first, profiler.open_at, margin)
        )
        early = _one_per_class(
            (root, f"{venue} {root} opened at {format_time(last)}; {name} stops at {format_time(span[1])}")
            for venue, root, _, last, span in _against(feed, _by_class(shown_by[stops]))
            if span[1] < last - (margin if name in _ALL else _QUIET_MARKET)
        )
        # A stock may rightly go minutes without a tick.
        if not name.startswith("underlying"):
            silent = silences(profiler, name, shown_by[starts], margin)
            late, early = _widened(late, name, silent, "start"), _widened(early, name, silent, "end")
            found[f"{name}.never_falls_silent"] = _widened(Tally(), name, silent, "middle")
        found[f"{name}.starts_by_the_open"] = late
        found[f"{name}.clock_is_new_york"] = _clock_offset(feed, starts_late=late.count > 0)
        found[f"{name}.lasts_through_the_openings"] = early
    return found


def _widened(known: Tally, feed: str, silent: list[Silence], place: str) -> Tally:
    """Many series prove a hole even in few classes, but not in one, whose own engine may have failed."""
    here = [silence for silence in silent if silence.place == place]
    unseen = _one_per_class(
        (root, f"{each.venue} {root} opened in {each.span}, when {feed} has no row")
        for each in here
        for root in each.roots
    )
    conclusive = any(len(each.roots) > 1 and each.openings >= _MANY_OPENINGS for each in here)
    return replace(known if known.count >= unseen.count else unseen, conclusive=conclusive)


def _latest_start(feed: str, opening: int, open_at: int, margin: int) -> int:
    if feed == "orders":  # the book builds up before the bell
        return max(opening - MINUTE, open_at - 1)
    return opening if feed.endswith("_quotes") else opening + margin


def _by_second(profiler: InputProfiler, witnesses: Iterable[str]) -> pl.DataFrame:
    """Each class's openings on each venue in each second, from 09:30 on, as these feeds show them."""
    seen = [
        # One feed's batches add up. Two feeds show the same openings.
        _merged(profiler.feeds[name].openings, pl.sum("series"))
        for name in witnesses
        if name in profiler.feeds
    ]
    return _merged(seen, pl.max("series")).sort("root", "venue", "second")


def _merged(frames: list[pl.DataFrame], series: pl.Expr) -> pl.DataFrame:
    rows = pl.concat([_NO_OPENINGS, *frames], how="vertical_relaxed")
    return rows.group_by("venue", "root", "second").agg(series, pl.min("first"), pl.max("last"))


def _by_class(by_second: pl.DataFrame) -> list[tuple[str, str, int, int]]:
    """Each class's first and last opening on each venue."""
    classes = by_second.group_by("venue", "root", maintain_order=True)
    return classes.agg(pl.min("first"), pl.max("last")).rows()


def _against(
    feed: FeedProfile, openings: list[tuple[str, str, int, int]]
) -> Iterator[tuple[str, str, int, int, tuple[int, int]]]:
    """Each opening with the feed's span on its venue. A venue that the feed lacks wholly is a gap."""
    for venue, root, first, last in openings:
        if span := feed.spans.get(venue) or feed.spans.get(None):
            yield venue, root, first, last, span


def _one_per_class(cases: Iterable[tuple[str, str]]) -> Tally:
    return Tally.of(dict(cases).values())


def _clock_offset(feed: FeedProfile, *, starts_late: bool) -> Tally:
    def burst(hours: int) -> float:
        during, before = (
            sum(
                int(rows[60 * (start + 60 * hours) :][: 60 * _WINDOW].sum())
                for rows in feed.per_second.values()
            )
            for start in (_BURST_MINUTE, _LULL_MINUTE)
        )
        return (during + 1) / (before + 1)

    hours = max(range(-9, 15), key=burst)
    # A feed too small for a burst still gives itself away if it misses the open and shows one in UTC.
    in_utc = starts_late and hours in _UTC_HOURS and burst(hours) >= _NO_BURST
    if burst(0) >= _NO_BURST or not (in_utc or burst(hours) >= _CLEAR_BURST):
        return Tally()
    direction = "ahead of" if hours > 0 else "behind"
    sample = (
        f"{next(iter(feed.files))}: the open shows at {9 + hours:02}:30, {abs(hours)} h {direction} New York"
    )
    conclusive = starts_late or burst(hours) >= _CERTAIN_BURST
    return Tally(len({name for _, name in feed.subjects}), (sample,), conclusive)


def _missing_classes(profiler: InputProfiler) -> Iterator[tuple[str, Tally]]:
    feeds = profiler.feeds

    def seen(*names: str) -> set[tuple[str | None, str]]:
        return {subject for name in names if name in feeds for subject in feeds[name].subjects}

    def opened(name: str) -> set[tuple[str | None, str]]:
        return {(venue, root) for venue, root, _, _ in _by_class(_by_second(profiler, [name]))}

    active = seen("listings", *_ALL)
    roots = {root for _, root in active}
    classes = profiler.rows_of("classes")
    stocks = classes.filter(pl.col("primary_market") != INDEX, pl.col("root").is_in(roots))
    by_venue = {
        "listings": active,
        "status": active,
        "orders": opened("status") | seen("opra_trades"),
        "opra_trades": opened("orders"),
    }
    missing = {
        name: {f"{venue} {root}" for venue, root in due - seen(name)} for name, due in by_venue.items()
    }
    missing["classes"] = roots - set(classes["root"])
    missing["opra_quotes"] = roots - profiler.roots("opra_quotes")
    for name in ("underlying_quotes", "underlying_trades"):
        present = seen(name)
        missing[name] = {
            stock if stock == root else f"{stock} for {root}"
            for root, stock in stocks.select("root", "underlying").rows()
            if (None, stock) not in present
        }
    for name, cases in missing.items():
        if name in feeds and not feeds[name].partial:
            yield f"{name}.has_every_class", Tally.of(sorted(cases))
