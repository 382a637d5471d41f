"""What became of the orders that the auction left, paragraph (b)(C)."""

import polars as pl

from firstprint.auction.asof import in_force_during, in_force_rows, index_at
from firstprint.auction.volume import is_buy
from firstprint.checks.nbbo import is_valid, with_each_nbbo
from firstprint.checks.opening.books import BUYS_UP_TO, SELLS_DOWN_TO, best_limits
from firstprint.checks.opening.expectation import with_market
from firstprint.checks.opening.facts import with_sparse
from firstprint.checks.opening.gathering import Gathered
from firstprint.checks.opening.grace import DEADLINE, IS_DROPPED, IS_ORDER, is_checked
from firstprint.checks.opening.leftover_codes import (
    LEFTOVER_CANCELLED,
    LEFTOVER_STRANDED,
    LEFTOVER_TRADED_THROUGH,
)
from firstprint.checks.opening.trading import with_fill_totals
from firstprint.checks.phrases import worth
from firstprint.market.clock import NEVER

_ORDER = ["opening", "order_id", "side"]
_ROW = {
    **dict.fromkeys(("limit_price", "quantity", "ts", "fill_price", "nbbo_price"), pl.Int64),
    "code": pl.String,
}
_ts, _event, _price, _quantity = pl.col("ts"), pl.col("event"), pl.col("price"), pl.col("quantity")
_opened_at = pl.col("opened_at")
_lasts = pl.col("tif").is_in(["day", "gtc"])


def _reaches(bid: pl.Expr, ask: pl.Expr) -> pl.Expr:
    return ((ask <= BUYS_UP_TO) | ((bid >= SELLS_DOWN_TO) & (bid > 0))).fill_null(False)


def leftover_rows(openings: pl.DataFrame, gathered: Gathered) -> pl.DataFrame:
    """The rows of LEFTOVERS, by `opening`."""
    settings, fills, in_grace = gathered.settings, gathered.fills, gathered.in_grace
    book = _of_concern(gathered.book, openings, gathered) if is_checked(settings) else gathered.book.clear()
    fills = fills.select(*_ORDER, "quantity").filter(pl.col("opening").is_in(book["opening"].implode()))
    left = (
        book.select(
            *_ORDER,
            "series",
            "type",
            "price",
            "quantity",
            "tif",
            "eligible",
            "offset_only",
            "participant",
            "capacity",
        )
        .join(fills.group_by(_ORDER).agg(filled=_quantity.sum()), on=_ORDER, how="left")
        .with_columns(_quantity - pl.col("filled").fill_null(0), limit_price=_price)
        .filter(_quantity > 0)
    )
    if in_grace["side"].has_nulls():
        sideless = (
            in_grace.filter(pl.col("side").is_null()).drop("side").join(left.select(_ORDER), on=_ORDER[:2])
        )
        in_grace = pl.concat([in_grace.drop_nulls("side"), sideless], how="diagonal")
    found = {
        LEFTOVER_STRANDED: _stranded(openings, left, in_grace, gathered),
        LEFTOVER_CANCELLED: _cancelled(openings, left, in_grace),
        LEFTOVER_TRADED_THROUGH: _traded_through(openings, left, in_grace, gathered),
    }
    empty = left.select(*_ORDER, "participant", "capacity").clear().hstack(pl.DataFrame(schema=_ROW))
    rows = (
        rows.with_columns(code=pl.lit(code.name))
        for code, rows in found.items()
        if code.name not in settings.checks_off
    )
    return (
        pl.concat([empty, *rows], how="diagonal")
        .select(empty.columns)
        .sort("opening", "code", "ts", "side", "order_id", "fill_price", "quantity")
    )


def _of_concern(book: pl.DataFrame, openings: pl.DataFrame, gathered: Gathered) -> pl.DataFrame:
    """Most orders rest far from the market, and nothing happens to them."""
    quotes, in_grace = gathered.quotes, gathered.in_grace
    nbbo = quotes.select("bid", "ask")[index_at(openings, quotes, "series", DEADLINE)]
    best_buy, best_sell = best_limits(book, "opening", openings.height)
    facts = openings.select(
        "checks_leftovers",
        bid=pl.max_horizontal(nbbo["bid"], best_buy),
        ask=pl.min_horizontal(nbbo["ask"], best_sell),
        **{
            name: pl.col("opening").is_in(in_grace.filter(kind)["opening"].implode())
            for name, kind in (("dropped", IS_DROPPED), ("filled", _event == "fill"))
        },
    )[book["opening"]]
    reaches = (facts["ask"] <= BUYS_UP_TO) | (facts["bid"] >= SELLS_DOWN_TO)
    return book.filter(facts["checks_leftovers"], reaches | facts["dropped"] | (IS_ORDER & facts["filled"]))


