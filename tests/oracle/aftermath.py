"""Prints that no fill backs, and what became of an auction's leftovers."""

from math import inf

from tests.oracle.book import could_trade
from tests.oracle.timeline import is_valid


def has_unbacked_print(series, sequence):
    settings, span = series.settings, series.spans[sequence]
    ends = [inf if each.opened_at is None else each.opened_at + settings.print_lag for each in series.spans]
    start, end = max([span.closed_from, *ends[:sequence]]), ends[sequence]
    prints = [row for row in series.tape if row["condition"] not in ("cancel", "complex")]
    for cancel in (row for row in series.tape if row["condition"] == "cancel"):
        alike = (row for row in prints if (row["price"], row["size"]) == (cancel["price"], cancel["size"]))
        if first := next((row for row in alike if row["ts"] <= cancel["ts"]), None):
            prints.remove(first)
    suspects = [
        row
        for row in prints
        if start < row["ts"] <= end
        and (series.log_goes_on or row["condition"] in ("opening", "reopening"))
        and row["price"] not in {fill["price"] for fill in span.fills}
    ]

    def filled(price, kinds, since):
        rows = [row for row in series.events if row["event"] in kinds and row["price"] == price]
        rows = [row for row in rows if since <= row["ts"] <= end + settings.clock_skew]
        return max(sum(row["quantity"] for row in rows if row["side"] == side) for side in ("buy", "sell"))

    return any(
        sum(row["size"] for row in suspects if row["price"] == price)
        > filled(price, ["fill"], span.closed_from)
        and sum(row["size"] for row in prints if row["price"] == price and row["ts"] <= end)
        > filled(price, ["fill", "auction_fill"], -inf)
        for price in {row["price"] for row in suspects}
    )


def leftover_codes(series, span, resting, eligible, has_quotes):
    settings, t = series.settings, span.opened_at
    deadline = t + settings.leftover_grace
    events = [
        row
        for row in series.events
        if t <= row["ts"] <= deadline
        and row["ts"] < span.next_halt
        and row["event"] not in ("auction_fill", "bust")
    ]
    codes, untouched = set(), []
    for order in resting:
        left = order.quantity - sum(
            f["quantity"] for f in span.fills if (f["order_id"], f["side"]) == order.key
        )
        own = [row for row in events if (row["order_id"], row["side"] or order.side) == order.key]
        fills = [row for row in own if row["event"] == "fill"]
        lasts, is_order = order.tif in ("day", "gtc"), order.type != "quote"
        if left <= 0:
            continue
        if lasts and not own and order in eligible:
            untouched.append(order)
        dropped = any(row["event"] == "cancel" and row["reason"] == "system" for row in own)
        if is_order and lasts and dropped and left > sum(row["quantity"] for row in fills):
            codes.add("LEFTOVER_CANCELLED")
        if is_order and has_quotes and any(_trades_through(series, fill, events) for fill in fills):
            codes.add("LEFTOVER_TRADED_THROUGH")
    orders = [order for order in untouched if order.type != "quote" and has_quotes]
    stranded = could_trade(untouched) or any(
        _stays_marketable(series, order, t, deadline) for order in orders
    )
    return codes | (
        {"LEFTOVER_STRANDED"} if stranded and series.log_goes_on and span.next_halt > deadline else set()
    )


def _trades_through(series, fill, events):
    settings, price = series.settings, fill["price"]
    seen = list(
        filter(is_valid, series.seen_between(fill["ts"] - settings.nbbo_lag, fill["ts"] + series.lead))
    )
    on_the_venue = any(
        (row["event"], row["price"]) == ("fill", price)
        and row["side"] != fill["side"]
        and abs(row["ts"] - fill["ts"]) <= settings.clock_skew
        for row in events
    )
    return (
        on_the_venue
        and seen
        and all(price > ask if fill["side"] == "buy" else price < bid for bid, ask in seen)
    )


def _stays_marketable(series, order, t, deadline):
    spells = [
        (start, min(end, deadline) - max(start, t), bool(far) and order.accepts(far))
        for start, end, (bid, ask) in series.nbbos
        for far in [ask if order.side == "buy" else bid]
        if end > t and start <= deadline
    ]
    if not spells or spells[0][0] > t + series.lead or not (spells[0][2] and spells[-1][2]):
        return False
    mostly = 2 * sum(length for _, length, reaches in spells if reaches) >= deadline - t
    return all(reaches for *_, reaches in spells) or (mostly and "works_leftovers_at_once" in series.habits)
