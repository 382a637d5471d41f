"""When a series opened, and when it was allowed to."""

from dataclasses import dataclass, field
from math import inf


@dataclass
class Span:
    """From closed, through an opening, to the next halt."""

    previous_opening: float = -inf
    closed_from: float = -inf
    opened_at: int | None = None
    next_halt: float = inf
    fills: list = field(default_factory=list)


def spans(status, auction_fills):
    found, halted = [Span()], False
    for row in sorted([*status, *auction_fills], key=lambda row: row["ts"]):
        last = found[-1]
        if row.get("status") == "resume":
            continue
        if row.get("status") == "halt":
            if last.opened_at is not None and not halted:
                last.next_halt, halted = row["ts"], True
            continue
        if halted:
            found.append(Span(last.opened_at, last.next_halt, row["ts"]))
            halted = False
        elif last.opened_at is None:
            last.opened_at = row["ts"]
        if "status" not in row:
            found[-1].fills.append(row)
    return [*found, Span(found[-1].opened_at, found[-1].next_halt)] if halted else found


def amended_trigger(quotes, trades, start, lot=0):
    counted = [trade for trade in trades if trade["ts"] >= start and trade["size"] >= lot]
    quote = trade = None
    for row in sorted([*quotes, *counted], key=lambda row: row["ts"]):
        quote, trade = (row, trade) if "bid" in row else (quote, row)
        if quote and trade and _two_sided(quote) and quote["bid"] <= trade["price"] <= quote["ask"]:
            return row["ts"]
    return None


def earlier_trigger(quotes, trades, start, lot=0):
    rows = [*filter(_two_sided, quotes), *(trade for trade in trades if trade["size"] >= lot)]
    return min((row["ts"] for row in rows if row["ts"] >= start), default=None)


def in_force(quotes):
    """Each NBBO as (from, until, (bid, ask)), without those replaced at their own stamp."""
    ends = [*(quote["ts"] for quote in quotes[1:]), inf]
    return [
        (quote["ts"], end, (quote["bid"] or 0, quote["ask"] or 0))
        for quote, end in zip(quotes, ends, strict=False)
        if quote["ts"] < end
    ]


def is_valid(nbbo):
    return nbbo is not None and nbbo[1] > 0 and nbbo[0] <= nbbo[1]


def _two_sided(quote):
    return bool(quote["bid"] and quote["ask"])
