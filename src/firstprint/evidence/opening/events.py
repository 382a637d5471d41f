"""What happened around an opening, and the input rows that show it."""

from collections.abc import Callable, Iterator

from firstprint.checks.opening.leftover_codes import LEFTOVER_CANCELLED
from firstprint.evidence import words
from firstprint.evidence.document import Event, Row, Timeline, Tone
from firstprint.evidence.opening.aftermath import is_unbacked
from firstprint.evidence.opening.nbbos import FITS
from firstprint.evidence.opening.record import Opening, order_key
from firstprint.evidence.opening.timing import LIFTED_BY
from firstprint.market.clock import ALWAYS, NEVER, format_time
from firstprint.market.feeds import INDEX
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
    # Any earlier fill at an unbacked price was a candidate for the print's late report.
    unbacked, faults = {level["price"] for level in stored["unbacked_prints"]}, _faults(opening)
    return {
        **{name: stored[name] for name in ("underlying_quotes", "underlying_trades", "opra_quotes")},
        "status": [status for status in stored["status"] if status["ts"] in span],
        "orders": [
            e
            for e in stored["orders"]
            if e["event"] in reach
            and (
                e["ts"] in reach[e["event"]]
                or e["event_number"] in faults
                or (e["price"] in unbacked and e["ts"] < window.stop)
            )
        ],
        "opra_trades": [
            trade
            for trade in stored["opra_trades"]
            if (ts := opening.on_venue_clock(trade["ts"])) in window
            or ts in closed
            or (trade["price"] in unbacked and ts < window.stop)
        ],
    }


def _faults(opening: Opening) -> dict[int, str]:
    through = {
        (*order_key(o), o["ts"], o["fill_price"]) for o in opening.stored["leftovers"] if o["fill_price"]
    }
    fills = (e for e in opening.stored["orders"] if e["event"] == "fill") if through else ()
    numbers = (e["event_number"] for e in fills if (*order_key(e), e["ts"], e["price"]) in through)
    return dict.fromkeys(numbers, "through the NBBO") | dict(opening.faults)


def timeline(opening: Opening, rows: dict[str, list[Row]], *, all_ticks: bool) -> Timeline:
    row, offset = opening.row, opening.venue.clock.offset
    instants = {
        "T": row["opened_at"],
        "ready": row["ready_at"],
        "the trigger": row["trigger_at"],
        "the halt": row["halted_at"],
    }
    name, zero = next(((name, ts) for name, ts in instants.items() if ts is not None), ("", None))
    prints = [t | {"ts": t["ts"] - offset, "unbacked": is_unbacked(opening, t)} for t in rows["opra_trades"]]
    kinds: list[tuple[str, list[Row], Callable[[Row], tuple[str, Tone]]]] = [
        ("Underlying", rows["underlying_quotes"], _stock_quote),
        ("Underlying", rows["underlying_trades"], _stock_trade),
        ("NBBO", _marked_quotes(opening, rows["opra_quotes"]), _nbbo),
        ("Status", rows["status"], _status),
        *(("Fills", alike, _trade) for alike in _trades(opening, rows["orders"])),
        ("Leftovers", [order for order in opening.stored["leftovers"] if not order["fill_price"]], _leftover),
        *(("OPRA prints", [t for t in prints if t["unbacked"] is kind], _print) for kind in (False, True)),
    ]
    events, omitted = [], 0
    for source, items, describe in kinds:
        shown = _nearest(items, zero or 0)
        events += [Event(item["ts"], source, *describe(item)) for item in shown]
        omitted += len(items) - len(shown)
    events += _milestones(opening)
    moved = f"{words.elapsed(abs(offset))} {'earlier' if offset > 0 else 'later'}"
    note = words.sentences(
        "Times are in New York.",
        f"OPRA's stamps are shown {moved}, on the venue's clock." * bool(offset),
        words.left_out(len(events), len(events) + omitted, f"events, those nearest {name or 'the start'}"),
        "" if all_ticks else "The run stored only the quotes and stock ticks that a verdict needs.",
    )
    late_sources = ("Fills", "Leftovers", "OPRA prints")
    events.sort(key=lambda event: (event.ts, event.source in late_sources))
    return Timeline(tuple(events), zero, name, note)


def _nearest(items: list[Row], zero: int) -> list[Row]:
    # Of rows equally near, the later in the file comes first: it is the one in force.
    places = sorted(range(len(items)), key=lambda place: (abs(items[place]["ts"] - zero), -place))
    kept = set(places[:_EACH_KIND_SHOWN])
    return [item for place, item in enumerate(items) if place in kept or "mark" in item]


