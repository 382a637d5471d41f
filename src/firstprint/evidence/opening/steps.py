"""The steps to the price, with this book's numbers. The run's stored result says which one decided."""

from collections import defaultdict
from collections.abc import Iterator

from firstprint.evidence import words
from firstprint.evidence.document import Row, Step
from firstprint.evidence.opening.ladder import snap_down, snap_up
from firstprint.evidence.opening.record import Opening
from firstprint.evidence.words import price

_LIMITS_SHOWN = 6


def auction_steps(opening: Opening) -> Iterator[Step]:
    row = opening.row
    if row["opened_at"] is None:
        return
    if row["expected_volume"] is None:
        text = "The run did not recompute the auction, because data is missing: see the gaps."
        yield Step("Not recomputed", "(c)", text)
        return
    allowed = row["priceable"] and row["within_legal"]
    yield Step("A market to price on", "(b)(D)", _market(row), decided=not allowed)
    if row["expected_price"] is None:
        if allowed:
            yield Step("Most contracts", "(c)", _nothing_trades(opening), decided=True)
        if row["open_width"] is not None:
            width, widest = price(row["open_width"]), price(row["widest_open"])
            shape = "crossed" if row["open_width"] < 0 else f"{width} wide"
            text = f"With no auction a series may open on a market up to {widest} wide. This one was {shape}."
            yield Step("Opening on a quote", "(b)(E)", text)
        return
    for name, title, text in (_earlier_text if opening.text["earlier_text"] else _text_of_2016)(opening):
        decided = row["decided_by"] in name.split()
        yield Step(title, "(c)", text, decided)
        if decided:
            break
    priority = "market orders first, then by price, orders before quotes, and time"
    outcome = f"{words.contracts(row['expected_volume'])} at {price(row['expected_price'])}"
    yield Step("Allocation", "(b)(B)", f"Each side gets {outcome}: {priority}.")


def _market(row: Row) -> str:
    whose = "The NBBO" if row["width_on_nbbo"] else "The venue's own market-maker quote"
    if not row["priceable"]:
        return "There was no valid market to take a midpoint from, so no auction could run."
    if row["width_ask"] is None:
        return "There was no two-sided market-maker quote to measure the width on, so no auction could run."
    market = f"{whose} of {words.quoted(row['width_bid'], row['width_ask'])}"
    width, legal = price(row["width_ask"] - row["width_bid"]), price(row["legal_width"])
    if row["width_ask"] < row["width_bid"]:
        return f"{market} is crossed, and so within the legal width of {legal}."
    if row["within_legal"]:
        return f"{market} is {width} wide, within the legal width of {legal}."
    return f"{market} is {width} wide, beyond the legal width of {legal}, so no auction could run."


def _nothing_trades(opening: Opening) -> str:
    if not opening.row["crossed"]:
        return "No eligible buy reached an eligible sell, so no auction was due."
    where = "within the collar" if opening.text["earlier_text"] else "within the NBBO"
    return f"Buys and sells met, but at no candidate price {where}, so no auction was due."


def _text_of_2016(opening: Opening) -> Iterator[tuple[str, str, str]]:
    """The deciders that each step stands for, its title and its text."""
    row = opening.row
    low, high = snap_up(max(row["nbbo_bid"], 1), row), snap_down(row["nbbo_ask"], row)
    yield "", "Candidates", f"Within the NBBO: {words.prices(low, high)}, {_increments(row, low, high)}."
    yield "volume", "Most contracts", _most(row)
    below, above = row["below"], row["above"]
    among_all = opening.settings.tie_scope == "all"
    limits = _limit_sizes(opening, *((row["best_low"], row["best_high"]) if among_all else (below, above)))
    if not (among_all and limits):
        yield "midpoint", "Nearest the midpoint", _midpoint(row, below, above)
    yield "limit_order limit_size", "Limit Orders", _limit_orders(opening, limits)
    yield (
        "higher_price",
        "The higher price",
        f"Still tied, so the higher price wins: {price(row['expected_price'])}.",
    )


def _earlier_text(opening: Opening) -> Iterator[tuple[str, str, str]]:
    row, text, chosen = opening.row, opening.text, price(opening.row["expected_price"])
    source = "the day's first valid NBBO" if row["twice_first_midpoint"] else "the venue's own best quotes"
    grid = _increments(row, row["best_low"], row["best_high"])
    yield "", "Candidates", f"Every price, {grid}: this text does not confine the auction to the NBBO."
    yield "volume", "Most contracts", _most(row)
    below, above = row["below"], row["above"]
    either = " This text has no tie-break, so either conforms." if row["decided_by"] == "either" else ""
    nearest = f"{_midpoint(row, below, above)} The midpoint is that of {source}.{either}"
    yield "midpoint either", "Nearest the midpoint", nearest
    if row["decided_by"] == "traded_through":
        reason = f"That would trade through a Limit Order left unfilled, so the price moves to {chosen}."
        yield "traded_through", "No trade-through", reason
    collar = f"{text['collar_low']}% of the best bid to {text['collar_high']}% of the best offer"
    yield (
        "collar",
        "Collar",
        f"A Limit Order takes the price beyond {collar}, so it stops at the edge: {chosen}.",
    )


def _increments(row: Row, low: int, high: int) -> str:
    fine, coarse, change = row["tick_low"], row["tick_high"], row["tick_break"]
    if fine != coarse and low < change < high:
        return f"in steps of {price(fine)} below {price(change)} and {price(coarse)} from there"
    return f"in steps of {price(fine if low < change else coarse)}"


def _most(row: Row) -> str:
    low, high = row["best_low"], row["best_high"]
    # After a collar the stored volume is what trades at its edge, not the most.
    most = (
        "The most"
        if row["decided_by"] == "collar"
        else f"The most, {words.contracts(row['expected_volume'])},"
    )
    if low == high:
        return f"{most} can trade at {price(low)} alone."
    return f"{most} can trade at every price from {words.prices(low, high)}."


def _midpoint(row: Row, below: int, above: int) -> str:
    nearest = "is nearest" if below == above else f"and {price(above)} are equally near"
    return f"Of those, {price(below)} {nearest} the midpoint of {price(row['midpoint'])}."


def _limit_sizes(opening: Opening, low: int, high: int) -> list[tuple[int, int]]:
    sizes = defaultdict(list)
    for order in opening.eligible:
        limit = order["price"]
        if order["type"] == "limit" and low <= limit <= high and limit == snap_down(limit, opening.row):
            sizes[limit].append(order["quantity"])
    measure = max if opening.settings.size_measure == "largest" else sum
    totals = [(limit, measure(each)) for limit, each in sizes.items()]
    return sorted(totals, key=lambda total: total[::-1], reverse=True)


def _limit_orders(opening: Opening, limits: list[tuple[int, int]]) -> str:
    if not limits:
        return "Neither price is that of a Limit Order. A market-maker quote does not count as one."
    if len(limits) == 1:
        return f"Of the tied prices only {price(limits[0][0])} is that of a Limit Order."
    sizes = ", ".join(f"{size:,} at {price(limit)}" for limit, size in limits[:_LIMITS_SHOWN])
    sizes += ", and smaller ones" if len(limits) > _LIMITS_SHOWN else ""
    measure = opening.settings.size_measure
    if measure == "none":
        return f"Limit Orders rest at several tied prices ({sizes}); under this reading size decides nothing."
    won = f" The greater size gives {price(opening.row['expected_price'])}." * (
        opening.row["decided_by"] == "limit_size"
    )
    return f"{'Largest Limit Order' if measure == 'largest' else 'Total size of Limit Orders'}: {sizes}.{won}"