def _far_side(openings: pl.DataFrame, orders: pl.DataFrame) -> pl.Expr:
    nbbo = openings.select("nbbo_bid", "nbbo_ask")[orders["opening"]]
    return pl.when(is_buy).then(nbbo["nbbo_ask"]).otherwise(nbbo["nbbo_bid"])


def _stranded(
    openings: pl.DataFrame, left: pl.DataFrame, in_grace: pl.DataFrame, gathered: Gathered
) -> pl.DataFrame:
    """Orders for the auction alone are left out, because many logs do not show them expire."""
    still_open = pl.col("next_halt_at").fill_null(NEVER) > DEADLINE
    checked = openings.select(pl.col("checks_stranded") & still_open).to_series()
    resting = left.filter(checked.gather(left["opening"]), "eligible", _lasts, ~pl.col("offset_only")).join(
        in_grace.filter(_event != "bust").select(_ORDER), on=_ORDER, how="anti"
    )
    best_buy, best_sell = (
        best.gather(resting["opening"]) for best in best_limits(resting, "opening", openings.height)
    )
    crosses = ((best_sell <= BUYS_UP_TO) | (best_buy >= SELLS_DOWN_TO)).fill_null(False)
    resting = resting.with_row_index("order")
    marketable = _marketable_throughout(resting.filter(IS_ORDER), openings.filter("checks_market"), gathered)
    stranded = resting.filter(crosses | pl.col("order").is_in(marketable.implode()))
    deadline = openings.select(DEADLINE).to_series().gather(stranded["opening"])
    return stranded.with_columns(ts=deadline, nbbo_price=_far_side(openings, stranded))


def _marketable_throughout(orders: pl.DataFrame, openings: pl.DataFrame, gathered: Gathered) -> pl.Series:
    """A venue that works its leftovers at once is not let off because the NBBO flickered away and back."""
    quotes = in_force_rows(gathered.quotes, "series")
    windows = openings.select("opening", "series", "opened_at", "leftover_grace", "works_leftovers_at_once")
    last = quotes.select("bid", "ask")[index_at(windows, quotes, "series", DEADLINE)]
    reaches = _reaches(pl.col("bid"), pl.col("ask"))
    orders = orders.select("order", "opening", "side", "type", "price").join(
        windows.hstack(last), on="opening"
    )
    during = in_force_during(orders.filter(reaches), quotes, "series", _opened_at, DEADLINE)
    since = _ts.clip(lower_bound=_opened_at)
    held = since.shift(-1).fill_null(DEADLINE) - since
    mostly = reaches.first() & (2 * (held * reaches).sum() >= pl.first("leftover_grace"))
    return (
        during.with_columns(quotes.select("ts", "bid", "ask")[during["index"]])
        .group_by("order")
        .agg(
            stranded=((_ts - _opened_at).first() <= gathered.clock.lead)
            & (reaches.all() | (mostly & pl.first("works_leftovers_at_once")))
        )
        .filter("stranded")["order"]
    )


def _cancelled(openings: pl.DataFrame, left: pl.DataFrame, in_grace: pl.DataFrame) -> pl.DataFrame:
    cancels = in_grace.filter(IS_DROPPED).group_by(_ORDER).agg(_ts.min())
    traded = in_grace.filter(_event == "fill").group_by(_ORDER).agg(traded=_quantity.sum())
    dropped = (
        left.filter(IS_ORDER, _lasts, ~pl.col("offset_only"))
        .join(cancels, on=_ORDER)
        .join(traded, on=_ORDER, how="left")
    )
    if dropped.is_empty():
        return dropped
    best_buy, best_sell = best_limits(left.filter("eligible"), "opening", openings.height)
    market = openings.select(
        excused=pl.col("may_cancel_marketable") & ~pl.col("traded") & ~pl.col("within_legal"),
        bid=pl.max_horizontal("width_bid", best_buy),
        ask=pl.min_horizontal("width_ask", best_sell),
    )
    marketable = _reaches(pl.col("bid"), pl.col("ask")) | (pl.col("type") == "market")
    return (
        dropped.hstack(market[dropped["opening"]])
        .with_columns(_quantity - pl.col("traded").fill_null(0), nbbo_price=_far_side(openings, dropped))
        .filter(_quantity > 0, ~(pl.col("excused") & marketable))
    )


