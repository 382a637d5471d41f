"""Phrases made from stored integers: prices in millionths and times in nanoseconds."""

from functools import lru_cache

from firstprint.market import wording
from firstprint.market.clock import MICROSECOND, MILLISECOND, MINUTE, SECOND
from firstprint.market.prices import to_dollars

_UNITS = ((SECOND, "s"), (MILLISECOND, "ms"), (MICROSECOND, "\N{MICRO SIGN}s"))


@lru_cache(maxsize=65_536)  # a pack of evidence asks for the same few, thousands of times
def price(value: int | None) -> str:
    return wording.price(None if value is None else to_dollars(value))


def contracts(count: int) -> str:
    return wording.counted(count, "contract")


def quoted(bid: int | None, ask: int | None) -> str:
    return f"{price(bid or 0)} x {price(ask) if ask else 'no offer'}"


def prices(low: int, high: int) -> str:
    return price(low) if low == high else f"{price(low)} to {price(high)}"


def elapsed(nanos: int) -> str:
    """Cut short to three decimals, but never to 0: a nanosecond can decide a verdict."""
    if nanos >= MINUTE:
        minutes, seconds = divmod(nanos // SECOND, 60)
        return f"{minutes:,} min {seconds} s".removesuffix(" 0 s")
    unit, name = next(((unit, name) for unit, name in _UNITS if nanos >= unit), (1, "ns"))
    return f"{nanos * 1000 // unit / 1000:g} {name}"


def offset(nanos: int) -> str:
    return f"{'-' if nanos < 0 else '+'}{elapsed(abs(nanos))}" if nanos else "0"
