"""Arca 6.64P-O and American 952NYP, whose text we do not hold.

NYSE's own specifications (Pillar Deep 1.2l, pages 9-16; Options Binary Gateway 3.25, pages 12-14 and 63) give
four clauses, and these always accuse: one price that trades the most, collars at a quote of legal width, the
width multiplier, and the order types. Every other clause is a parameter of the rulebook, and accuses only
once it is confirmed there.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product

import polars as pl

from firstprint.auction.allocation import BETTER_PRICE, HIDDEN_LAST, QUOTES_LAST, Priority
from firstprint.auction.pillar_price import collared_prices, with_offsets
from firstprint.auction.price import opening_prices
from firstprint.auction.volume import accepts
from firstprint.checks.opening.texts import telling, widths
from firstprint.checks.opening.texts.base import MARKETS, Text
from firstprint.checks.opening.texts.telling import Row, Told
from firstprint.checks.opening.texts.triggers import TRADE_OR_QUOTE, TRADE_WITHIN_QUOTE, Trigger
from firstprint.market import words
from firstprint.market.clock import NEVER
from firstprint.settings.judging import Readings

NOT_HELD = "text not held"
CAVEAT = (
    "We do not hold the text of the Pillar opening rules. An opening deviates only under clauses that "
    "NYSE's own specifications state, or that your rulebook confirms."
)
CLAUSES = (
    "legal_width",
    "collar_quote",
    "tie_break",
    "imbalance_offset",
    "allocation",
    "trigger",
    "maker_wait",
    "wide_open",
    "opening_only_expires",
    "leftovers",
)
# The codes that no sourced clause could raise. `alternatives` settles those that only may rest on recall.
_RESTS_ON = {
    "EARLY_OPEN": ("trigger",),
    "NO_UNDERLYING_TRIGGER": ("trigger",),
    "LATE_OPEN": ("trigger", "legal_width", "maker_wait"),
    "NEVER_OPENED": ("trigger", "legal_width"),
    "WIDE_AUCTION": ("legal_width",),
    "WIDE_OPEN": ("legal_width", "wide_open"),
    "PRIORITY_VIOLATION": ("allocation",),
    "OPENING_ONLY_TRADED_LATE": ("opening_only_expires",),
    "LEFTOVER_STRANDED": ("leftovers",),
    "LEFTOVER_CANCELLED": ("leftovers", "wide_open"),
}
_PRIORITY_WORDS = {
    "time": "time, for quotes and orders alike",
    "customers_then_pro_rata": "Customers by time, and the rest pro rata by size, to within one contract",
    "orders_before_quotes": "orders before quotes, and time",
}
_SOURCED = "NYSE's specifications"

_code, _traded, _offset = pl.col("code"), pl.col("traded"), pl.col("offset_only")
_actual, _expected = pl.col("actual_price"), pl.col("expected_price")
_within_legal = pl.col("within_legal")


@dataclass(frozen=True)
class PillarText(Text):
    any_width: bool = False  # only in `alternatives`, and where a retry has `width_in_doubt`

    parameters = (*CLAUSES, "increments", "contract_size")
    readings = ("price_grid",)
    authority = "our reading of the Pillar clauses"
    caveat = CAVEAT
    quotes_stand_in = True
    tries_no_nbbo = True

    @property
    def label(self) -> str:
        return f"{self['title']} as of {self.version.since} ({NOT_HELD})"

    @property
    def is_superseded(self) -> bool:
        return False

    def citation(self, paragraph: pl.Expr) -> pl.Expr:
        clauses = {code: f"; clauses: {', '.join(names)}" for code, names in _RESTS_ON.items()}
        return f"{self['title']} ({NOT_HELD}" + _code.replace_strict(clauses, default="") + ")"

    def paragraph(self, number: str) -> str:
        return self._standing("maker_wait" if "(b)(E)" in number else "trigger")

    @property
    def trigger(self) -> Trigger:
        return TRADE_OR_QUOTE if self["trigger"] == "trade_or_quote" else TRADE_WITHIN_QUOTE

    @property
    def extra_grace(self) -> int:
        return int(self["maker_wait"])

    def allows_opening(self, *, on_a_quote: bool) -> pl.Expr:
        """A series may open on a wide quote after a while, but it never has to."""
        return widths.is_within(
            widths.tiered_width(self.version, widths.QUOTED_BID) * pl.col("least_multiplier")
        )

    def with_eligibility(self, book: pl.DataFrame) -> pl.DataFrame:
        let_in = _offset & (self["imbalance_offset"] != "ineligible")
        return book.with_columns(
            eligible=pl.col("in_force") & (~pl.col("contingent") | let_in),
            offset_only=_offset & (self["imbalance_offset"] == "fills_last"),
        )

    def market(self, readings: Readings) -> Mapping[str, pl.Expr]:
        """The collars are the bid and offer of one quote, which must be of legal width."""
        bid, ask, name = pl.col("nbbo_bid").fill_null(0), pl.col("nbbo_ask"), "an NBBO"
        if self["collar_quote"] == "best":
            bid, ask = pl.max_horizontal(bid, "maker_bid"), pl.min_horizontal(ask, "maker_ask")
            name = "a best quote"
        too_soon = (pl.col("opened_at") - pl.col("trigger_at") < self["wide_open"]).fill_null(False)
        return {
            "width_on": pl.lit(name, MARKETS),
            "width_bid": bid,
            "width_ask": ask,
            "twice_midpoint": pl.when(bid <= ask).then(bid + ask),
            "open_width": pl.when(bid <= ask).then(ask - bid),
            "widest_open": pl.when(too_soon).then(self.legal_width(bid)).otherwise(NEVER),
            "nbbo_binds": pl.lit(True),
            "may_cancel_marketable": ~too_soon,
        }

    def legal_width(self, bid: pl.Expr) -> pl.Expr:
        recalled = widths.tiered_width(self.version, bid) * pl.col("width_multiplier")
        if not self.any_width:
            return recalled
        # The wide NBBO that comes before nearly every opening must not excuse nearly any price.
        is_narrow = pl.col("nbbo_ask") - pl.col("nbbo_bid") <= recalled
        return pl.when("width_in_doubt").then(NEVER).when(is_narrow).then(recalled)

    def is_priced(self) -> pl.Expr:
        """While the width is only recalled, it must not hide an auction that traded too little."""
        return pl.col("priceable") & (
            _within_legal | (_actual.is_not_null() & self._is_recalled("legal_width"))
        )

    def prices(self, book: pl.DataFrame, auctions: pl.DataFrame, readings: Readings) -> pl.DataFrame:
        """The most contracts within the collars, then the tie-break. Offset orders only add volume."""
        setting, tie_break = book.filter(~_offset), self["tie_break"]
        auctions = auctions.with_columns(bid="width_bid", ask="width_ask")
        if tie_break == "limit_orders":
            prices = opening_prices(setting, auctions, readings)
        else:
            prices = collared_prices(
                setting,
                auctions,
                minds_limits=tie_break == "midpoint_within_limits",
                any_best=tie_break == "any",
            )
        facts = auctions.select("within_legal", "actual_price")[prices["auction"]]
        prices = prices.hstack(facts).filter(_within_legal | ~_actual.is_between("best_low", "best_high"))
        return with_offsets(prices, book) if setting.height < book.height else prices

    @property
    def priority(self) -> Priority | None:
        takes_part = accepts(pl.col("at_price"))
        first = (~takes_part, _offset, pl.when(~_offset).then(BETTER_PRICE))
        not_customer = ~_offset & pl.col("capacity").ne_missing("customer")
        return {
            "time": Priority((*first, HIDDEN_LAST)),
            "customers_then_pro_rata": Priority((*first, HIDDEN_LAST), pro_rata=not_customer),
            "orders_before_quotes": Priority((*first, QUOTES_LAST, HIDDEN_LAST)),
        }.get(self["allocation"])

    def rests_on_recall(self) -> pl.Expr:
        codes = [code for code, clauses in _RESTS_ON.items() if self._is_recalled(*clauses)]
        # That no auction runs without a quote is sourced. What a series may open on without one is not.
        unquoted = (_code == "NO_VALID_NBBO") & ~_traded & self._is_recalled("collar_quote", "wide_open")
        return _code.is_in(codes) | unquoted

    def alternatives(self, book: pl.DataFrame) -> Sequence[Text]:
        offsets = ("fills_last", "ordinary", "ineligible") if book["contingent"].any() else ()
        choices = {"collar_quote": ("best", "nbbo"), "tie_break": ("any",), "allocation": ("any",)}
        choices |= {"imbalance_offset": offsets} if offsets else {}
        free = {name: values for name, values in choices.items() if self._is_recalled(name)}
        any_width = self._is_recalled("legal_width")
        if not free and not any_width:
            return ()
        return [
            replace(self.with_clauses(dict(zip(free, values, strict=True))), any_width=any_width)
            for values in product(*free.values())
        ]

    def with_clauses(self, values: Mapping[str, object]) -> "PillarText":
        known = self.version.parameters
        changed = {name: replace(known[name], value=value) for name, value in values.items()}
        return replace(self, version=replace(self.version, parameters={**known, **changed}))

    def clause_tests(self) -> Mapping[str, tuple[pl.Expr, pl.Expr]]:
        def without(*codes: str) -> pl.Expr:
            return ~pl.any_horizontal(pl.col("codes").list.contains(code) for code in codes).fill_null(False)

        priced, quoted = _traded & _expected.is_not_null(), pl.col("checks_market") & pl.col("priceable")
        own_quotes_count = pl.any_horizontal(
            pl.col("maker_bid") > pl.col("nbbo_bid").fill_null(0),
            pl.col("maker_ask") < pl.col("nbbo_ask").fill_null(NEVER),
        )
        right_auction = without("PRICE_DEVIATION", "VOLUME_DEVIATION", "MULTIPLE_PRICES")
        tests = {
            "legal_width": (quoted & _traded, without("WIDE_AUCTION")),
            "collar_quote": (priced & own_quotes_count, without("PRICE_DEVIATION")),
            "tie_break": (priced & (pl.col("best_low") < pl.col("best_high")), without("PRICE_DEVIATION")),
            "imbalance_offset": (
                priced & pl.col("has_offset"),
                right_auction & without("PRIORITY_VIOLATION"),
            ),
            "allocation": (priced & right_auction & pl.col("rationed"), without("PRIORITY_VIOLATION")),
            "trigger": (
                pl.col("checks_trigger") & pl.col("latest_open").is_not_null(),
                without("EARLY_OPEN", "NO_UNDERLYING_TRIGGER"),
            ),
            "maker_wait": (
                pl.col("opened_at") - pl.col("ready_at") > pl.col("open_grace") - self.extra_grace,
                without("LATE_OPEN"),
            ),
            "wide_open": (quoted & ~_traded & ~_within_legal, without("WIDE_OPEN")),
            "opening_only_expires": (pl.col("opening_only_left"), without("OPENING_ONLY_TRADED_LATE")),
            "leftovers": (
                pl.col("checks_stranded") & pl.col("order_left"),
                without("LEFTOVER_STRANDED", "LEFTOVER_CANCELLED"),
            ),
        }
        return {name: test for name, test in tests.items() if self._is_recalled(name)}

    def steps(self, row: Row, book: Sequence[Row], readings: Readings) -> Iterator[Told]:
        best = self["collar_quote"] == "best"
        market = telling.market(row, "The best quote" if best else "The NBBO")
        if best:
            market = f"The collars are the best of the NBBO and the venue's market-maker quotes. {market}"
        if row["width_multiplier"] != 1:
            market += f" The class's width multiplier was {row['width_multiplier']}."
        standing = self._standing("collar_quote", "legal_width")
        yield Told("A quote for the collars", standing, market, decided=not telling.may_auction(row))
        if row["expected_price"] is not None:
            yield from telling.until_decided(row, self._to_the_price(row, book, readings))
            yield from self._to_the_fills(row, book)
            return
        if telling.may_auction(row):
            yield Told("Most contracts", _SOURCED, telling.nothing_trades(row, "the collars"), decided=True)
        if row["open_width"] is not None:
            text = (
                f"For {words.elapsed(self['wide_open'])} from the trigger a series opens only on a quote of "
                "legal width. After that any uncrossed quote will do. "
                f"This one was {words.price(row['open_width'])} wide."
            )
            yield Told("Opening on a quote", self._standing("wide_open"), text)

    def _to_the_price(
        self, row: Row, book: Sequence[Row], readings: Readings
    ) -> Iterator[tuple[str, str, str, str]]:
        offsets = any(order["offset_only"] for order in book)
        yield "", "Candidates", _SOURCED, telling.candidates(row, "the collars")
        yield "volume", "Most contracts", _SOURCED, telling.most(row, with_volume=not offsets)
        standing = self._standing("tie_break")
        if self["tie_break"] == "limit_orders":
            setting = [order for order in book if not order["offset_only"]]
            for deciders, title, text in telling.by_limit_orders(row, setting, readings):
                yield deciders, title, standing, text
        elif self["tie_break"] == "any":
            yield "midpoint either", "No tie-break", standing, "Any of those prices conforms."
        else:
            either = " Either conforms." * (row["decided_by"] == "either")
            yield "midpoint either", "Nearest the midpoint", standing, telling.midpoint(row) + either
            chosen = words.price(row["expected_price"])
            reason = f"That would pass a displayed limit left unfilled, so the price moves to {chosen}."
            yield "traded_through", "No limit passed", standing, reason

    def _to_the_fills(self, row: Row, book: Sequence[Row]) -> Iterator[Told]:
        if any(order["offset_only"] for order in book):
            text = (
                "Imbalance Offset orders do not set the price. They fill last, by time, against what is left."
            )
            yield Told("Imbalance Offset", self._standing("imbalance_offset"), text)
        text = f"Each side gets {telling.outcome(row)}."
        if priority := _PRIORITY_WORDS.get(self["allocation"]):
            text += " Market orders come first, then the better price, then displayed size."
            text += f" After that it goes by {priority}."
        yield Told("Allocation", self._standing("allocation"), text)

    def _is_recalled(self, *clauses: str) -> bool:
        return not all(self.version.parameters[name].confirmed for name in clauses)

    def _standing(self, *clauses: str) -> str:
        """Stands where a paragraph would, so that no recalled clause passes for the rule."""
        return ", ".join(
            f"{name}: {'unconfirmed' if self._is_recalled(name) else 'confirmed'}" for name in clauses
        )
