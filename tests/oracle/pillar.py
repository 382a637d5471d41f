"""A Pillar auction, by trying every price and handing out the contracts level by level."""

from fractions import Fraction
from itertools import groupby

from tests.oracle.book import tradable
from tests.oracle.price import Auction, grid, legal_width


def is_offset(order):
    return order.contingency == "imbalance_offset"


def collars(book, nbbo, view="best"):
    """The quote whose bid and offer are the collars, or None."""
    quotes = [order for order in book if order.type == "quote" and view == "best"]
    bid = max([nbbo[0], *(order.price for order in quotes if order.side == "buy")])
    ask = min([nbbo[1], *(order.price for order in quotes if order.side == "sell")])
    return (bid, ask) if bid <= ask else None


def is_legal(quote, multiplier):
    return quote[1] - quote[0] <= legal_width(quote[0], None) * multiplier


def busiest(book, quote, increments, settings):
    setting = [order for order in book if not is_offset(order)]
    volumes = {price: tradable(setting, price) for price in grid(increments, settings, *quote)}
    most = max(volumes.values(), default=0)
    return [price for price in volumes if volumes[price] == most > 0]


def volume_at(book, price):
    """Imbalance Offset orders trade only against what other orders leave unfilled."""

    def size(side, offset):
        return sum(o.quantity for o in book if o.side == side and o.accepts(price) and is_offset(o) == offset)

    bought, sold = size("buy", False), size("sell", False)
    return min(bought, sold + size("sell", True)) if bought > sold else min(sold, bought + size("buy", True))


def pillar_auction(book, quote, increments, settings):
    best = busiest(book, quote, increments, settings)
    if not best:
        return Auction()
    setting = [order for order in book if not is_offset(order)]

    def passes(price):
        """How far the price lies beyond a displayed limit that it leaves unfilled."""
        got = shares(setting, price, tradable(setting, price), "ARCO")
        left = [o for o in setting if o.price is not None and got.get(o.key, 0) < o.parts()[0][1]]
        return max([0, *(o.price - price if o.side == "buy" else price - o.price for o in left)])

    def nearest(prices):
        least = min(abs(2 * price - sum(quote)) for price in prices)
        return tuple(price for price in prices if abs(2 * price - sum(quote)) == least)

    chosen = nearest([price for price in best if passes(price) == min(map(passes, best))])
    step = "traded_through" if chosen != nearest(best) else "midpoint" if len(chosen) == 1 else "either"
    return Auction(chosen, None, "volume" if len(best) == 1 else step)


def shares(book, price, volume, venue, shared=None):
    """Each order's exact share. Those that share pro rata, on American, are added to `shared`."""
    got = {}
    for side, sign in (("buy", -1), ("sell", 1)):
        line = []
        for order in (order for order in book if order.side == side and order.accepts(price)):
            pooled = venue == "AMXO" and order.capacity != "customer" and not is_offset(order)
            rank = (2, 0) if is_offset(order) else (order.price is not None, sign * (order.price or 0))
            line += [
                ((*rank, hidden, pooled, 0 if pooled else order.turn), order.key, size)
                for hidden, size in order.parts()
            ]
        left = volume
        for _, group in groupby(sorted(line), key=lambda part: part[0]):
            parts = list(group)
            total = sum(size for *_, size in parts)
            taken = min(left, total)
            left -= taken
            if shared is not None and 0 < taken < total:
                shared.update(key for _, key, size in parts if 0 < size < total)
            for _, key, size in parts:
                got[key] = got.get(key, 0) + (Fraction(taken * size, total) if total else 0)
    return got
