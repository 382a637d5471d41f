"""Each order's expected against its actual fill, who gained, and which orders could not take part."""

from collections import Counter, defaultdict
from collections.abc import Iterator

from firstprint.evidence import words
from firstprint.evidence.document import Line, Listing, Row
from firstprint.evidence.opening.record import Opening, OrderKey, order_key
from firstprint.market import wording
from firstprint.market.clock import DAY, NEVER, format_time

_ROWS_SHOWN = 40


def order_listings(opening: Opening) -> Iterator[Listing]:
    if opening.row["opened_at"] is not None:
        yield from (
            listing for listing in (_fills(opening), _gains(opening), _barred(opening)) if listing.lines
        )


def _fills(opening: Opening) -> Listing:
    orders = _with_fills(opening)

    def weight(order: Row) -> tuple[object, ...]:
        gain = order["gain_dollars"]
        differs = order["expected_quantity"] not in (None, order["actual_quantity"]) or bool(gain)
        return not differs, gain is None, -abs(gain or 0), not order["actual_quantity"], order["ahead"]

    shown = sorted(orders, key=weight)[:_ROWS_SHOWN]
    shown.sort(key=lambda order: (order["side"], order["ahead"], order["order_id"]))
    paid = defaultdict(list)
    for fill in opening.auction_fills:
        paid[order_key(fill)].append(fill["price"])
    numeric = ("Limit", "Size", "Expected", "Actual", "Price", "Gain")
    note = words.sentences(
        "Each side in order of priority.",
        "Gain is the actual fill less the expected one, both valued at the midpoint.",
        words.left_out(len(shown), len(orders), "orders: those whose fill differs, then the first in line"),
    )
    lines = tuple(_fill_line(order, paid[order_key(order)]) for order in shown)
    return Listing(
        "Expected and actual fills", ("Order", "Participant", "Side", *numeric), lines, numeric, note
    )


def _with_fills(opening: Opening) -> list[Row]:
    """The eligible orders and the filled ones, each with its terms and its allocation."""
    ahead = {order_key(order): order["ahead"] for order in opening.eligible}
    terms = {order_key(order): order for order in opening.book}
    allocations = {order_key(row): row for row in opening.stored["allocations"]}
    nothing = None if opening.row["expected_volume"] is None else 0
    orders = []
    for key in ahead | allocations:
        order, got = terms.get(key, {}), allocations.get(key, {})
        orders.append(
            {
                name: order.get(name)
                for name in ("type", "price", "quantity", "display_quantity", "offset_only")
            }
            | {
                "order_id": key[0],
                "side": key[1],
                "ahead": ahead.get(key, NEVER),
                "participant": got.get("participant") or order.get("participant"),
                "expected_quantity": got.get("expected_quantity") or nothing,
                "actual_quantity": got.get("actual_quantity") or 0,
                "gain_dollars": got.get("gain_dollars"),
            }
        )
    return orders


def _fill_line(order: Row, paid: list[int]) -> Line:
    size, shown = order["quantity"], order["display_quantity"]
    cells = (
        order["order_id"],
        order["participant"] or wording.DASH,
        order["side"],
        "offset " * bool(order["offset_only"]) + words.limit(order),
        wording.count(size) + (f" (shows {shown:,})" if shown is not None and shown < size else ""),
        *(wording.count(order[name]) for name in ("expected_quantity", "actual_quantity")),
        words.prices(min(paid), max(paid)) if paid else wording.DASH,
        words.money(order["gain_dollars"] or None, signed=True),
    )
    return Line(cells, "bad" if order["expected_quantity"] not in (None, order["actual_quantity"]) else "")


def _gains(opening: Opening) -> Listing:
    gains: Counter[str] = Counter()
    orders: Counter[str] = Counter()
    for row in opening.stored["allocations"]:
        if row["gain_dollars"]:
            gains[row["participant"] or ""] += row["gain_dollars"]
            orders[row["participant"] or ""] += 1
    shown = sorted(gains, key=lambda who: (-abs(gains[who]), who))[:_ROWS_SHOWN]
    lines = tuple(
        Line((who or "not named", wording.count(orders[who]), words.money(gains[who], signed=True)))
        for who in sorted(shown, key=lambda who: (gains[who], who))
    )
    note = words.left_out(len(shown), len(gains), "participants, those with the most at stake")
    return Listing(
        "Who gained and who lost", ("Participant", "Orders", "Gain"), lines, ("Orders", "Gain"), note
    )


def _barred(opening: Opening) -> Listing:
    """Resting orders that were not eligible, and filled orders that were not even resting."""
    resting = {order_key(order): order for order in opening.book if not order["eligible"]}
    filled = {order_key(row): row for row in opening.stored["allocations"] if not row["eligible"]}

    def got(key: OrderKey) -> int:
        return filled.get(key, {}).get("actual_quantity") or 0

    barred = sorted(resting | filled, key=lambda key: (-got(key), key))
    lines = []
    for key in barred[:_ROWS_SHOWN]:
        order, fill = resting.get(key, {}), filled.get(key, {})
        cells = (
            key[0],
            order.get("participant") or fill.get("participant") or wording.DASH,
            key[1],
            wording.count(order.get("quantity")),
            wording.count(got(key)),
            _why_barred(opening, key, order),
        )
        lines.append(Line(cells, "bad" if fill.get("eligible") is False else ""))
    columns = ("Order", "Participant", "Side", "Size", "Filled", "Why")
    note = words.left_out(len(lines), len(barred), "orders, the filled ones first")
    return Listing("Orders that were not eligible", columns, tuple(lines), ("Size", "Filled"), note)


def _why_barred(opening: Opening, key: OrderKey, resting: Row) -> str:
    (order_id, side), opened_at = key, opening.row["opened_at"]
    events = [e for e in opening.stored["orders"] if e["order_id"] == order_id and e["side"] in (None, side)]
    events.sort(key=lambda event: event["ts"])
    before = [event for event in events if event["ts"] < opened_at and event["event"] != "bust"]

    def when(ts: int) -> str:
        return format_time(ts, with_date=ts // DAY != opened_at // DAY)

    if resting.get("contingent"):
        return f"It has a contingency: {[e['contingency'] for e in before if e['contingency']][-1]}."
    if resting.get("tif") == "opg":
        return "It is opening-only, and was entered for an earlier opening."
    if resting.get("tif"):
        return f"Its time in force is {resting['tif']}."
    entries = [event["ts"] for event in events if event["event"] == "new"]
    cancels = [event["ts"] for event in before if event["event"] == "cancel"]
    if not entries:
        return "The archive never shows it being entered, so this is not known."
    if entries[0] >= opened_at:
        return f"It was entered at {when(entries[0])}, not before T."
    return f"It was cancelled at {when(cancels[-1])}." if cancels else "Nothing of it was left by T."
