"""The sentences that the texts share when they explain an auction with its own figures."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from firstprint.market import words
from firstprint.market.words import price
from firstprint.settings.judging import Readings

# An opening's facts and workings, or one of its orders.
Row = Mapping[str, Any]

_LIMITS_SHOWN = 6


@dataclass(frozen=True)
class Told:
    """One step towards the expected auction."""

    title: str
    paragraph: str
    text: str
    decided: bool = False


def until_decided(row: Row, steps: Iterable[tuple[str, str, str, str]]) -> Iterator[Told]:
    """Each step comes with the values of `decided_by` that it stands for."""
    for deciders, title, paragraph, text in steps:
        decided = row["decided_by"] in deciders.split()
        yield Told(title, paragraph, text, decided)
        if decided:
            return


def may_auction(row: Row) -> bool:
    return bool(row["priceable"] and row["within_legal"])


def market(row: Row, whose: str) -> str:
    if not row["priceable"]:
        return "There was no valid market to take a midpoint from, so no auction could run."
    if row["width_ask"] is None:
        return "There was no two-sided market-maker quote to measure the width on, so no auction could run."
    quote = f"{whose} of {words.quoted(row['width_bid'], row['width_ask'])}"
    width, legal = price(row["width_ask"] - row["width_bid"]), price(row["legal_width"])
    if row["width_ask"] < row["width_bid"]:
        return f"{quote} is crossed, and so within the legal width of {legal}."
    if row["within_legal"]:
        return f"{quote} is {width} wide, within the legal width of {legal}."
    return f"{quote} is {width} wide, beyond the legal width of {legal}, so no auction could run."


def nothing_trades(row: Row, where: str) -> str:
    if not row["crossed"]:
        return "No eligible buy reached an eligible sell, so no auction was due."
    return f"Buys and sells met, but at no candidate price within {where}, so no auction was due."


def under_6_64(row: Row, where: str, to_the_price: Iterable[tuple[str, str, str]]) -> Iterator[Told]:
    """The steps that paragraph (b) puts around those of paragraph (c), before and after July 2016."""
    whose = "The NBBO" if row["width_on"] == "an NBBO" else "The venue's own market-maker quote"
    yield Told("A market to price on", "(b)(D)", market(row, whose), decided=not may_auction(row))
    if row["expected_price"] is not None:
        yield from until_decided(row, ((names, title, "(c)", text) for names, title, text in to_the_price))
        priority = "market orders first, then by price, orders before quotes, and time"
        yield Told("Allocation", "(b)(B)", f"Each side gets {outcome(row)}: {priority}.")
        return
    if may_auction(row):
        yield Told("Most contracts", "(c)", nothing_trades(row, where), decided=True)
    if row["open_width"] is not None:
        widest = price(row["widest_open"])
        shape = "crossed" if row["open_width"] < 0 else f"{price(row['open_width'])} wide"
        text = f"With no auction a series may open on a market up to {widest} wide. This one was {shape}."
        yield Told("Opening on a quote", "(b)(E)", text)


def outcome(row: Row) -> str:
    return f"{words.contracts(row['expected_volume'])} at {price(row['expected_price'])}"


def increments(row: Row, low: int, high: int) -> str:
    fine, coarse, change = row["tick_low"], row["tick_high"], row["tick_break"]
    if fine != coarse and low < change < high:
        return f"in steps of {price(fine)} below {price(change)} and {price(coarse)} from there"
    return f"in steps of {price(fine if low < change else coarse)}"


def candidates(row: Row, where: str) -> str:
    low, high = row["lowest"], row["highest"]
    return f"Within {where}: {words.prices(low, high)}, {increments(row, low, high)}."


def most(row: Row, *, with_volume: bool = True) -> str:
    low, high = row["best_low"], row["best_high"]
    greatest = f"The most, {words.contracts(row['expected_volume'])}," if with_volume else "The most"
    if low == high:
        return f"{greatest} can trade at {price(low)} alone."
    return f"{greatest} can trade at every price from {words.prices(low, high)}."


def midpoint(row: Row) -> str:
    below, above = row["below"], row["above"]
    nearest = "is nearest" if below == above else f"and {price(above)} are equally near"
    return f"Of those, {price(below)} {nearest} the midpoint of {price(row['midpoint'])}."


def by_limit_orders(row: Row, book: Sequence[Row], readings: Readings) -> Iterator[tuple[str, str, str]]:
    """The tie-break of July 2016."""
    among_all = readings.tie_scope == "all"
    low, high = (row["best_low"], row["best_high"]) if among_all else (row["below"], row["above"])
    sizes: dict[int, list[int]] = {}
    for order in book:
        if order["type"] == "limit" and low <= (limit := order["price"]) <= high:
            tick = row["tick_low"] if limit < row["tick_break"] else row["tick_high"]
            if limit % tick == 0:
                sizes.setdefault(limit, []).append(order["quantity"])
    measure = max if readings.size_measure == "largest" else sum
    limits = sorted(((measure(each), limit) for limit, each in sizes.items()), reverse=True)
    if not (among_all and limits):
        yield "midpoint", "Nearest the midpoint", midpoint(row)
    yield "limit_order limit_size", "Limit Orders", _limit_orders(row, limits, readings.size_measure)
    higher = f"Still tied, so the higher price wins: {price(row['expected_price'])}."
    yield "higher_price", "The higher price", higher


def _limit_orders(row: Row, limits: list[tuple[int, int]], measure: str) -> str:
    if not limits:
        return "Neither price is that of a Limit Order. A market-maker quote does not count as one."
    if len(limits) == 1:
        return f"Of the tied prices only {price(limits[0][1])} is that of a Limit Order."
    sizes = ", ".join(f"{size:,} at {price(limit)}" for size, limit in limits[:_LIMITS_SHOWN])
    sizes += ", and smaller ones" if len(limits) > _LIMITS_SHOWN else ""
    if measure == "none":
        return f"Limit Orders rest at several tied prices ({sizes}); under this reading size decides nothing."
    won = f" The greater size gives {price(row['expected_price'])}." * (row["decided_by"] == "limit_size")
    return f"{'Largest Limit Order' if measure == 'largest' else 'Total size of Limit Orders'}: {sizes}.{won}"
