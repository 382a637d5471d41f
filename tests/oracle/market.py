"""The market codes of one opening, on a given view of the NBBO and a given reading."""

from dataclasses import dataclass

from tests.oracle.book import allocate, could_trade, own_quotes
from tests.oracle.price import DOLLAR, Auction, amended_auction, earlier_auction, legal_width
from tests.oracle.timeline import is_valid


@dataclass
class Scene:
    amended: bool
    increments: str | None
    relief: int | None
    book: list | None  # the eligible orders; None with no order feed
    fills: list
    recompute: bool
    bad_fills: bool  # INELIGIBLE_FILL or LIMIT_VIOLATION

    def is_legal(self, quote):
        return quote is not None and quote[1] - quote[0] <= legal_width(quote[0], self.relief)

    def may_open_on(self, quote):
        return quote[1] - quote[0] <= max(5 * DOLLAR, self.relief or 0)

    def judge(self, nbbo, seen, settings):
        """The codes raised and the auction expected on this NBBO. `seen` are the day's NBBOs up to T."""
        codes, auction = (self._amended if self.amended else self._earlier)(nbbo, seen, settings)
        if self.recompute and auction is not None:
            codes |= self._against(auction)
        return codes, auction or Auction()

    def opens_crossed_wide(self, nbbo, seen, settings):
        """Whether only the market's width kept a crossed book from its auction."""
        if self.fills or not self.recompute or not could_trade(self.book):
            return False
        own = own_quotes(self.book)
        has_midpoint = is_valid(nbbo) if self.amended else next(filter(is_valid, seen), own)
        return has_midpoint and not self.is_legal(
            nbbo if is_valid(nbbo) and settings.width_basis == "nbbo" else own
        )

    def _amended(self, nbbo, _, settings):
        if not is_valid(nbbo):
            return {"NO_VALID_NBBO"}, None
        codes = set()
        by_venue = settings.width_basis == "venue"
        legal = self.is_legal(own_quotes(self.book or []) if by_venue else nbbo)
        if self.fills and not legal and not (by_venue and self.book is None):
            codes.add("WIDE_AUCTION")
        if not self.fills and self.book is not None and not self.may_open_on(nbbo):
            codes.add("WIDE_OPEN")
        if any(not nbbo[0] <= fill["price"] <= nbbo[1] for fill in self.fills):
            codes.add("OUTSIDE_NBBO")
        if not (legal and self.recompute):
            return codes, None
        return codes, amended_auction(self.book, nbbo, self.increments, settings)

    def _earlier(self, nbbo, seen, settings):
        own = own_quotes(self.book or [])
        valid = nbbo if is_valid(nbbo) else None
        midpoint_of = next(filter(is_valid, seen), own)
        on_nbbo = valid and settings.width_basis == "nbbo"
        legal = self.is_legal(valid if on_nbbo else own)
        if self.book is None:
            # Whatever else is wrong, the venue's own quotes might have put right.
            return {"WIDE_AUCTION"} if self.fills and on_nbbo and not legal else set(), None
        markets = [quote for quote in (nbbo, own) if quote and quote[1] > 0]
        codes = set()
        if not (midpoint_of if self.fills else markets):
            codes.add("NO_VALID_NBBO")
        elif self.fills and not legal:
            codes.add("WIDE_AUCTION")
        elif not self.fills and not any(map(self.may_open_on, markets)):
            codes.add("WIDE_OPEN")
        if not (midpoint_of and legal and self.recompute):
            return codes, None
        return codes, earlier_auction(self.book, midpoint_of, own or valid, self.increments, settings)

    def _against(self, auction):
        prices = {fill["price"] for fill in self.fills}
        if not auction.volume:
            return {"UNEXPECTED_AUCTION"} if prices else set()
        if not prices:
            return {"MISSED_AUCTION"}
        if len(prices) > 1:
            return set()
        if not prices <= set(auction.prices):
            return {"PRICE_DEVIATION"}
        totals = {sum(f["quantity"] for f in self.fills if f["side"] == side) for side in ("buy", "sell")}
        if totals != {auction.volume}:
            return {"VOLUME_DEVIATION"}
        got = {}
        for fill in self.fills:
            key = fill["order_id"], fill["side"]
            got[key] = got.get(key, 0) + fill["quantity"]
        return (
            set() if self.bad_fills or got == allocate(self.book, auction.volume) else {"PRIORITY_VIOLATION"}
        )
