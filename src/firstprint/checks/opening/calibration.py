"""Measures what only a venue's whole day can tell: its clock against OPRA's, and its habits.

A sample of the openings stands for a large day. It is chosen by class and symbol, so shards do not change it.
"""

from zlib import crc32

import numpy as np
import polars as pl
from numpy.typing import NDArray

from firstprint.auction.asof import in_force_during, in_force_rows
from firstprint.checks.clocks import VenueClock, lead, possible_offsets
from firstprint.checks.exceptions import raises_any
from firstprint.checks.opening.gathering import ORDER_COLUMNS, QUOTE_COLUMNS, Gathered, gather
from firstprint.checks.opening.market_codes import MARKET_CODES
from firstprint.checks.opening.readings import WAITS_FOR_WIDTH
from firstprint.checks.opening.retries import OPENS_CROSSED_WIDE
from firstprint.checks.opening.tables import CLOCKS, VENUE_HABITS
from firstprint.checks.opening.timeline import on_venue
from firstprint.checks.rule import Context, Frames, Inputs
from firstprint.market.clock import MILLISECOND, NEVER
from firstprint.settings.judging import JudgingSettings

_CLASSES_SAMPLED, _SERIES_SAMPLED = 64, 250  # of a venue, and of a class
# One or two classes that fit better under a shift may be a stale engine, which is what we look for.
_FEWEST_CLASSES = 3
# So many openings that no shift improves on show that the clocks agree.
_FEWEST_OPENINGS = 100
# A shift beyond clock_skew is worth a warning if it fits this share of the openings more.
_CLEARLY_BETTER = 0.05
# So many openings whose leftovers trade at once show a habit.
_OFTEN = 20

_FITS = {
    **dict.fromkeys(("venue", "root"), pl.String),
    **dict.fromkeys(("start", "end"), pl.Int64),
    **dict.fromkeys(("fits", "opens_wide", "waits", "worked"), pl.Boolean),
}
_opened_at = pl.col("opened_at")


def sample_openings(inputs: Inputs, timelines: Frames, context: Context) -> Frames:
    """`fits` has each span of shifts in which an opening sees one NBBO, and `venues` a row for each venue."""
    fits, venues = [], []
    for venue, timeline in timelines.items():
        venues.append({"venue": venue, "log_goes_on": _log_goes_on(inputs, timeline, venue)})
        if (chosen := _sample(timeline, context.coverage.roots.get(venue, frozenset()))).height:
            centre = sum(possible_offsets(context.settings)) // 2
            gathered = gather(_rows_of(inputs, chosen), chosen, venue, context, VenueClock(centre, 0))
            fits.append(_fits_by_shift(gathered))
    frames = {"fits": fits, "venues": [pl.DataFrame(venues)] if venues else []}
    return {name: pl.concat(parts) for name, parts in frames.items() if parts}


def _log_goes_on(inputs: Inputs, timeline: pl.DataFrame, venue: str) -> bool:
    if timeline["fills_later"].any():
        return True
    cancels = (
        on_venue(inputs, "orders", venue)
        .filter(pl.col("event") == "cancel")
        .group_by("symbol")
        .agg(pl.max("ts"))
    )
    later = cancels.join(timeline.lazy().select("symbol", "opened_at"), on="symbol").filter(
        pl.col("ts") > _opened_at
    )
    return later.head(1).collect().height > 0


def _sample(timeline: pl.DataFrame, roots: frozenset[str]) -> pl.DataFrame:
    classes = sorted(roots, key=lambda root: (crc32(root.encode()), root))[:_CLASSES_SAMPLED]
    series = pl.col("series")
    stride = (series.n_unique().over("root") - 1) // _SERIES_SAMPLED + 1
    chosen = timeline.filter(pl.col("root").is_in(classes)).filter(
        (series - series.min().over("root")) % stride == 0
    )
    return chosen.with_columns(series=series.rle_id())


def _rows_of(inputs: Inputs, chosen: pl.DataFrame) -> Inputs:
    in_classes = pl.col("root").is_in(chosen["root"].unique().to_list())  # which spares whole row groups
    wanted = (in_classes, pl.col("symbol").is_in(chosen["symbol"].implode()))
    return {
        "orders": inputs["orders"].filter(*wanted).select(ORDER_COLUMNS),
        "opra_quotes": inputs["opra_quotes"].filter(*wanted).select(QUOTE_COLUMNS),
        "opra_trades": inputs["opra_trades"].filter(*wanted),
        "rejected_rows": inputs["rejected_rows"],
    }


