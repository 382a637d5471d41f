"""Orders, and the arithmetic that every text of the rule shares: one order and one price at a time."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from firstprint.simulate.grid import Quote

SIDES = ("buy", "sell")
OPPOSITE = {"buy": "sell", "sell": "buy"}


class Order(NamedTuple):
    """An order as it stood at one moment, so that a list of them is a frozen book."""

    order_id: str
    side: str
    type: str
    price: int | None
    quantity: int
    capacity: str
    participant: str
    tif: str = "day"
    contingency: str | None = None
    display: int | None = None  # a reserve order shows no more than this
    ranked_at: int = 0

    @property
    def key(self) -> tuple[str, str]:
        return self.order_id, self.side

    @property
    def shown(self) -> int:
        return min(self.display or self.quantity, self.quantity)

    @property
    def price_rank(self) -> tuple[bool, int]:
        """Market orders sort first, and then the better price."""
        price = self.price or 0
        return self.price is not None, -price if self.side == "buy" else price

    def accepts(self, price: int) -> bool:
        return self.price is None or (price <= self.price if self.side == "buy" else price >= self.price)


class Fill(NamedTuple):
    order: Order
    price: int
    quantity: int


class Claim(NamedTuple):
    """The displayed or the hidden part of an order, which rank apart."""

    order: Order
    hidden: bool
    quantity: int


def eligible(orders: Iterable[Order]) -> list[Order]:
    return [order for order in orders if not order.contingency]


def claims(orders: Iterable[Order], side: str, price: int) -> list[Claim]:
    """Who on this side would trade at the price, earliest first."""
    willing = (order for order in eligible(orders) if order.side == side and order.accepts(price))
    return [
        Claim(order, hidden, quantity)
        for order in sorted(willing, key=lambda order: order.ranked_at)
        for hidden, quantity in ((False, order.shown), (True, order.quantity - order.shown))
        if quantity
    ]


def in_turn(sizes: Iterable[int], contracts: int) -> list[int]:
    """What each gets if they are served one after another."""
    served = []
    for size in sizes:
        served.append(min(size, contracts))
        contracts -= served[-1]
    return served


def as_fills(shares: Iterable[tuple[Order, int]], price: int) -> list[Fill]:
    """One fill for each order that gets anything."""
    totals: dict[Order, int] = {}
    for order, quantity in shares:
        totals[order] = totals.get(order, 0) + quantity
    return [Fill(order, price, quantity) for order, quantity in totals.items() if quantity]


def tradable(orders: Iterable[Order], price: int) -> int:
    size = {"buy": 0, "sell": 0}
    for order in orders:
        if not order.contingency and order.accepts(price):
            size[order.side] += order.quantity
    return min(size.values())


def busiest(orders: Sequence[Order], prices: list[int]) -> list[int]:
    volumes = [tradable(orders, price) for price in prices]
    most = max(volumes, default=0)
    return [price for price, volume in zip(prices, volumes, strict=True) if volume == most > 0]


def nearest(prices: list[int], quote: Quote) -> list[int]:
    least = min((abs(2 * price - sum(quote)) for price in prices), default=0)
    return [price for price in prices if abs(2 * price - sum(quote)) == least]


def best(orders: Iterable[Order], side: str) -> Order | None:
    """The eligible order that is first by price and time."""
    waiting = [order for order in orders if order.side == side and not order.contingency]
    return min(waiting, key=lambda order: (order.price_rank, order.ranked_at), default=None)


def meet(one: Order, other: Order) -> bool:
    """Whether a buy and a sell could trade at some price."""
    return other.price is None or one.accepts(other.price)


def is_crossed(orders: Sequence[Order]) -> bool:
    buy, sell = best(orders, "buy"), best(orders, "sell")
    return buy is not None and sell is not None and meet(buy, sell)


def top(orders: Iterable[Order]) -> Quote:
    """The best eligible bid and offer."""
    bid = ask = 0
    for order in orders:
        if order.price and not order.contingency:
            if order.side == "buy":
                bid = max(bid, order.price)
            else:
                ask = min(ask or order.price, order.price)
    return Quote(bid, ask)


def makers_top(orders: Iterable[Order]) -> Quote:
    return top(order for order in orders if order.type == "quote")
