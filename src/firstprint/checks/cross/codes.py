"""The ways in which a trade in open outcry can break the rules.

Interest that the archive lacks can hide one of these faults but never make one, so each is looked for in
whatever book and crowd there is.
"""

from typing import Any

import polars as pl

from firstprint.checks.exceptions import Code
from firstprint.checks.phrases import counted, dollars, quoted, worth

# Where the text states what every kind of trade must respect.
PARAGRAPH_BY_KIND = {
    "regular": "6.47(a)(3)",
    "facilitation": "6.47(b)(5)",
    "solicited": "6.47(c)(3)",
    "customer": "6.47(e)(3)",
    "crowd": "6.75(a)",
}
EVERY_KIND = "6.47"

_kind, _price, _size = pl.col("kind"), pl.col("price"), pl.col("contract_size")
_traded, _crossed = pl.col("traded"), pl.col("crossed")
_beyond_nbbo = pl.max_horizontal(pl.col("nbbo_bid") - _price, _price - pl.col("nbbo_ask"))
_the_trade = pl.format(
    "The {} of {} at {}",
    pl.when(_kind == "crowd").then(pl.lit("crowd trade")).otherwise(pl.format("{} cross", _kind)),
    counted(pl.when(_crossed > 0).then(_crossed).otherwise(_traded)),
    dollars(_price),
)


def _first_left(group: str) -> pl.Expr:
    noun = pl.when(pl.col(f"{group}_side") == "buy").then(pl.lit("a bid")).otherwise(pl.lit("an offer"))
    return pl.coalesce(pl.format("{} of {}", noun, dollars(f"{group}_price")), pl.lit("a market order"))


def _wrong_price(lost: pl.Expr) -> dict[str, Any]:
    return {"impact": lost * _size, "harm": lost * _size, "premium": worth(_price, _traded) * _size}


def _wrong_party(*at_most: str | pl.Expr) -> dict[str, Any]:
    """The value of the contracts that went to the wrong party. The harm is what the right one lost."""
    premium = worth(_price, pl.min_horizontal(at_most)) * _size
    return {"impact": premium, "harm": pl.lit(0), "premium": premium}


CROSS_OUTSIDE_NBBO = Code(
    "CROSS_OUTSIDE_NBBO",
    EVERY_KIND,
    "high",
    "A floor trade was priced outside the NBBO.",
    "Check its time against the floor broker's ticket, and whether it was a leg of a complex order.",
    (_traded > 0) & pl.col("checks_nbbo") & (_beyond_nbbo > 0),
    pl.format(
        "{} was {} outside the NBBO of {}.",
        _the_trade,
        dollars(_beyond_nbbo),
        pl.coalesce(quoted("nbbo_bid", "nbbo_ask"), pl.format("{} bid and no offer", dollars("nbbo_bid"))),
    ),
    **_wrong_price(worth(_beyond_nbbo, _traded)),
)
CROSS_TRADE_THROUGH = Code(
    "CROSS_TRADE_THROUGH",
    EVERY_KIND,
    "high",
    "A floor trade left a better-priced order or quote on the book.",
    "Look for a fill that lacks its cross_id and is stamped more than clock_skew from the cross.",
    (_traded > 0) & (pl.col("through_left") > 0),
    pl.format(
        "{} left {} on the book at better prices, first {} (order {}).",
        _the_trade,
        counted("through_left"),
        _first_left("through"),
        "through_order_id",
    ),
    **_wrong_price(pl.col("through_worth")),
)
CROSS_CUSTOMER_PRIORITY = Code(
    "CROSS_CUSTOMER_PRIORITY",
    EVERY_KIND,
    "high",
    "A floor trade left a Customer at its price on the book, or a non-Customer ranked ahead of one.",
    "Check the queue's capacities and times, and look for a fill that lacks its cross_id.",
    (_traded > 0) & (pl.col("priority_left") > 0),
    pl.format(
        "{} owed {} to Customers on the book and those ranked ahead of them, and left {}, first order {}.",
        _the_trade,
        counted("priority_size"),
        "priority_left",
        "priority_order_id",
    ),
    **_wrong_party("priority_left", _traded),
)
CROSS_G_YIELD = Code(
    "CROSS_G_YIELD",
    "6.76(d)(4)",
    "high",
    "A member relying on the G exemption did not yield to a non-Customer at its price on the book.",
    "Confirm that the member relied on the exemption for this trade.",
    (_crossed > 0) & pl.col("g_exempt") & (pl.col("non_customer_left") > 0),
    pl.format(
        "{} relied on the G exemption, so it owed the book {}, and it left non-Customers {}, first order {}.",
        _the_trade,
        counted("owed_at_price"),
        "non_customer_left",
        "non_customer_order_id",
    ),
    **_wrong_party("non_customer_left", _crossed),
)
CROSS_CROWD_PRIORITY = Code(
    "CROSS_CROWD_PRIORITY",
    EVERY_KIND,
    "medium",
    "A cross left interest in the trading crowd that its procedure protects.",
    "Ask the floor official whether that bid or offer still stood when the cross was announced.",
    (_crossed > 0) & (pl.col("crowd_left") > 0),
    pl.format(
        "{} owed the crowd {} and left {}, first {}.",
        _the_trade,
        counted("crowd_size"),
        "crowd_left",
        _first_left("crowd"),
    ),
    **_wrong_party("crowd_left", _crossed),
)
TAKES_OVER_ITS_SHARE = (_kind == "facilitation") & (_crossed > pl.col("allowed_share"))
FACILITATION_SHARE = Code(
    "FACILITATION_SHARE",
    PARAGRAPH_BY_KIND["facilitation"],
    "medium",
    "The facilitating order took more than its share while market makers in the crowd were left.",
    "Ask the floor official whether those market makers declined the rest.",
    TAKES_OVER_ITS_SHARE & (pl.col("makers_left") > 0),
    pl.format(
        "The facilitating order took {} at {}, where {}% of the balance of {} allows {}, "
        "and market makers in the crowd were left with {}.",
        counted(_crossed),
        dollars(_price),
        "facilitation_share",
        "balance",
        "allowed_share",
        "makers_left",
    ),
    **_wrong_party("makers_left", _crossed - pl.col("allowed_share")),
)
SOLICITED_NOT_CANCELLED = Code(
    "SOLICITED_NOT_CANCELLED",
    "6.47(c)(3)-(4)",
    "high",
    "A solicited order traded although the book and the crowd could have filled the whole original order.",
    "Check the crowd's sizes: together with the book's, they decide whether the order had to be cancelled.",
    (_kind == "solicited") & (_crossed > 0) & (pl.col("could_fill_size") >= pl.col("order_quantity")),
    pl.format(
        "The solicited order traded {} at {}, although the book and the crowd had {} for an order of {}.",
        counted(_crossed),
        dollars(_price),
        "could_fill_size",
        "order_quantity",
    ),
    **_wrong_party(_crossed),
)

CODES = (
    CROSS_OUTSIDE_NBBO,
    CROSS_TRADE_THROUGH,
    CROSS_CUSTOMER_PRIORITY,
    CROSS_G_YIELD,
    CROSS_CROWD_PRIORITY,
    FACILITATION_SHARE,
    SOLICITED_NOT_CANCELLED,
)
