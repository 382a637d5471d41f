"""Resting orders as a reader sees them."""

import polars as pl

from firstprint.auction.allocation import BETTER_PRICE
from firstprint.evidence import words
from firstprint.evidence.document import Line, Row
from firstprint.market import wording
from firstprint.market.clock import DAY, format_time

ORDER_NUMBERS = ("Limit", "Size")
ORDER_COLUMNS = (*ORDER_NUMBERS, "Order", "Participant", "Terms", "Ranked at")


def order_line(order: Row, instant: int) -> Line:
    shown = order["display_quantity"]
    terms = (
        order["tif"] != "day" and order["tif"],
        order["contingent"] and "contingent",
        shown is not None and shown < order["quantity"] and f"shows {shown:,}",
        order["capacity"] and order["capacity"].replace("_", " "),
    )
    return Line(
        (
            words.limit(order),
            wording.count(order["quantity"]),
            order["order_id"],
            order["participant"] or wording.DASH,
            ", ".join(str(term) for term in terms if term),
            format_time(order["ranked_at"], with_date=order["ranked_at"] // DAY != instant // DAY),
        )
    )


def by_price_and_time(orders: pl.DataFrame, *first: str) -> pl.DataFrame:
    return orders.sort(*first, "side", BETTER_PRICE, "ranked_at", "rank_row", nulls_last=False)
