"""Whom each fault in a floor trade affected, and what each of them gained or lost."""

import polars as pl

from firstprint.checks.cross import codes
from firstprint.checks.cross.queue import GROUPS, dealt
from firstprint.checks.nbbo import is_valid
from firstprint.checks.phrases import storable, worth

_PASSED_OVER = {
    codes.CROSS_TRADE_THROUGH.name: GROUPS["through"],
    codes.CROSS_CUSTOMER_PRIORITY.name: GROUPS["priority"],
    codes.CROSS_G_YIELD.name: GROUPS["non_customer"],
    codes.CROSS_CROWD_PRIORITY.name: GROUPS["crowd"],
    codes.FACILITATION_SHARE.name: GROUPS["makers"],
    codes.SOLICITED_NOT_CANCELLED.name: GROUPS["could_fill"],
}
_OUTSIDE, _THROUGH = codes.CROSS_OUTSIDE_NBBO.name, codes.CROSS_TRADE_THROUGH.name

_side, _price, _quantity = pl.col("side"), pl.col("price"), pl.col("quantity")
_other_side = pl.when(_side == "buy").then(pl.lit("sell")).otherwise(pl.lit("buy"))
_for_buyer = pl.when(_side == "buy").then(1).otherwise(-1)
_WHO = ("participant", pl.col("capacity").cast(pl.String), _side.cast(pl.String))


def participants(
    crosses: pl.DataFrame, queue: pl.DataFrame, crowd: pl.DataFrame, events: pl.DataFrame
) -> pl.DataFrame:
    """By `subject` and `code`: the parties to the cross, and those who traded with it or were passed over."""
    parties = _parties(crosses)
    tagged = events.filter(pl.col("event") == "fill").join(
        crosses.select("subject", "series", "cross_id", "price"), ["series", "cross_id", "price"]
    )
    on_book = queue.filter(pl.col("filled_quantity") > 0, pl.col("edge") == 0)
    left = queue.filter(pl.col("left") > 0)
    named = [
        *((code.name, parties) for code in codes.CODES),
        *((_OUTSIDE, rows) for rows in (tagged, on_book, _crowd_fills(crosses, crowd))),
        *((code, left.filter(rows)) for code, rows in _PASSED_OVER.items()),
    ]
    return (
        pl.concat(rows.select("subject", "participant", code=pl.lit(code)) for code, rows in named)
        .drop_nulls()
        .group_by("subject", "code")
        .agg(participants=pl.col("participant").unique().sort())
    )


def gains(crosses: pl.DataFrame, queue: pl.DataFrame, crowd: pl.DataFrame) -> pl.DataFrame:
    """The rows of `dollars.GAINS`, under every code whether or not it was raised."""
    rows = [
        _outside_nbbo(crosses, crowd),
        _traded_through(crosses, queue),
        *(_out_of_turn(crosses, queue, code) for code in _PASSED_OVER if code != _THROUGH),
    ]
    about = crosses.select("subject", "venue", "symbol", "contract_size", subject_id="cross_id")
    return (
        pl.concat(rows, how="diagonal_relaxed")
        .join(about, "subject")
        .with_columns(
            sequence=None, trades=pl.lit(""), gain_dollars=storable(pl.col("gain") * pl.col("contract_size"))
        )
    )


def _parties(crosses: pl.DataFrame) -> pl.DataFrame:
    """The two sides that the floor broker brought."""
    contra = crosses.with_columns(
        participant="contra_participant", capacity="contra_capacity", side=_other_side
    )
    return pl.concat(rows.select("subject", *_WHO, "crossed_quantity") for rows in (crosses, contra))


def _crowd_fills(crosses: pl.DataFrame, crowd: pl.DataFrame) -> pl.DataFrame:
    fills = crowd.filter(pl.col("filled_quantity") > 0)
    at_price = fills.join(crosses.select("subject", "cross_id", "price"), ["cross_id", "price"])
    return at_price.select("subject", *_WHO, quantity="filled_quantity")


def _outside_nbbo(crosses: pl.DataFrame, crowd: pl.DataFrame) -> pl.DataFrame:
    """One side paid the distance to the NBBO, and the other was paid it."""
    fills = _crowd_fills(crosses, crowd)
    with_crowd = fills.group_by("subject", side=_other_side).agg(pl.sum("quantity"))
    parties = (
        _parties(crosses)
        .join(with_crowd, ["subject", "side"], "left")
        .with_columns(quantity=pl.col("crossed_quantity") + _quantity.fill_null(0))
    )
    fair = _price.clip(lower_bound=pl.col("nbbo_bid")).clip(upper_bound=pl.col("nbbo_ask"))
    return (
        pl.concat([parties.drop("crossed_quantity"), fills])
        .join(crosses.select("subject", cheaper_by=fair - _price), "subject")
        .select("subject", *_WHO, code=pl.lit(_OUTSIDE), gain=worth("cheaper_by", _quantity) * _for_buyer)
    )


def _traded_through(crosses: pl.DataFrame, queue: pl.DataFrame) -> pl.DataFrame:
    """The party that could have had the better price lost the difference to the other party."""
    reached = dealt(pl.col("traded"), pl.col("left"), GROUPS["through"])
    kept = (
        queue.with_columns(gain=pl.when(_price.is_not_null()).then(worth("edge", reached)))
        .group_by("subject", _side.cast(pl.String))
        .agg(pl.sum("gain"))
    )
    both = pl.concat([kept, kept.with_columns(side=_other_side, gain=pl.col("gain") * -1)])
    return both.join(_parties(crosses), ["subject", "side"]).select(
        "subject", *_WHO, "gain", code=pl.lit(_THROUGH)
    )


def _out_of_turn(crosses: pl.DataFrame, queue: pl.DataFrame, code: str) -> pl.DataFrame:
    """As in an auction, a missed fill is valued at the NBBO's midpoint. It went to that side of the cross."""
    midpoint = (pl.col("nbbo_bid") + pl.col("nbbo_ask")) // 2
    valued = crosses.filter("checks_nbbo", is_valid("nbbo_bid", "nbbo_ask")).select("subject", mid=midpoint)
    missed = dealt(pl.col("traded"), pl.col("passed_over_quantity"), _PASSED_OVER[code])
    lost = (
        queue.with_columns(missed=missed)
        .join(valued, "subject")
        .with_columns(gain=worth(_price - pl.col("mid"), "missed") * _for_buyer)
        .filter(pl.col("gain") < 0)
        .select("subject", *_WHO, "order_id", "gain")
    )
    taken = (
        lost.group_by("subject", "side").agg(pl.sum("gain") * -1).join(_parties(crosses), ["subject", "side"])
    )
    return pl.concat([lost, taken.drop("crossed_quantity")], how="diagonal").with_columns(code=pl.lit(code))
