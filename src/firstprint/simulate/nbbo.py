"""OPRA for one series: it makes the NBBO from the other exchanges' quote and each open venue's own."""

from bisect import bisect_right
from collections.abc import Callable
from functools import reduce
from random import Random

from firstprint.market.clock import MILLISECOND
from firstprint.market.feeds import OPRA_QUOTES
from firstprint.simulate.clocks import between
from firstprint.simulate.events import Events
from firstprint.simulate.grid import Quote
from firstprint.simulate.records import Records

OTHER_EXCHANGES = "elsewhere"

# A flashed quote outlasts its moment by more than the default clock_skew.
_FLASH_LINGERS = 16 * MILLISECOND
_RUSH_SHARE = 0.4

# Hears the NBBO, and the best quote without the hearer's own.
Listener = Callable[[Quote, Quote], None]


class Nbbo:
    def __init__(self, events: Events) -> None:
        self.first_valid = Quote()
        self._events = events
        self._sources: dict[str, Quote] = {}
        self._listeners: dict[str, tuple[int, Listener]] = {}
        self._heard: dict[str, tuple[Quote, Quote]] = {}
        self._changes: dict[int, Quote] = {}  # in order of time
        self._latest = Quote()
        self._flashes: dict[int, Quote] = {}

    def subscribe(self, venue: str, latency: int, listener: Listener) -> None:
        self._listeners[venue] = latency, listener

    def update(self, source: str, quote: Quote) -> None:
        now = self._events.now
        self._sources[source] = quote
        best = reduce(Quote.best_with, self._sources.values())
        if best != self._latest:
            self._changes[now] = self._latest = best
            if not self.first_valid.valid and best.valid:
                self.first_valid = best
        for venue, (latency, listener) in self._listeners.items():
            away = reduce(Quote.best_with, (q for name, q in self._sources.items() if name != venue), Quote())
            if self._heard.get(venue) != (best, away):
                self._heard[venue] = best, away
                self._events.at(now + latency, listener, best, away)

    def at(self, ts: int) -> Quote:
        return next((quote for since, quote in reversed(self._changes.items()) if since <= ts), Quote())

    def flash(self, moment: int, lead: int, quote: Quote) -> None:
        """Record another quote from `lead` before a moment until just after it. No engine hears it."""
        self._flashes |= {moment - lead: quote, moment + _FLASH_LINGERS: self.at(moment)}

    def record(self, records: Records, symbol: str, dice: Random, rows: int, ends: tuple[int, int]) -> None:
        """Write every change of price, and changes of size alone until there are so many rows.

        `ends` are those of the morning's rush and of the day.
        """
        quotes = self._changes | self._flashes
        stamps = sorted(quotes)
        while len(quotes) < rows:
            ts = between(dice, stamps[0], ends[0] if dice.random() < _RUSH_SHARE else ends[1])
            if ts > stamps[0] and any(standing := quotes[stamps[bisect_right(stamps, ts) - 1]]):
                quotes[ts] = standing
        chance = dice.random
        for ts, (bid, ask) in quotes.items():
            records.add(
                OPRA_QUOTES,
                ts=ts,
                symbol=symbol,
                bid=bid,
                ask=ask,
                bid_size=1 + int(chance() * 200) if bid else 0,
                ask_size=1 + int(chance() * 200) if ask else 0,
            )
