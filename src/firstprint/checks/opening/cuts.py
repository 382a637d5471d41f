"""The books that an engine may have frozen for its auction: cuts of the order log around T."""

from collections.abc import Iterator

import polars as pl

from firstprint.checks.opening.books import books_from, lasting_states
from firstprint.checks.opening.texts.base import Text
from firstprint.market.clock import NEVER

# The books of a busy series' many cuts are built about so many orders at a time.
_ORDERS_AT_ONCE = 500_000

_ts, _event, _cut, _opened_at = pl.col("ts"), pl.col("event"), pl.col("cut"), pl.col("opened_at")
_ORDER = ("origin", "order_id")


def events_by_cut(events: pl.DataFrame, openings: pl.DataFrame) -> pl.DataFrame:
    """The events that a cut may hold, in order, with their `origin` opening and the first such `cut`.

    Cut 0 is the book at T. No cut holds what the opening itself caused.
    """
    instants = openings.select("series", "opened_at", origin="opening")
    at_t = _ts == _opened_at
    has_traded = (at_t & _event.is_in(["fill", "auction_fill"])).cum_sum().over("origin") > 0
    tif = pl.when(_event == "new").then(pl.col("tif").fill_null("day")).when(_event == "replace").then("tif")
    reason = pl.col("reason")
    by_the_opening = (
        pl.when(reason.is_null())
        .then(tif.forward_fill().over(_ORDER) == "opg")
        .otherwise(reason.is_in(["expired", "protection", "system"]))
    )
    return (
        events.filter(pl.col("series").is_in(instants["series"].implode()), _event != "bust")
        .join(instants, on="series", maintain_order="left")
        .filter(_ts <= _opened_at)
        .sort("origin", "ts", maintain_order=True)
        .filter(~has_traded, ~(at_t & (_event == "cancel") & by_the_opening.fill_null(False)))
        .with_columns(cut=(pl.int_range(1, pl.len() + 1) - (~at_t).sum()).over("origin"))
    )


def _with_events_near(events: pl.DataFrame, openings: pl.DataFrame, lag: int) -> pl.DataFrame:
    changes = events.select("series", "ts").filter(events["event"] != "auction_fill")
    near = changes.join(openings.select("series", "opening", "opened_at"), on="series").filter(
        _ts.is_between(_opened_at - lag, _opened_at)
    )
    return openings.filter(pl.col("opening").is_in(near["opening"].implode()))


def cut_books(
    events: pl.DataFrame, openings: pl.DataFrame, lag: int, text: Text, *, with_book_at_t: bool
) -> Iterator[tuple[pl.DataFrame, pl.DataFrame]]:
    """Some cuts at a time, as `opening`, `origin` and `cut`, and their books by that new `opening`."""
    if not with_book_at_t:
        openings = _with_events_near(events, openings, lag) if lag else openings.clear()
    if openings.is_empty():
        return
    log = events_by_cut(events, openings)
    cuts = log.filter(_ts >= _opened_at - lag, lag > 0).select(
        "origin", cut=pl.when(_cut > 0).then(_cut).otherwise(_cut - 1)
    )
    if with_book_at_t:
        cuts = pl.concat([cuts, openings.select(origin="opening", cut=pl.lit(0, pl.Int64))])
    if cuts.is_empty():
        return
    # Cuts stand in for times, and each opening for a series of its own.
    earlier = openings.select("previous_opened_at", origin="opening")
    since = log.join(earlier, on="origin").filter(_ts >= pl.col("previous_opened_at").fill_null(-NEVER))
    cuts = (
        cuts.join(since.group_by("origin").agg(previous_opened_at=_cut.min()), on="origin", how="left")
        .with_columns(pl.col("previous_opened_at").fill_null(NEVER), series="origin", opened_at=_cut + 1)
        .sort("origin", "cut")
    )
    states = lasting_states(log.with_columns(series="origin", ts=_cut).select(events.columns), cuts)
    sizes = cuts.join(states.group_by("series").len(), on="series", how="left", maintain_order="left")["len"]
    for some in cuts.with_columns(
        batch=sizes.fill_null(1).cast(pl.Int64).cum_sum() // _ORDERS_AT_ONCE
    ).partition_by("batch"):
        numbered = some.with_row_index("opening")
        yield numbered.select("opening", "origin", "cut"), books_from(states, numbered, text)