def _traded_through(
    openings: pl.DataFrame, left: pl.DataFrame, in_grace: pl.DataFrame, gathered: Gathered
) -> pl.DataFrame:
    quotes, settings = gathered.quotes, gathered.settings
    fills = in_grace.filter(_event == "fill", openings["checks_market"].gather(in_grace["opening"]))
    fills = fills.select(*_ORDER, "ts", "quantity", fill_price="price")
    own = fills.join(left.filter(IS_ORDER).drop("quantity", "price"), on=_ORDER).with_row_index("fill")
    around = in_force_during(
        own.select("fill", "series", "ts", seen_from=_oldest_seen(openings, own["opening"], gathered)),
        quotes,
        "series",
        pl.max_horizontal(_ts - settings.nbbo_lag, "seen_from"),
        _ts + gathered.clock.lead,
    )
    worst = (
        around.hstack(quotes.select("bid", "ask")[around["index"]])
        .filter(is_valid("bid", "ask"))
        .group_by("fill")
        .agg(pl.min("bid"), pl.max("ask"))
    )
    price = pl.col("fill_price")
    through = (
        with_sparse(own, worst, "fill")
        .with_columns(nbbo_price=pl.when(is_buy).then("ask").otherwise("bid"))
        .filter(pl.when(is_buy).then(price > pl.col("ask")).otherwise(price < pl.col("bid")))
    )
    # A fill with no other side in the log was made on another market.
    matched = (
        through.select("fill", "opening", "side", "ts", "fill_price")
        .join(fills, on=["opening", "fill_price"])
        .filter(
            pl.col("side") != pl.col("side_right"), (_ts - pl.col("ts_right")).abs() <= settings.clock_skew
        )
    )
    return through.filter(pl.col("fill").is_in(matched["fill"].implode()))


def _oldest_seen(openings: pl.DataFrame, numbers: pl.Series, gathered: Gathered) -> pl.Series:
    """An engine that had to wait for a market of legal width was past the NBBOs before the first such."""
    settings, clock = gathered.settings, gathered.clock
    had_to = pl.col("crossed") & ~pl.col("opens_crossed_wide") & ~pl.col("may_cancel_marketable")
    waited = openings.filter(
        pl.col("opening").is_in(numbers.implode()), (pl.col("traded") | had_to) & clock.measured
    )
    seen = with_each_nbbo(waited, gathered.quotes, _opened_at - settings.nbbo_lag, _opened_at + clock.lead)
    legal = with_market(seen, gathered.text, settings).filter("priceable", "within_legal")
    first = legal.group_by("opening").agg(pl.min("nbbo_at"))
    return with_sparse(openings.select("opening"), first)["nbbo_at"].gather(numbers)


LOSS = worth((pl.col("fill_price") - pl.col("nbbo_price")).abs(), "quantity")


def with_leftovers(openings: pl.DataFrame, rows: pl.DataFrame) -> pl.DataFrame:
    """Add the facts of LEFTOVERS. An order that did not trade is valued at its limit, or else at the NBBO."""
    valued = rows.with_columns(price=pl.coalesce("fill_price", "limit_price", "nbbo_price"))
    for code, prefix in ((LEFTOVER_STRANDED, "stranded"), (LEFTOVER_TRADED_THROUGH, "through")):
        openings = with_fill_totals(openings, valued.filter(code=code.name), prefix)
    # No two cancelled orders are the sides of one trade.
    cancelled = valued.filter(code=LEFTOVER_CANCELLED.name).with_columns(side=pl.lit("buy"))
    through = (
        rows.filter(code=LEFTOVER_TRADED_THROUGH.name)
        .sort("ts", "order_id", maintain_order=True)
        .group_by("opening")
        .agg(
            through_price=pl.first("fill_price"), through_nbbo=pl.first("nbbo_price"), through_loss=LOSS.sum()
        )
    )
    return with_sparse(with_fill_totals(openings, cancelled, "dropped"), through)
