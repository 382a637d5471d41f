"""One series' book on one venue. Whatever happens to it is written to the order feed or the tape."""

from random import Random

from firstprint.market.clock import MILLISECOND
from firstprint.market.feeds import OPRA_TRADES, ORDERS, STATUS
from firstprint.market.tables import Table
from firstprint.simulate.clocks import between
from firstprint.simulate.matching import OPPOSITE, Fill, Order
from firstprint.simulate.records import Records
from firstprint.simulate.session import Session

_CAPACITIES = ("customer", "customer", "customer", "firm", "broker_dealer", "professional")


class Book:
    def __init__(self, records: Records, session: Session, dice: Random, venue: str, symbol: str) -> None:
        self.records, self.session, self.dice, self.venue, self.symbol = records, session, dice, venue, symbol
        self.lost_feeds: set[str] = set()  # whose rows never reach the archive
        self._resting: dict[tuple[str, str], Order] = {}
        self._history: list[tuple[int, Order]] = []

    @property
    def orders(self) -> list[Order]:
        return list(self._resting.values())

    def orders_at(self, ts: int) -> list[Order]:
        latest = {order.key: order for when, order in self._history if when <= ts}
        return [order for order in latest.values() if order.quantity]

    def current(self, order: Order) -> Order | None:
        """The order as it stands now, if it still rests."""
        return self._resting.get(order.key)

    def draft(
        self,
        side: str,
        price: int | None,
        quantity: int,
        *,
        tif: str = "day",
        contingency: str | None = None,
        capacity: str | None = None,
        display: int | None = None,
    ) -> Order:
        """A Limit Order or, with no price, a market order, which is yet to be entered."""
        return Order(
            self.session.next_id(),
            side,
            "market" if price is None else "limit",
            price,
            quantity,
            capacity or self.dice.choice(_CAPACITIES),
            f"BD{self.dice.randint(1, 40):02d}",
            tif,
            contingency,
            display,
        )

    def enter(self, ts: int, order: Order) -> Order:
        order = self._keep(ts, order._replace(ranked_at=ts))
        self._terms(ts, "new", order, tif=order.tif, contingency=order.contingency)
        return order

    def replace(self, ts: int, order: Order, price: int | None, quantity: int) -> None:
        keeps_its_place = price == order.price and quantity <= order.quantity
        ranked_at = order.ranked_at if keeps_its_place else ts
        changed = self._keep(ts, order._replace(price=price, quantity=quantity, ranked_at=ranked_at))
        self._terms(ts, "replace", changed)

    def cancel(self, ts: int, order: Order, reason: str = "member") -> None:
        self._keep(ts, order._replace(quantity=0))
        self._event(ts, "cancel", order, reason=reason)

    def pull_quotes(self, ts: int) -> None:
        """Cancel every market maker's quote, both sides with one row."""
        quotes = [order for order in self.orders if order.type == "quote"]
        for order in quotes:
            self._keep(ts, order._replace(quantity=0))
        for quote_id, maker in {order.order_id: order.participant for order in quotes}.items():
            self._write(ORDERS, ts=ts, order_id=quote_id, event="cancel", participant=maker, reason="member")

    def fill(self, ts: int, event: str, fill: Fill, cross_id: str | None = None) -> None:
        """A change or a cancel that came after the book was frozen is too late to stop a fill."""
        if order := self.current(fill.order):
            self._keep(ts, order._replace(quantity=max(order.quantity - fill.quantity, 0)))
        self._event(ts, event, fill.order, price=fill.price, quantity=fill.quantity, cross_id=cross_id)

    def match(self, ts: int, pair: tuple[Order, Order], price: int) -> None:
        """Trade two orders with each other, outside any auction."""
        quantity = min(order.quantity for order in pair)
        for order in pair:
            self.fill(ts, "fill", Fill(order, price, quantity))
        self.report(ts, price, quantity)

    def take(self, ts: int, resting: Order, price: int, quantity: int) -> None:
        """Trade an arriving order against a resting one."""
        arriving = self.enter(ts, self.draft(OPPOSITE[resting.side], price, quantity, tif="ioc"))
        self.match(ts, (resting, arriving), price)

    def report(self, ts: int, price: int, size: int, condition: str = "regular") -> None:
        """Send a trade to OPRA, where it shows a moment later."""
        ts += between(self.dice, MILLISECOND, 40 * MILLISECOND)
        self._write(OPRA_TRADES, ts=ts, price=price, size=size, condition=condition)

    def announce(self, ts: int, status: str) -> None:
        self._write(STATUS, ts=ts, status=status)

    def _keep(self, ts: int, order: Order) -> Order:
        self._history.append((ts, order))
        if order.quantity:
            self._resting[order.key] = order
        else:
            del self._resting[order.key]
        return order

    def _terms(self, ts: int, event: str, order: Order, **values: object) -> None:
        self._event(
            ts,
            event,
            order,
            price=order.price,
            quantity=order.quantity,
            display_quantity=order.display,
            **values,
        )

    def _event(self, ts: int, event: str, order: Order, **values: object) -> None:
        self._write(
            ORDERS,
            ts=ts,
            order_id=order.order_id,
            event=event,
            side=order.side,
            type=order.type,
            capacity=order.capacity,
            participant=order.participant,
            **values,
        )

    def _write(self, feed: Table, **values: object) -> None:
        if feed.name not in self.lost_feeds:
            self.records.add(feed, venue=self.venue, symbol=self.symbol, **values)
