"""Of the feeds that run to billions of rows, the few that bear on each opening."""

from bisect import bisect_right

import polars as pl

from firstprint.evidence.document import Row
from firstprint.evidence.groups import Groups
from firstprint.evidence.opening.record import VenueDay
from firstprint.evidence.stored import StoredRun
from firstprint.market.clock import NEVER
from firstprint.market.feeds import Feed

_FIRST_QUOTES, _LAST_TICKS = 4, 2
_ts, _at, _opened_at = pl.col("ts"), pl.col("at"), pl.col("opened_at")


def telling_quotes(
    openings: pl.DataFrame, quotes: pl.DataFrame, leftovers: pl.DataFrame, venue: VenueDay
) -> pl.DataFrame:
    """By `opening`: those in force around T and at each milestone, and the first of the day and of a halt."""

    def in_force(start: pl.Expr, end: pl.Expr) -> pl.Expr:
        return (_at <= end) & (pl.col("until") > start)

    lag, lead = venue.settings.nbbo_lag, venue.clock.lead
    # Release 1.0.0 kept no quote for a re-opening's milestones.
    has_milestones = (pl.col("sequence") == 0) | (venue.measured is not None)
    milestones, halted_at = ("trigger_at", "ready_at", "lifted_at", "halted_at"), pl.col("halted_at")
    last = pl.max_horizontal(_opened_at + max(lag, lead), pl.col("leftovers_end") + lead)
    in_halt = _at.is_between(halted_at, _opened_at.fill_null(NEVER))
    wanted = pl.any_horizontal(
        *(has_milestones & in_force(pl.col(name), pl.col(name)) for name in milestones),
        has_milestones & in_halt & (in_halt.cum_sum().over("opening") <= _FIRST_QUOTES),
        in_force((_opened_at - lag).fill_null(NEVER - 1), last.fill_null(NEVER)),
        _at.is_between(_opened_at - lag, last),  # also those that another of their stamp replaced
        (pl.col("nbbo_at").is_null() | venue.text.quotes_stand_in) & (pl.col("number") < _FIRST_QUOTES),
    )
    ends = leftovers.group_by("symbol", "sequence").agg(leftovers_end=_ts.max())
    instants = openings.select("opening", "symbol", "sequence", "opened_at", "nbbo_at", *milestones)
    return (
        quotes.lazy()
        .sort("symbol", "ts", maintain_order=True)
        .with_columns(at=_ts - venue.clock.offset)
        .with_columns(
            until=_at.shift(-1).over("symbol").fill_null(NEVER), number=pl.int_range(pl.len()).over("symbol")
        )
        .join(instants.join(ends, ["symbol", "sequence"], "left").lazy(), on="symbol", maintain_order="left")
        .filter(wanted)
        .select("opening", *quotes.columns)
        .collect()
    )


class StockTicks:
    """One feed's ticks for the underlyings of some classes, from their primary markets."""

    def __init__(self, run: StoredRun, feed: Feed, classes: pl.DataFrame, until: int) -> None:
        market = pl.col("market")
        rows = run.rows_of(feed.loaded, classes["underlying"].drop_nulls()).filter(
            _ts <= until, market.is_null() | market.is_in(classes["primary_market"].implode())
        )
        self._ticks = Groups(rows.collect().sort("ts", maintain_order=True), "symbol", "market")

    def leading_to(self, opening: Row, primary: str | None) -> list[Row]:
        """The last ticks up to the trigger and, if it came late or never, those up to T."""
        if primary is None:
            return []
        trigger, opened = opening["trigger_at"], opening["opened_at"]
        too_soon = opened is not None and (trigger is None or opened < trigger)
        instants = [instant for instant in (trigger, opened if too_soon else None) if instant is not None]
        found: list[Row] = []
        for market in (primary, None):
            ticks = self._ticks.frame(opening["underlying"], market)
            stamps = ticks["ts"].to_numpy()
            ends = (bisect_right(stamps, instant) for instant in instants or [NEVER])
            places = {place for end in ends for place in range(max(end - _LAST_TICKS, 0), end)}
            found += [ticks.row(place, named=True) for place in sorted(places)]
        return found
