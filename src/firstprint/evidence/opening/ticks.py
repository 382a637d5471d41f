"""Of the feeds that run to billions of rows, the few that bear on each opening."""

from bisect import bisect_right

import polars as pl

from firstprint.evidence.document import Row
from firstprint.evidence.groups import Groups
from firstprint.evidence.stored import StoredRun
from firstprint.market.clock import NEVER
from firstprint.market.feeds import Feed
from firstprint.settings.judging import JudgingSettings

_FIRST_QUOTES, _LAST_TICKS = 4, 2
_ts, _opened_at = pl.col("ts"), pl.col("opened_at")


def telling_quotes(
    openings: pl.DataFrame, quotes: pl.DataFrame, settings: JudgingSettings, *, from_the_first: bool
) -> pl.DataFrame:
    """By `opening`: those in force within nbbo_lag of T, at the trigger and when ready, and the first few."""

    def in_force(start: pl.Expr, end: pl.Expr) -> pl.Expr:
        return (_ts <= end) & (pl.col("until") > start)

    lag, first_opening = settings.nbbo_lag, pl.col("sequence") == 0
    wanted = pl.any_horizontal(
        *(first_opening & in_force(pl.col(name), pl.col(name)) for name in ("trigger_at", "ready_at")),
        in_force((_opened_at - lag).fill_null(NEVER - 1), (_opened_at + lag).fill_null(NEVER)),
        (pl.col("nbbo_at").is_null() | from_the_first) & (pl.col("number") < _FIRST_QUOTES),
    )
    instants = ("sequence", "opened_at", "trigger_at", "ready_at", "nbbo_at")
    return (
        quotes.lazy()
        .sort("symbol", "ts", maintain_order=True)
        .with_columns(
            until=_ts.shift(-1).over("symbol").fill_null(NEVER), number=pl.int_range(pl.len()).over("symbol")
        )
        .join(openings.lazy().select("opening", "symbol", *instants), on="symbol", maintain_order="left")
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
