"""When each series on a venue opened, halted and re-opened."""

import polars as pl

from firstprint.auction.asof import greatest
from firstprint.checks.rule import Context, Frames, Inputs
from firstprint.market.numbering import Numbering

_ts, _event, _status, _condition = pl.col("ts"), pl.col("event"), pl.col("status"), pl.col("condition")
_STANDS_IN = _condition.is_in(["opening", "reopening"])
_READ = {
    "listings": ("listed_at",),
    "status": ("ts", "status"),
    "orders": ("ts", "event"),
    "opra_trades": ("ts", "condition"),
}


def read_once(inputs: Inputs, feed: str, *columns: str | pl.Expr) -> Inputs:
    """The inputs with one feed in memory, because each venue's filter would otherwise decode all of it."""
    return {**inputs, feed: inputs[feed].select(columns).collect().lazy()}


def on_venue(inputs: Inputs, feed: str, venue: str) -> pl.LazyFrame:
    return inputs[feed].filter(pl.col("venue") == venue)


def stand_in_prints(inputs: Inputs, venue: str) -> pl.LazyFrame:
    """The prints that stand in for auction fills where there are no orders."""
    return on_venue(inputs, "opra_trades", venue).filter(_STANDS_IN)


def timeline(inputs: Inputs, venue: str, context: Context) -> pl.DataFrame:
    """The facts of TIMELINE, in order of series and sequence, also for openings that never came."""
    symbols, rows = _numbered(inputs, venue)
    series, openers = _series(symbols, rows, venue, context)
    status = rows["status"].filter(_status != "resume").select("series", "ts", opens=_status == "open")
    # Status rows come first, so at one stamp a halt applies before an auction fill.
    signals = pl.concat([status, openers.with_columns(opens=True)]).sort("series", "ts", maintain_order=True)
    return (
        series.join(_openings(signals), on="series", how="left", maintain_order="left_right")
        .with_columns(
            pl.col("sequence").fill_null(0),
            latest_open=pl.coalesce("opened_at", pl.when("no_status").then("first_trade_at")),
            fills_later=(pl.col("last_fill_at") >= pl.col("opened_at")).fill_null(False),
        )
        .drop("first_trade_at", "last_fill_at")
    )


def _numbered(inputs: Inputs, venue: str) -> tuple[pl.Series, Frames]:
    """Every series that the venue knows, in order, and each feed's rows with their series' place in that."""
    scans = {feed: on_venue(inputs, feed, venue).select("symbol", *read) for feed, read in _READ.items()}
    unreadable = inputs["rejected_rows"].filter(pl.col("feed").is_in(list(_READ)), pl.col("venue") == venue)
    scans["rejected_rows"] = unreadable.select("symbol").drop_nulls()
    rows = dict(zip(scans, pl.collect_all(scans.values()), strict=True))
    # Nearly every series is listed or has a status row, and to look one up is cheaper than to tell it apart.
    known = Numbering(pl.concat([rows["listings"]["symbol"], rows["status"]["symbol"]]))
    places = {feed: known.find(frame["symbol"]) for feed, frame in rows.items()}
    if any(found.has_nulls() for found in places.values()):
        others = (rows[feed]["symbol"].filter(found.is_null()) for feed, found in places.items())
        known = Numbering(pl.concat([known.symbols, *others]))
        places = {feed: known.find(frame["symbol"]) for feed, frame in rows.items()}
    return known.symbols, {feed: rows[feed].drop("symbol").with_columns(series=places[feed]) for feed in rows}


def _series(
    symbols: pl.Series, rows: Frames, venue: str, context: Context
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """A row for each series, with its gaps; and the trades that show a series opening."""
    fills = rows["orders"].filter(_event.is_in(["fill", "auction_fill"]))
    auction_fills = fills.filter(_event == "auction_fill").select("series", "ts")
    prints = rows["opra_trades"].filter(_condition != "cancel")

    def last(of: pl.DataFrame, value: pl.Expr = _ts) -> pl.Series:
        return greatest(of, "series", len(symbols), value)

    def first(of: pl.DataFrame, value: pl.Expr = _ts) -> pl.Series:
        return -last(of, -value)

    def has(of: pl.DataFrame) -> pl.Series:
        return last(of, pl.col("series").cast(pl.Int64)).is_not_null()

    first_prints = prints.filter(_ts == first(prints).gather(prints["series"])).unique("series", keep="first")
    marked = first_prints.filter(_condition == "opening").select("series", "ts")
    announced = has(rows["status"].filter(_status == "open")) | has(auction_fills)
    first_trade_at, venues = first(prints).fill_null(first(fills)), context.coverage.venues
    # A complex order trades on a book of its own.
    printed = has(prints.filter(_condition != "complex"))
    no_orders = (printed & ~has(rows["orders"])) | (venue not in venues["orders"])
    no_status = ~announced & ~has(marked) & (first_trade_at.is_not_null() | (venue not in venues["status"]))
    series = (
        pl.DataFrame({"symbol": symbols})
        .with_row_index("series")
        .with_columns(
            no_orders=no_orders,
            no_status=no_status,
            first_trade_at=first_trade_at,
            last_fill_at=last(fills.filter(_event == "fill")),
            listed_at=first(rows["listings"], pl.col("listed_at")),
        )
    )
    stand_ins = prints.filter(_STANDS_IN).select("series", "ts")
    openers = [
        auction_fills,
        stand_ins.filter((no_orders & ~no_status).gather(stand_ins["series"])),
        marked.filter(~announced.gather(marked["series"])),
    ]
    return series, pl.concat(openers)


def _openings(signals: pl.DataFrame) -> pl.DataFrame:
    """Keep the signals that change a series' state: they alternate, starting with an open.

    A halt that no opening follows stands for the re-opening that never came.
    """
    opens = pl.col("opens")

    def neighbour(column: str, steps: int) -> pl.Expr:
        return pl.when(pl.col("series").shift(steps) == pl.col("series")).then(pl.col(column).shift(steps))

    row = pl.int_range(pl.len(), dtype=pl.Int64)
    return (
        signals.filter(opens != neighbour("opens", 1).fill_null(False))
        .select(
            "series",
            counts=opens | neighbour("ts", -1).is_null(),
            sequence=(row + 1 - pl.when(neighbour("ts", 1).is_null()).then(row).forward_fill()) // 2,
            opened_at=pl.when(opens).then("ts"),
            halted_at=pl.when(opens).then(neighbour("ts", 1)).otherwise("ts"),
            previous_opened_at=pl.when(opens).then(neighbour("ts", 2)).otherwise(neighbour("ts", 1)),
            next_halt_at=neighbour("ts", -1),
            next_opened_at=neighbour("ts", -2),
        )
        .filter("counts")
        .drop("counts")
    )
