"""Phrases of the evidence, with those that the rules' own sentences share."""

from firstprint.evidence.document import Row
from firstprint.market import wording
from firstprint.market.prices import to_dollars
from firstprint.market.words import contracts, elapsed, offset, price, prices, quoted

__all__ = ["contracts", "elapsed", "offset", "price", "prices", "quoted"]


def money(value: int | None, *, signed: bool = False) -> str:
    return "+" * (signed and (value or 0) > 0) + wording.dollars(None if value is None else to_dollars(value))


def limit(order: Row) -> str:
    if order["type"] == "market":
        return "market"
    return f"quote {price(order['price'])}" if order["type"] == "quote" else price(order["price"])


def auction(priced: Row) -> str:
    """What a row's `expected_price` and `expected_volume` say."""
    if priced["expected_price"] is None:
        return "not known" if priced["expected_volume"] is None else "none"
    return f"{priced['expected_volume']:,} at {price(priced['expected_price'])}"


def ahead(nanos: int) -> str:
    """How one clock stands to another."""
    return f"{elapsed(abs(nanos))} {'ahead' if nanos > 0 else 'behind'}" if nanos else "No offset"


def from_t(nanos: int) -> str:
    return f"{elapsed(abs(nanos))} {'before' if nanos < 0 else 'after'} T" if nanos else "at T"


def left_out(shown: int, total: int, what: str) -> str:
    """A sentence for an abridged list, and nothing for a whole one."""
    return f"Showing {shown:,} of {total:,} {what}." if shown < total else ""


def sentences(*parts: str) -> str:
    return " ".join(filter(None, parts))
