"""The book, by replaying a series' events one at a time."""

from dataclasses import dataclass


@dataclass
class Order:
    key: tuple  # id and side
    type: str
    price: int | None
    quantity: int
    tif: str
    contingency: str | None
    entered: int
    turn: int
    shown: int | None = None
    capacity: str | None = None

    @property
    def side(self):
        return self.key[1]

    def parts(self):
        """Whether each is hidden, and its size."""
        shown = self.quantity if self.shown is None else min(self.shown, self.quantity)
        return [(False, shown), (True, self.quantity - shown)]

    def accepts(self, price):
        return self.price is None or (price <= self.price if self.side == "buy" else price >= self.price)


def replay(events, before):
    """The orders resting after all events stamped before `before`."""
    book = {}
    for turn, row in enumerate(events):
        if row["ts"] >= before:
            break
        key = row["order_id"], row["side"]
        order = book.get(key)
        if row["event"] == "new":
            price = None if row["type"] == "market" else row["price"]
            tif = row["tif"] or "day"
            terms = row["quantity"], tif, row["contingency"], row["ts"], turn, row.get("display_quantity")
            book[key] = Order(key, row["type"], price, *terms)
        elif row["event"] == "cancel":
            for side in [row["side"]] if row["side"] else ["buy", "sell"]:
                book.pop((row["order_id"], side), None)
        elif row["event"] == "replace" and order:
            order.type = row["type"] or order.type
            order.tif = row["tif"] or order.tif
            order.contingency = row["contingency"] or order.contingency
            order.shown = row.get("display_quantity") or order.shown
            price = None if order.type == "market" else row["price"]
            if price != order.price or row["quantity"] > order.quantity:
                order.turn = turn
            order.price, order.quantity = price, row["quantity"]
        elif row["event"] in ("fill", "auction_fill") and order:
            order.quantity -= row["quantity"]
        if key in book and book[key].quantity <= 0:
            del book[key]
    return list(book.values())


def late_opening_only_entries(events):
    """When each order was entered that had a continuous fill while it was opening-only."""
    entered, tif, found = {}, {}, []
    for row in events:
        key = row["order_id"], row["side"]
        if row["event"] == "new":
            entered[key], tif[key] = row["ts"], row["tif"]
        elif row["event"] == "replace" and key in tif:
            tif[key] = row["tif"] or tif[key]
        elif row["event"] == "fill" and tif.get(key) == "opg":
            found.append(entered[key])
    return found


def eligible(book, previous_opening):
    return [
        order
        for order in book
        if not order.contingency
        and (order.tif in ("day", "gtc") or (order.tif == "opg" and order.entered >= previous_opening))
    ]


def tradable(book, price):
    return min(
        sum(o.quantity for o in book if o.side == side and o.accepts(price)) for side in ("buy", "sell")
    )


def could_trade(book):
    return any(
        buy.price is None or sell.accepts(buy.price)
        for buy in book
        for sell in book
        if (buy.side, sell.side) == ("buy", "sell")
    )


def own_quotes(book):
    bids = [order.price for order in book if order.type == "quote" and order.side == "buy"]
    offers = [order.price for order in book if order.type == "quote" and order.side == "sell"]
    return (max(bids), min(offers)) if bids and offers else None


def allocate(book, volume):
    """Contracts due to each order that is due any."""
    due = {}
    for side, sign in (("buy", -1), ("sell", 1)):
        left = volume
        ranks = [
            (o.price is not None, sign * (o.price or 0), o.type == "quote", hidden, o.turn, size, o.key)
            for o in book
            if o.side == side
            for hidden, size in o.parts()
        ]
        for *_, size, key in sorted(ranks):
            if taken := min(left, size):
                due[key] = due.get(key, 0) + taken
                left -= taken
    return due


def cuts(events, t, lag):
    """Each other run of events that an engine which opened at `t` may have applied."""
    usable, tifs = [], {}
    for row in events:
        if row["ts"] > t or (row["ts"] == t and row["event"].endswith("fill")):
            break
        if row["event"] == "new" or (row["event"] == "replace" and row["tif"]):
            tifs[row["order_id"]] = row["tif"]
        caused = row["reason"] in ("expired", "protection", "system") or (
            row["reason"] is None and tifs.get(row["order_id"]) == "opg"
        )
        if row["event"] != "bust" and not (row["ts"] == t and row["event"] == "cancel" and caused):
            usable.append(row)
    first = sum(row["ts"] < t - lag for row in usable)
    at_t = sum(row["ts"] < t for row in usable)
    return [usable[:end] for end in range(first, len(usable) + 1) if lag and end != at_t]
