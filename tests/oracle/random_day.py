"""Random event logs. Stamps and prices come from small sets, so that ties and boundaries are common."""

from collections import defaultdict
from datetime import time

from firstprint.market.clock import DAY, MINUTE, SECOND, at
from tests.oracle.book import allocate, eligible, replay
from tests.oracle.day import AMENDED
from tests.oracle.price import CENT, DOLLAR, STEPS, amended_auction, earlier_auction
from tests.oracle.timeline import in_force, is_valid

VENUES = ("AMXO", "ARCO")
NOTICE_CODES = (None, None, "WIDE_AUCTION PRICE_DEVIATION", "LATE_OPEN TAPE_MISMATCH", "NEVER_OPENED")


class RandomDay:
    def __init__(self, dice, day, settings, classes, series_per_class):
        self.dice, self.day, self.settings = dice, day, settings
        self.bell = at(day, time(9, 30))
        self.rows = defaultdict(list)
        for number in range(classes):
            increments = self._add_class(f"R{number}")
            for strike in range(1, series_per_class + 1):
                self._add_series(f"R{number}", f"R{number}301220C{strike:05d}000", increments)

    def chance(self, share):
        return self.dice.random() < share

    def pick(self, *choices):
        return self.dice.choice(choices)

    def near(self, ts, distance):
        """`ts`, or `distance` before or after it, to the nanosecond or one off."""
        return ts + self.pick(-distance, 0, distance) + self.pick(-1, 0, 0, 1)

    def _add_class(self, root):
        increments = self.pick(*STEPS)
        if self.chance(0.95):
            primary = self.pick(*["XNYS"] * 17, "index", "index", None)
            relief = self.pick(None, None, None, None, 15 * CENT, 6 * DOLLAR)
            row = {"underlying": f"U{root}", "primary_market": primary, "legal_width": relief}
            self.rows["classes"].append({"root": root, "increments": increments, **row})
        moments = [self.bell + offset for offset in (-SECOND, 0, 0, SECOND, SECOND, 10 * MINUTE, 15 * MINUTE)]
        for _ in range(self.pick(0, 2, 4, 4, 6, 6, 8, 8, 10)):
            bid, ask = self.pick(*[("50", "51")] * 3, ("51", "52"), (None, "51"), ("50", "0"), ("51", "50"))
            where = {"symbol": f"U{root}", "market": self.pick("XNYS", "XNYS", "XNYS", "XNAS", None)}
            self.rows["underlying_quotes"].append(
                {"ts": self.pick(*moments), "bid": bid, "ask": ask, **where}
            )
        for _ in range(self.pick(0, 2, 4, 6, 6, 8, 8, 10, 12)):
            trade = {"price": self.pick("50", "50.5", "51", "52"), "size": self.pick("99.5", "100", "300")}
            where = {"symbol": f"U{root}", "market": self.pick("XNYS", "XNYS", "XNYS", "XNAS")}
            self.rows["underlying_trades"].append({"ts": self.pick(*moments), **trade, **where})
        if self.chance(0.3):
            start = self.pick(*moments)
            notice = {
                "start": start,
                "end": start + self.pick(0, SECOND, MINUTE),
                "codes": self.pick(*NOTICE_CODES),
            }
            self.rows["notices"].append({"venue": self.pick(*VENUES), "root": root, **notice})
        return increments

    def _add_series(self, root, symbol, increments):
        settings = self.settings
        first = self.pick(
            self.near(self.bell, 0),
            self.near(self.bell + SECOND, settings.clock_skew),
            self.near(self.bell + SECOND + settings.open_grace, 0),
            *[self.bell + 5 * SECOND] * 3,
        )
        times = [first, self.bell + 15 * MINUTE, self.bell + 20 * MINUTE][: self.pick(1, 1, 1, 2, 2, 3)]
        base = self.pick(0, 100, 100, 190, 290, 490, 990, 1990) * CENT
        step = self.pick(1, 5, 5) * CENT
        prices = [base + step * n for n in range(7)] + [base + self.pick(3, 40, 50, 80, 100) * CENT]
        quotes = self._quotes(symbol, times, prices)
        offset = 0 if settings.clock_offset == "auto" else settings.clock_offset
        self.rows["opra_quotes"] += [quote | {"ts": quote["ts"] + offset} for quote in quotes]
        quotes = in_force(sorted(quotes, key=lambda row: row["ts"]))
        for venue in self.pick(VENUES[:1], VENUES[1:], VENUES):
            listed_at = self.near(first - settings.open_grace, 0) if self.chance(0.05) else None
            self.rows["listings"].append({"venue": venue, "symbol": symbol, "listed_at": listed_at})
            log = RandomLog(self, [price for price in prices if price], quotes, increments)
            log.run(times)
            log.rows["opra_trades"] = [row | {"ts": row["ts"] + offset} for row in log.rows["opra_trades"]]
            for feed, rows in log.rows.items():
                if self.chance(0.96):
                    self.rows[feed] += [{"venue": venue, "symbol": symbol, **row} for row in rows]
        if self.chance(0.01):
            self.rows["rejected_rows"].append(
                {"feed": "orders", "venue": self.pick(None, *VENUES), "symbol": symbol}
            )

    def _quotes(self, symbol, times, prices):
        quotes = []
        for number in range(self.pick(0, *[1, 2, 3, 4, 5] * 5)):
            ts = self.near(
                self.pick(*times), self.pick(self.settings.nbbo_lag, SECOND, self.settings.nbbo_lead or 0)
            )
            if number == 0 and self.chance(0.8):
                ts = self.bell - MINUTE
            bid, ask = sorted(self.dice.choices(prices, k=2))
            if self.chance(0.2):
                bid, ask = self.pick(
                    (ask, bid), (bid, None), (None, ask), (bid, bid + self.pick(500, 501) * CENT)
                )
            quotes.append({"ts": ts, "symbol": symbol, "bid": bid, "ask": ask})
        for t in times[1:]:
            if self.chance(0.5):
                back = self.near(t - self.pick(0, self.settings.open_grace), 0)
                quotes.append(
                    {"ts": t - self.pick(50, 58, 70) * SECOND, "symbol": symbol, "bid": None, "ask": None}
                )
                quotes.append({"ts": back, "symbol": symbol, "bid": prices[1], "ask": prices[3]})
        return quotes


