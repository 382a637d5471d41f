"""What happened around an opening, and the input rows that show it."""

from collections.abc import Callable, Iterator

from firstprint.evidence import words
from firstprint.evidence.document import Event, Row, Timeline, Tone
from firstprint.evidence.opening.record import Opening
from firstprint.market.clock import ALWAYS, NEVER, format_time
from firstprint.market.prices import DOLLAR

_EACH_KIND_SHOWN = 8


def surrounding_rows(opening: Opening) -> dict[str, list[Row]]:
    """By feed, the rows that bear on this opening. `orders` holds only fills and busts."""
    row, stored, settings = opening.row, opening.stored, opening.settings
    opened = row["opened_at"]
    span = range(row["halted_at"] or ALWAYS, (row["next_halt_at"] or NEVER) + 1)
    window = range(opened - settings.nbbo_lag, opened + settings.print_lag + 1) if opened else span
    closed = range(span.start, opened or span.stop)
    reach = {"auction_fill": span, "bust": span, "fill": window}
    return {
        **{name: stored[name] for name in ("underlying_quotes", "underlying_trades", "opra_quotes")},
        "status": [status for status in stored["status"] if status["ts"] in span],
        "orders": [
            event
            for event in stored["orders"]
            if event["event_number"] in opening.faults or event["ts"] in reach.get(event["event"], ())
        ],
        "opra_trades": [t for t in stored["opra_trades"] if t["ts"] in window or t["ts"] in closed],
    }


def timeline(opening: Opening, rows: dict[str, list[Row]], *, all_ticks: bool) -> Timeline:
    row = opening.row
    instants = {"T": row["opened_at"], "ready": row["ready_at"], "the trigger": row["trigger_at"]}
    name, zero = next(((name, ts) for name, ts in instants.items() if ts is not None), ("", None))
    kinds: list[tuple[str, list[Row], Callable[[Row], tuple[str, Tone]]]] = [
        ("Underlying", rows["underlying_quotes"], _stock_quote),
        ("Underlying", rows["underlying_trades"], _stock_trade),
        ("NBBO", _with_nbbo_at_t(rows["opra_quotes"], row["nbbo_at"]), _nbbo),
        ("Status", rows["status"], _status),
        *(("Fills", alike, _trade) for alike in _trades(opening, rows["orders"])),
        ("OPRA prints", rows["opra_trades"], _print),
    ]
    events, omitted = [], 0
    for source, items, describe in kinds:
        shown = _nearest(items, zero or 0)
        events += [Event(item["ts"], source, *describe(item)) for item in shown]
        omitted += len(items) - len(shown)
    events += _milestones(opening)
    note = words.sentences(
        "Times are in New York.",
        words.left_out(len(events), len(events) + omitted, f"events, those nearest {name or 'the start'}"),
        "" if all_ticks else "The run stored only the quotes and stock ticks that a verdict needs.",
    )
    late_sources = ("Fills", "OPRA prints")
    events.sort(key=lambda event: (event.ts, event.source in late_sources))
    return Timeline(tuple(events), zero, name, note)


def _nearest(items: list[Row], zero: int) -> list[Row]:
    # Of rows equally near, the later in the file comes first: it is the one in force.
    places = sorted(range(len(items)), key=lambda place: (abs(items[place]["ts"] - zero), -place))
    kept = set(places[:_EACH_KIND_SHOWN])
    return [item for place, item in enumerate(items) if place in kept or item.get("at_t")]


def _with_nbbo_at_t(quotes: list[Row], stamp: int | None) -> list[Row]:
    last = next((quote for quote in reversed(quotes) if quote["ts"] == stamp), None)
    return [quote | {"at_t": quote is last} for quote in quotes]


def _trades(opening: Opening, fills: list[Row]) -> list[list[Row]]:
    """Each instant's fills at one price as one trade, and the trades of each kind together."""
    kinds: dict[tuple[str, str], dict[tuple[int, int], Row]] = {}
    for fill in fills:
        fault = opening.faults.get(fill["event_number"], "")
        trade = kinds.setdefault((fill["event"], fault), {}).setdefault(
            (fill["ts"], fill["price"]), fill | {"fault": fault, "bought": 0, "sold": 0, "orders": 0}
        )
        trade["orders"] += 1
        if fill["side"]:
            trade["bought" if fill["side"] == "buy" else "sold"] += fill["quantity"] or 0
    return [list(trades.values()) for trades in kinds.values()]


def _milestones(opening: Opening) -> Iterator[Event]:
    row = opening.row
    texts = {
        "trigger_at": f"Trigger: {row['underlying']}'s primary market allows the opening",
        "ready_at": "Ready: triggered, and the NBBO is fit to open on",
        "opened_at": f"T: the series {'re-opens' if row['sequence'] else 'opens'}",
    }
    yield from (
        Event(row[name], "Rule", text, "info") for name, text in texts.items() if row[name] is not None
    )
    for notice in opening.stored["notices"][:_EACH_KIND_SHOWN]:
        yield Event(notice["start"], "Notices", f"A (b)(F) notice runs until {format_time(notice['end'])}")


def _stock_quote(tick: Row) -> tuple[str, Tone]:
    market = tick["market"] or "the consolidated tape"
    return f"{tick['symbol']} quoted {words.quoted(tick['bid'], tick['ask'])} on {market}", ""


def _stock_trade(tick: Row) -> tuple[str, Tone]:
    shares = f"{tick['size'] // DOLLAR:,}" if tick["size"] % DOLLAR == 0 else words.price(tick["size"])
    return f"{tick['symbol']} traded {shares} at {words.price(tick['price'])} on {tick['market']}", ""


def _nbbo(quote: Row) -> tuple[str, Tone]:
    text = words.quoted(quote["bid"], quote["ask"])
    return (f"{text}, the NBBO at T", "info") if quote["at_t"] else (text, "")


def _status(status: Row) -> tuple[str, Tone]:
    return ("Halted", "warn") if status["status"] == "halt" else ("Announced open", "")


def _trade(trade: Row) -> tuple[str, Tone]:
    kind = {"auction_fill": "Auction", "fill": "Continuous trade", "bust": "Bust"}[trade["event"]]
    sides = " and ".join(f"{trade[side]:,} {side}" for side in ("bought", "sold") if trade[side])
    where = f"at {words.price(trade['price'])}" if trade["price"] is not None else ""
    who = f"(order {trade['order_id']})" if trade["orders"] == 1 else f"({trade['orders']:,} orders)"
    text = words.sentences(f"{kind}:", sides, where, trade["fault"], who)
    return text, "bad" if trade["fault"] else "warn" if trade["event"] == "bust" else ""


def _print(trade: Row) -> tuple[str, Tone]:
    marked = "" if trade["condition"] == "regular" else f", marked {trade['condition']}"
    return f"{trade['size']:,} at {words.price(trade['price'])}{marked}", ""
