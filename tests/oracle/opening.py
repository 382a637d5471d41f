"""One opening: its gaps, exceptions, explanations and verdict."""

from math import inf

from tests.oracle.aftermath import has_unbacked_print, leftover_codes
from tests.oracle.book import could_trade, cuts, eligible, late_opening_only_entries, replay
from tests.oracle.halts import held_and_lifted
from tests.oracle.market import Scene
from tests.oracle.timeline import amended_trigger, earlier_trigger, is_valid

TIMING_CODES = ("EARLY_OPEN", "NO_UNDERLYING_TRIGGER", "LATE_OPEN", "NEVER_OPENED")
HINTED = ("tie_scope", "size_measure", "price_grid")
COMPARED = (*HINTED, "width_basis")


class Opening:
    def __init__(self, series, sequence):
        self.series, self.sequence, self.settings = series, sequence, series.settings
        self.span = series.spans[sequence]
        self.fills = self.span.fills
        self.t = self.span.opened_at if "no_status" not in series.gaps else series.first_trade
        self.gaps = set(series.gaps)
        self.codes, self.market_codes = set(), set()
        self.trigger = self.ready = self.auction = self.fits_reading = None
        self.crossed_wide = None
        self.other_auctions = {}
        self.actual_price = self.fills[0]["price"] if self.fills else None
        self.actual_volume = sum(fill["quantity"] for fill in self.fills if fill["side"] == "buy")
        self.resting = replay(series.events, inf if self.t is None else self.t)
        self.book = eligible(self.resting, self.span.previous_opening)

        self._find_trigger()
        entered = {(row["order_id"], row["side"]) for row in series.events if row["event"] == "new"}
        if self._has("no_orders") and any((f["order_id"], f["side"]) not in entered for f in self.fills):
            self.gaps.add("incomplete_book")
        if self._has("rejected_rows"):
            self._check_start()
            if self._has("no_status"):
                self._check_fills()
                self._check_market()
                self._check_aftermath()

    def _has(self, *gaps):
        """Whether none of these is missing."""
        return self.gaps.isdisjoint(gaps)

    def _raise(self, code, condition):
        if condition:
            self.codes.add(code)

    def _find_trigger(self):
        series, span = self.series, self.span
        if not self._has("no_class"):
            return
        if series.is_index:
            self.trigger, missing = max(series.bell, span.closed_from), False
        elif series.amended:
            start = span.closed_from if self.sequence else series.bell
            self.trigger = amended_trigger(*series.stock, start)
            missing = not all(series.stock)
        else:
            self.trigger = earlier_trigger(*series.stock, span.closed_from)
            in_time = self.trigger is not None and (self.t is None or self.trigger <= self.t)
            missing = not all(series.stock) and not in_time
        if missing:
            self.gaps.add("no_underlying")

    def _check_start(self):
        if self.t is None:
            return
        early = self.series.amended and self.t < self.series.bell
        self._raise("EARLY_OPEN", early)
        if not early and self._has("no_class", "no_underlying"):
            self._raise("NO_UNDERLYING_TRIGGER", self.trigger is None or self.trigger > self.t)

    def _check_lateness(self, scene):
        series, settings = self.series, self.settings
        held, lifted = held_and_lifted(series, self.span, settings.open_grace)
        find = amended_trigger if series.amended else earlier_trigger
        since = max(series.bell, self.span.closed_from)
        trigger = since if series.is_index else find(*series.stock, since, settings.ready_lot * 1_000_000)
        if trigger is None or (self.sequence and lifted is None):
            return
        trigger = max(trigger, series.listed_at, lifted or -inf)

        def first(allows):
            good = (
                start
                for start, end, nbbo in series.nbbos
                if end > trigger and is_valid(nbbo) and allows(nbbo)
            )
            return max(next(good, inf), trigger)

        strictly, loosely = (
            first(scene.is_legal),
            first(lambda nbbo: scene.is_legal(nbbo) or scene.may_open_on(nbbo)),
        )
        if self.fills and could_trade(self.book) and settings.nbbo_lag < strictly - loosely < inf:
            self.crossed_wide = "waits"
        on_a_quote = self._has("incomplete_book", "no_orders") and not could_trade(self.book)
        if (ready := loosely if on_a_quote else strictly) < inf:
            self.ready = ready
            if held is None or lifted is not None:
                self._raise("NEVER_OPENED", self.t is None)
                self._raise("LATE_OPEN", self.t is not None and self.t - ready > settings.open_grace)

    def _check_aftermath(self):
        if self._has("no_orders", "incomplete_book"):
            self._raise(
                "UNBACKED_PRINT", self._has("no_tape") and has_unbacked_print(self.series, self.sequence)
            )
            if self.t is not None:
                quoted = self._has("no_quotes", "sampled_quotes")
                self.codes |= leftover_codes(self.series, self.span, self.resting, self.book, quoted)

    def _bad_fills(self, book):
        if not self._has("no_orders", "incomplete_book"):
            return set()
        orders = {order.key: order for order in book}
        filled = [(orders.get((fill["order_id"], fill["side"])), fill["price"]) for fill in self.fills]
        return {
            "LIMIT_VIOLATION" if order else "INELIGIBLE_FILL"
            for order, p in filled
            if not (order and order.accepts(p))
        }

    def _check_fills(self):
        series, span, t, skew = self.series, self.span, self.t, self.settings.clock_skew
        if t is None:
            return
        self._raise("MULTIPLE_PRICES", len({fill["price"] for fill in self.fills}) > 1)
        continuous = [row for row in series.events if row["event"] == "fill"]
        last_opened = [each for each in series.spans if each.opened_at is not None][-1]
        closed = [(span.closed_from, t)] + ([(span.next_halt, inf)] if span is last_opened else [])
        self._raise(
            "TRADED_WHILE_CLOSED", any(a + skew < f["ts"] < b - skew for a, b in closed for f in continuous)
        )
        self.codes |= self._bad_fills(self.book)
        if series.venue == "ARCO":
            entries = late_opening_only_entries(series.events)
            self._raise("OPENING_ONLY_TRADED_LATE", any(span.previous_opening <= ts < t for ts in entries))
        if self._has("no_orders", "no_tape"):
            self._check_tape(continuous)

    def _check_tape(self, continuous):
        start, end = self.t - self.settings.nbbo_lag, self.t + self.settings.print_lag
        simple = (row for row in self.series.tape if row["condition"] not in ("cancel", "complex"))
        prints = [row for row in simple if start <= row["ts"] <= end]
        nearby = [
            row for row in continuous if start - self.series.lead <= row["ts"] <= end + self.series.lead
        ]
        for price in {fill["price"] for fill in self.fills}:
            printed = sum(row["size"] for row in prints if row["price"] == price)
            least, extra = (
                sum(row["quantity"] for row in rows if row["price"] == price and row["side"] == "buy")
                for rows in (self.fills, nearby)
            )
            self._raise("TAPE_MISMATCH", not least <= printed <= least + extra)

    def _scene(self, book):
        series = self.series
        return Scene(
            series.amended,
            series.reference.get("increments"),
            series.reference.get("legal_width"),
            book if self._has("no_orders") else None,
            self.fills,
            self._has("no_class", "incomplete_book", "no_orders"),
            bool(self._bad_fills(book)),
        )

    def _check_market(self):
        settings, scene = self.settings, self._scene(self.book)
        if not self._has("no_quotes", "sampled_quotes"):
            return
        if self._has("no_class", "no_underlying"):
            self._check_lateness(scene)
        if self.t is None:
            return
        seen = self._seen(self.t)
        at_t = seen[-1] if seen else None
        self.market_codes, auction = scene.judge(at_t, seen, settings)
        self.codes |= self.market_codes
        others = {setting: scene.judge(at_t, seen, settings.switched(setting)) for setting in COMPARED}
        if scene.recompute:
            self.auction = auction
            self.other_auctions = {setting: other for setting, (_, other) in others.items()}
        if not self.market_codes and scene.opens_crossed_wide(at_t, seen, settings):
            self.crossed_wide = "opens"
        self.fits_reading = next((setting for setting in HINTED if not others[setting][0]), None)

    def _seen(self, until):
        return [nbbo for start, _, nbbo in self.series.nbbos if start <= until]

    def _fits(self, book):
        """Whether this book and some NBBO of the window raise no market code."""
        if not self._has("no_quotes", "sampled_quotes"):
            return True
        series, settings, scene, t = self.series, self.settings, self._scene(book), self.t
        wide_excuses = "MISSED_AUCTION" not in self.market_codes or "opens_crossed_wide" in series.habits
        views = [(nbbo, self._seen(t)) for nbbo in (self._seen(t)[-1:] or [None])]
        views += [(nbbo, self._seen(t)) for nbbo in series.seen_between(t - settings.nbbo_lag, t)]
        views += [
            ((q["bid"] or 0, q["ask"] or 0), self._seen(q["ts"]))
            for q in series.quotes
            if t < q["ts"] <= t + series.lead
        ]
        return any(
            not scene.judge(*view, settings)[0]
            and (wide_excuses or not scene.opens_crossed_wide(*view, settings))
            for view in views
        )

    def _fits_another_cut(self):
        logs = cuts(self.series.events, self.t, self.settings.book_lag)
        books = (eligible(replay(log, inf), self.span.previous_opening) for log in logs)
        return "MULTIPLE_PRICES" not in self.codes and any(
            not self._bad_fills(book) and self._fits(book) for book in books
        )

    def explanation(self, code):
        when = self.ready if self.t is None else self.t
        for notice in self.series.notices:
            if (
                when is not None
                and notice["start"] <= when <= notice["end"]
                and code in ((notice["codes"] or "").split() or TIMING_CODES)
            ):
                return "notice"
        if (
            code == "NO_UNDERLYING_TRIGGER"
            and self.trigger
            and self.trigger - self.t <= self.settings.clock_skew
        ):
            return "trigger_timing"
        if code in self.market_codes and self._fits(self.book):
            return "nbbo_timing"
        if code in {*self.market_codes, "INELIGIBLE_FILL", "LIMIT_VIOLATION"} and self._fits_another_cut():
            return "book_timing"
        if code in self.market_codes and self.settings.excuse_superseded and self.series.superseded:
            return "superseded_rule"
        return None

    def result(self):
        exceptions = {
            code: (self.explanation(code), self.fits_reading if code in self.market_codes else None)
            for code in self.codes - set(self.settings.checks_off)
        }
        verdicts = {
            "deviates": any(explained_by is None for explained_by, _ in exceptions.values()),
            "unverifiable": self.gaps,
            "explained": exceptions,
            "not_opened": self.t is None,
            "conforms": True,
        }
        return {
            "expected_price": self.auction and self.auction.price_given(self.actual_price),
            "expected_volume": self.auction and self.auction.volume,
            "decided_by": self.auction and self.auction.decided_by,
            "actual_price": self.actual_price,
            "actual_volume": self.actual_volume,
            "gaps": self.gaps,
            "exceptions": exceptions,
            "verdict": next(verdict for verdict, applies in verdicts.items() if applies),
        }