def _marked_quotes(opening: Opening, quotes: list[Row]) -> list[Row]:
    """On the venue's clock. Those that a verdict turns on are shown however far they are from T."""
    row = opening.row
    marked = [quote | {"ts": opening.on_venue_clock(quote["ts"])} for quote in quotes]
    for name in ("halted_at", "lifted_at", "ready_at") if opening.venue.measured else ():
        if row[name] and (before := [quote for quote in marked if quote["ts"] <= row[name]]):
            before[-1]["mark"] = ""
    for quote, stored in zip(marked, quotes, strict=True):
        fit = (row["fit_nbbo_at"], row["fit_nbbo_bid"], row["fit_nbbo_ask"])
        if (stored["ts"], stored["bid"] or 0, stored["ask"] or None) == fit and not row["fit_cut"]:
            quote["mark"] = f"which {FITS}"
    withdrawn = [quote for quote in marked if not quote["ask"] and quote["ts"] >= (row["halted_at"] or NEVER)]
    if withdrawn:
        withdrawn[0].setdefault("mark", "withdrawn during the halt")
    if at_t := [
        quote for quote, stored in zip(marked, quotes, strict=True) if stored["ts"] == row["nbbo_at"]
    ]:
        at_t[-1]["mark"] = "the NBBO at T"
    return marked


def _trades(opening: Opening, fills: list[Row]) -> list[list[Row]]:
    """Each instant's fills at one price as one trade, and the trades of each kind together."""
    kinds: dict[tuple[str, str], dict[tuple[int, int], Row]] = {}
    faults = _faults(opening)
    for fill in fills:
        fault = faults.get(fill["event_number"], "")
        trade = kinds.setdefault((fill["event"], fault), {}).setdefault(
            (fill["ts"], fill["price"]), fill | {"fault": fault, "bought": 0, "sold": 0, "orders": 0}
        )
        trade["orders"] += 1
        if fill["side"]:
            trade["bought" if fill["side"] == "buy" else "sold"] += fill["quantity"] or 0
    return [list(trades.values()) for trades in kinds.values()]


def _milestones(opening: Opening) -> Iterator[Event]:
    row, is_index = opening.row, any(c["primary_market"] == INDEX for c in opening.stored["classes"])
    whose = " is an index, so the clock" if is_index else "'s primary market"
    notice_name = "A notice" if opening.text.caveat else "A (b)(F) notice"
    texts = {
        "lifted_at": f"The halt is lifted: {LIFTED_BY.get(row['lifted_by'])}",
        "trigger_at": f"Trigger: {row['underlying']}{whose} allows the opening",
        "ready_at": "Ready: the trigger has come, and the NBBO allows an opening",
        "opened_at": f"T: the series {'re-opens' if row['sequence'] else 'opens'}",
    }
    yield from (
        Event(row[name], "Rule", text, "info") for name, text in texts.items() if row[name] is not None
    )
    for notice in opening.stored["notices"][:_EACH_KIND_SHOWN]:
        yield Event(notice["start"], "Notices", f"{notice_name} runs until {format_time(notice['end'])}")


def _stock_quote(tick: Row) -> tuple[str, Tone]:
    market = tick["market"] or "the consolidated tape"
    return f"{tick['symbol']} quoted {words.quoted(tick['bid'], tick['ask'])} on {market}", ""


def _stock_trade(tick: Row) -> tuple[str, Tone]:
    shares = f"{tick['size'] // DOLLAR:,}" if tick["size"] % DOLLAR == 0 else words.price(tick["size"])
    return f"{tick['symbol']} traded {shares} at {words.price(tick['price'])} on {tick['market']}", ""


def _nbbo(quote: Row) -> tuple[str, Tone]:
    text = words.quoted(quote["bid"], quote["ask"])
    return (f"{text}, {quote['mark']}", "info") if quote.get("mark") else (text, "")


def _status(status: Row) -> tuple[str, Tone]:
    if status["status"] == "halt":
        return "Halted", "warn"
    return "Announced open" if status["status"] == "open" else "Announced that the halt is lifted", ""


def _leftover(order: Row) -> tuple[str, Tone]:
    limit = "market" if order["limit_price"] is None else words.price(order["limit_price"])
    fate = (
        "is cancelled by the venue" if order["code"] == LEFTOVER_CANCELLED.name else "still rests untouched"
    )
    return f"Order {order['order_id']}, to {order['side']} {order['quantity']:,} at {limit}, {fate}", "bad"


def _trade(trade: Row) -> tuple[str, Tone]:
    kind = {"auction_fill": "Auction", "fill": "Continuous trade", "bust": "Bust"}[trade["event"]]
    sides = " and ".join(f"{trade[side]:,} {side}" for side in ("bought", "sold") if trade[side])
    where = f"at {words.price(trade['price'])}" if trade["price"] is not None else ""
    who = f"(order {trade['order_id']})" if trade["orders"] == 1 else f"({trade['orders']:,} orders)"
    text = words.sentences(f"{kind}:", sides, where, trade["fault"], who)
    return text, "bad" if trade["fault"] else "warn" if trade["event"] == "bust" else ""


def _print(trade: Row) -> tuple[str, Tone]:
    marked = "" if trade["condition"] == "regular" else f", marked {trade['condition']}"
    text = f"{trade['size']:,} at {words.price(trade['price'])}{marked}"
    return (f"{text}, at a price with more printed than filled", "bad") if trade["unbacked"] else (text, "")
