"""When each series on a venue opened, halted and re-opened."""

import polars as pl

from firstprint.checks.rule import Context, Inputs

_ts = pl.col("ts")
_SERIES_FEEDS = ("listings", "status", "orders", "opra_trades")


def read_once(inputs: Inputs, feed: str, *columns: str | pl.Expr) -> Inputs:
    """The inputs with one feed in memory, because each venue's filter would otherwise decode all of it."""
    return {**inputs, feed: inputs[feed].select(columns).collect().lazy()}


def on_venue(inputs: Inputs, feed: str, venue: str) -> pl.LazyFrame:
    return inputs[feed].filter(pl.col("venue") == venue)


def stand_in_prints(inputs: Inputs, venue: str) -> pl.LazyFrame:
    """The prints that stand in for auction fills where there are no orders."""
    return on_venue(inputs, "opra_trades", venue).filter(pl.col("condition").is_in(["opening", "reopening"]))


def timeline(inputs: Inputs, venue: str, context: Context) -> pl.DataFrame:
    """The facts of TIMELINE, in order of series and sequence, also for openings that never came."""
    series, openers = _series(inputs, venue, context)
    if series.is_empty():
        return series
    status = (
        on_venue(inputs, "status", venue)
        .filter(pl.col("status") != "resume")
        .select("symbol", "ts", opens=pl.col("status") == "open")
    )
    # Status rows come first, so at one stamp a halt applies before an auction fill.
    signals = (
        pl.concat([status.collect(), openers.with_columns(opens=True)])
        .join(series.select("symbol", "series"), on="symbol", maintain_order="left")
        .sort("series", "ts", maintain_order=True)
    )
    listed = (
        on_venue(inputs, "listings", venue)
        .drop_nulls("listed_at")
        .group_by("symbol")
        .agg(pl.min("listed_at"))
    )
    return (
        series.join(_openings(signals), on="series", how="left", maintain_order="left_right")
        .join(listed.collect(), on="symbol", how="left", maintain_order="left")
        .with_columns(
            pl.col("sequence").fill_null(0),
            latest_open=pl.coalesce("opened_at", pl.when("no_status").then("first_trade_at")),
            fills_later=(pl.col("last_fill_at") >= pl.col("opened_at")).fill_null(False),
        )
        .drop("first_trade_at", "last_fill_at")
    )


def _series(inputs: Inputs, venue: str, context: Context) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Every series that the venue knows, with its gaps; and the trades that show a series opening."""
    orders = on_venue(inputs, "orders", venue)
    ordered, fills, prints, opened = pl.collect_all(
        [
            orders.select("symbol").unique(),
            orders.filter(pl.col("event").is_in(["fill", "auction_fill"])).select("symbol", "ts", "event"),
            on_venue(inputs, "opra_trades", venue)
            .filter(pl.col("condition") != "cancel")
            .select("symbol", "ts", "condition"),
            on_venue(inputs, "status", venue).filter(pl.col("status") == "open").select("symbol"),
        ]
    )
    auction_fills = fills.filter(pl.col("event") == "auction_fill").group_by("symbol", "ts").agg()
    first_prints = prints.sort("ts", maintain_order=True).unique("symbol", keep="first")
    first_fills = fills.group_by("symbol").agg(
        first_fill_at=_ts.min(), last_fill_at=pl.when(pl.col("event") == "fill").then(_ts).max()
    )
    # A complex order trades on a book of its own.
    simple_prints = prints.filter(pl.col("condition") != "complex")

    def has(rows: pl.DataFrame) -> pl.Expr:
        return pl.col("symbol").is_in(rows["symbol"].implode())

    venues = context.coverage.venues
    series = (
        _known_symbols(inputs, venue, ordered)
        .join(first_prints, on="symbol", how="left", maintain_order="left")
        .join(first_fills, on="symbol", how="left", maintain_order="left")
        .with_row_index("series")
        .with_columns(
            first_trade_at=pl.coalesce("ts", "first_fill_at"),
            announced=has(opened) | has(auction_fills),
            marked=(pl.col("condition") == "opening").fill_null(False),
            no_orders=(has(simple_prints) & ~has(ordered)) | (venue not in venues["orders"]),
        )
        .with_columns(
            no_status=(~pl.col("announced") & ~pl.col("marked"))
            & (pl.col("first_trade_at").is_not_null() | (venue not in venues["status"]))
        )
    )
    stand_ins = stand_in_prints(inputs, venue).select("symbol", "ts").collect()
    openers = [
        auction_fills,
        stand_ins.filter(has(series.filter(pl.col("no_orders") & ~pl.col("no_status")))),
        series.filter(pl.col("marked") & ~pl.col("announced")).select("symbol", "ts"),
    ]
    facts = series.select("series", "symbol", "no_orders", "no_status", "first_trade_at", "last_fill_at")
    return facts, pl.concat(openers)


def _known_symbols(inputs: Inputs, venue: str, ordered: pl.DataFrame) -> pl.DataFrame:
    unreadable = inputs["rejected_rows"].filter(pl.col("feed").is_in(_SERIES_FEEDS), pl.col("venue") == venue)
    sources = [on_venue(inputs, feed, venue) for feed in _SERIES_FEEDS if feed != "orders"]
    symbols = [source.select("symbol") for source in (*sources, unreadable, ordered.lazy())]
    return pl.concat(symbols).drop_nulls().unique().sort("symbol").collect()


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