class RandomLog:
    """A series' orders, status rows and prints on a venue: mostly right, so that every check is reached."""

    def __init__(self, day, prices, quotes, increments):
        self.day, self.prices, self.quotes, self.increments = day, prices, quotes, increments
        self.pick, self.chance, self.settings = day.pick, day.chance, day.settings
        self.rows = {"orders": [], "status": [], "opra_trades": []}
        self.entries = []

    def run(self, times):
        previous = -DAY
        if self.chance(0.05):
            self._status(self.day.bell - MINUTE, "halt")
            self._maybe_resume(times[0])
        for sequence, t in enumerate(times):
            halt = t - self.pick(5 * MINUTE - SECOND, MINUTE)
            if sequence:
                self._status(halt, "halt")
                self._maybe_resume(t)
                self._trade(self.day.near(halt, self.settings.clock_skew), 0.15)
            for _ in range(self.pick(0, 2, 3, 4, 6, 8)):
                self._enter(self.pick(t - DAY, t - 3 * SECOND, t - 3 * SECOND, t - 2 * SECOND, t - 1, t), t)
            if t == times[-1] and self.chance(0.3 if sequence else 0.08):
                return
            if self.chance(0.95):
                self._status(t + self.pick(0, 0, 0, 1), "open")
            self._auction(t, previous, "reopening" if sequence else "opening")
            self._trade(self.day.near(t, self.pick(self.settings.clock_skew, self.settings.print_lag)), 0.3)
            self._leftovers(t)
            previous = t

    def _maybe_resume(self, t):
        if self.chance(0.3):
            self._status(self.day.near(t - self.settings.open_grace, 0), "resume")
            if self.chance(0.2):
                self._status(t - 2 * SECOND, "halt")

    def _leftovers(self, t):
        """A cancel, a trade between two orders and a print with no fill, each at the edge of its window."""
        ts = self.pick(t, t + 1, self.day.near(t + self.settings.leftover_grace, 0))
        if self.entries and self.chance(0.2):
            _, order_id, side = self.pick(*self.entries)
            self._event(
                ts, "cancel", order_id, self.pick(side, None), reason=self.pick("system", "system", "member")
            )
        if self.entries and self.chance(0.2):
            price = self.pick(*self.prices)
            for _, order_id, side in sorted({self.pick(*self.entries) for _ in range(3)}):
                self._event(ts, "fill", order_id, side, price=price, quantity=1)
        if self.chance(0.1):
            ts = self.pick(t - 10 * SECOND, self.day.near(t + self.settings.print_lag, 0))
            self._print(
                ts, self.pick(*self.prices), 1, self.pick("regular", "regular", "complex", "reopening")
            )

    def _status(self, ts, status):
        self.rows["status"] += [
            {"ts": ts + n * SECOND, "status": status} for n in range(self.pick(1, 1, 1, 2))
        ]

    def _event(self, ts, event, order_id, side, **values):
        blank = dict.fromkeys(("type", "price", "quantity", "tif", "contingency", "reason"))
        self.rows["orders"].append(
            {"ts": ts, "event": event, "order_id": order_id, "side": side} | blank | values
        )

    def _enter(self, ts, t):
        order_id, kind = str(len(self.entries)), self.pick("limit", "limit", "limit", "market", "quote")
        sides = ("buy", "sell") if kind == "quote" else (self.pick("buy", "sell"),)
        for side, limit in zip(sides, sorted(self.pick(*self.prices) for _ in sides), strict=True):
            price = None if kind == "market" else limit
            terms = {
                "tif": self.pick(None, None, None, "day", "day", "gtc", "opg", "opg", "ioc", "fok"),
                "contingency": "aon" if self.chance(0.05) else None,
                "display_quantity": self.pick(1, 3) if kind == "limit" and self.chance(0.2) else None,
            }
            self._event(
                ts, "new", order_id, side, type=kind, price=price, quantity=self.pick(2, 5, 5, 10), **terms
            )
            self.entries.append((ts, order_id, side))
        later = max(ts, self.pick(t - 2 * SECOND, t - self.settings.book_lag - self.pick(0, 1), t - 1, t))
        if self.chance(0.2):
            change = self.pick({}, {}, {"tif": "gtc"}, {"contingency": "stop"}, {"type": "limit"})
            if self.chance(0.4) and (price or "type" in change):
                price = self.pick(*self.prices)
            if price or "type" not in change:
                self._event(
                    later, "replace", order_id, side, price=price, quantity=self.pick(2, 5, 10), **change
                )
        if self.chance(0.1):
            reason = self.pick(None, None, "member", "expired")
            self._event(max(later, t - 1), "cancel", order_id, self.pick(side, None), reason=reason)

    def _auction(self, t, previous, condition):
        frozen_at = t + self.pick(0, 0, 0, 0, 1, -self.settings.book_lag)
        book = eligible(replay(sorted(self.rows["orders"], key=lambda row: row["ts"]), frozen_at), previous)
        seen_at = t - self.pick(0, 0, self.settings.nbbo_lag)
        valid = [nbbo for start, _, nbbo in self.quotes if start <= seen_at and is_valid(nbbo)]
        valid = valid or [(self.prices[0], self.prices[-1])]
        reading = self.settings.switched(
            self.pick("tie_scope", "size_measure", "price_grid", *["width_basis"] * 5)
        )
        if self.day.day >= AMENDED:
            auction = amended_auction(book, valid[-1], self.increments, reading)
        else:
            auction = earlier_auction(book, valid[0], valid[-1], self.increments, reading)
        price = self.pick(*auction.prices) if auction.prices and self.chance(0.9) else self.pick(*self.prices)
        fills = [(*key, price, quantity) for key, quantity in allocate(book, auction.volume).items()]
        if self.chance(0.07):
            fills = []
        elif self.entries and self.chance(0.25):
            _, order_id, side = self.pick(*self.entries, (0, "unknown", "buy"))
            same_side = [fill for fill in fills if fill[1] == side]
            if same_side and self.chance(0.7):
                fills[fills.index(same_side[0])] = (order_id, *same_side[0][1:])
            else:
                fills.append((order_id, side, self.pick(price, price, *self.prices[:1]), 2))
        for order_id, side, price, quantity in fills:
            self._event(
                t + self.pick(0, 0, 0, 1), "auction_fill", order_id, side, price=price, quantity=quantity
            )
            if side == "buy":
                edge = self.pick(t - self.settings.nbbo_lag, t + self.settings.print_lag)
                ts = self.day.near(edge, 0) if self.chance(0.2) else t + 1
                self._print(ts, price, quantity, self.pick("regular", condition))

    def _trade(self, ts, share):
        entered = [entry for entry in self.entries if entry[0] <= ts]
        if entered and self.chance(share):
            _, order_id, side = self.pick(*entered)
            price = self.pick(*self.prices)
            self._event(ts, self.pick(*["fill"] * 5, "bust"), order_id, side, price=price, quantity=1)
            self._print(ts, price, 1, "regular" if self.chance(0.9) else "cancel")

    def _print(self, ts, price, size, condition):
        self.rows["opra_trades"].append({"ts": ts, "price": price, "size": size, "condition": condition})