def _fits_by_shift(gathered: Gathered) -> pl.DataFrame:
    """Shifts are from the offset that `gathered` has. `start` is included, and `end` is not."""
    settings, series = gathered.settings, pl.col("series")
    reach = settings.clock_skew + settings.nbbo_lag if settings.clock_offset == "auto" else 0
    openings = gathered.openings.filter("checks_market")
    quotes = in_force_rows(gathered.quotes, "series")
    # Before its first quote a series has an NBBO too: none.
    unquoted = quotes.unique("series", keep="first").select(series, ts=pl.lit(-NEVER), sampled="sampled")
    quotes = pl.concat([unquoted, quotes], how="diagonal").sort("series", "ts")
    quotes = quotes.with_columns(until=pl.when(series == series.shift(-1)).then(pl.col("ts").shift(-1)))
    spans = in_force_during(openings, quotes, "series", _opened_at - reach, _opened_at + reach)
    seen = quotes.select("until", nbbo_at="ts", nbbo_bid="bid", nbbo_ask="ask")[spans["index"]]
    at_once = (
        pl.col("ts")
        <= gathered.openings["opened_at"].gather(gathered.in_grace["opening"]) + settings.nbbo_lag
    )
    worked = gathered.in_grace.filter(at_once, event="fill").join(
        gathered.book, ["opening", "order_id", "side"], "semi"
    )
    return gathered.auctions.expect(spans.with_columns(seen), settings).select(
        "venue",
        "root",
        start=(pl.col("nbbo_at") - _opened_at).clip(lower_bound=-reach),
        end=(pl.col("until") - _opened_at).fill_null(NEVER).clip(upper_bound=reach + 1),
        fits=~raises_any(MARKET_CODES) & ~OPENS_CROSSED_WIDE,
        opens_wide=OPENS_CROSSED_WIDE & ~raises_any(MARKET_CODES),
        waits=WAITS_FOR_WIDTH,
        worked=pl.col("opening").is_in(worked["opening"].implode()),
    )


def measure_venues(samples: Frames, context: Context) -> Frames:
    if "venues" not in samples:
        return {}
    clocks, habits = [], []
    spans = samples.get("fits", pl.DataFrame(schema=_FITS))
    for venue, goes_on in samples["venues"].group_by("venue").agg(pl.any("log_goes_on")).sort("venue").rows():
        own = spans.filter(venue=venue)
        shift, clock = _clock(own, spans.filter(pl.col("venue") != venue), context.settings)
        seen = _at(own, shift)
        clocks.append({"venue": venue, **clock})
        opens_wide, at_once = seen["opens_wide"].sum() > seen["waits"].sum(), seen["worked"].sum() >= _OFTEN
        habits.append((venue, opens_wide, at_once, goes_on))
    return {
        CLOCKS.name: pl.DataFrame(clocks, CLOCKS.schema),
        VENUE_HABITS.name: pl.DataFrame(habits, VENUE_HABITS.schema, orient="row"),
    }


def _at(spans: pl.DataFrame, shift: int) -> pl.DataFrame:
    """One row for each opening."""
    return spans.filter(pl.col("start") <= shift, shift < pl.col("end"))


def _clock(
    spans: pl.DataFrame, others: pl.DataFrame, settings: JudgingSettings
) -> tuple[int, dict[str, object]]:
    """The shift that is applied to the sample, and the row of `clocks`."""
    unshifted = _at(spans, 0)
    openings, classes = unshifted.height, unshifted["root"].n_unique()
    shift, at_edge, source = 0, False, "set"
    if settings.clock_offset == "auto":
        shift, gain_beyond = _best_shift(spans, settings.clock_skew)
        if not shift:
            # OPRA's clock is the same for both venues, so the other's classes can bear out this one's.
            borrowed, _ = _best_shift(others, settings.clock_skew)
            shift = borrowed if _at(spans, borrowed)["fits"].sum() > unshifted["fits"].sum() else 0
        beyond = gain_beyond >= max(_CLEARLY_BETTER * openings, 1)
        at_edge = bool(beyond or (shift and abs(shift) * 20 >= settings.clock_skew * 19))
        is_measured = shift != 0 or (classes >= _FEWEST_CLASSES and openings >= _FEWEST_OPENINGS)
        source = "measured" if is_measured else "too_few"
    return shift, {
        "offset_ms": shift if settings.clock_offset == "auto" else settings.clock_offset,
        "lead_ms": lead(settings, offset_known=source != "too_few"),
        "source": source,
        "openings": openings,
        "classes": classes,
        "fit_at_zero": None if source == "set" else unshifted["fits"].sum(),
        "fit_at_offset": _at(spans, shift)["fits"].sum(),
        "at_edge": at_edge,
    }


def _best_shift(spans: pl.DataFrame, skew: int) -> tuple[int, int]:
    """The best within `skew`, and how many more openings the best beyond it would fit."""
    shifts, gains = _gains(spans.filter("fits"), skew)
    best = np.argmax(np.where(np.abs(shifts) <= skew, gains, -1))
    return int(shifts[best]), int(gains.max() - gains[best])


def _gains(fits: pl.DataFrame, skew: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Each shift worth trying, the smallest first, and how many more openings fit under it than under 0.

    A gain that too few classes share counts as none.
    """
    starts, ends = fits["start"].to_numpy(), fits["end"].to_numpy()
    edges = np.concatenate([starts, ends[ends < ends.max(initial=0)]])
    # On millisecond clocks, the last shift before a quote is a millisecond before it.
    tick = np.gcd.reduce(edges[np.abs(edges) <= skew], initial=MILLISECOND)
    shifts = np.unique(np.concatenate([[0], starts[starts > 0], ends[ends <= 0] - tick]))
    shifts = shifts[np.argsort(np.abs(shifts), kind="stable")]
    gains, gaining = np.zeros((2, len(shifts)), np.int64)
    for of_class in fits.partition_by("root"):
        begun, ended = (
            np.sort(of_class[edge].to_numpy()).searchsorted(shifts, "right") for edge in ("start", "end")
        )
        gain = begun - ended - (begun[0] - ended[0])
        gains += gain
        gaining += gain > 0
    return shifts, np.where(gaining >= _FEWEST_CLASSES, gains, 0)
