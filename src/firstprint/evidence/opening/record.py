"""What a run stored about one opening, and its book as the core rebuilds it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from firstprint.checks.clocks import VenueClock
from firstprint.checks.opening.texts.base import Text
from firstprint.evidence.document import Row
from firstprint.market.clock import NEVER
from firstprint.settings.judging import JudgingSettings

OrderKey = tuple[str, str]


def order_key(row: Row) -> OrderKey:
    return row["order_id"], row["side"]


@dataclass(frozen=True, eq=False)
class VenueDay:
    """What held for every opening of one venue in one run."""

    text: Text
    settings: JudgingSettings
    clock: VenueClock
    measured: Row | None  # its row of `clocks`. Release 1.0.0 stored none, and made none of the later checks
    log_goes_on: bool
    opens_crossed_wide: bool
    bare_tape: bool  # no print has a sale condition


@dataclass(frozen=True, eq=False)
class Opening:
    row: Row  # of `openings`, and what the core derives on the way to it, such as `width_bid` and the grid
    venue: VenueDay
    raised: Mapping[str, str | None]  # each exception's code, and what explains it
    # The series' rows of each feed and of the result tables. Of ticks, only those that bear on this opening.
    stored: Mapping[str, list[Row]]
    has_every_event: bool  # or else only the order events that the verdict needs
    book: list[Row]  # the orders resting at T, with `eligible`
    eligible: list[Row]  # each side in order of priority, with `ahead`
    faults: Mapping[int, str]  # what is wrong with a fill, by its `event_number`
    nbbos: list[Row]  # each that the engine may have used, with the auction that it gives

    @property
    def text(self) -> Text:
        return self.venue.text

    @property
    def settings(self) -> JudgingSettings:
        return self.venue.settings

    def on_venue_clock(self, opra_stamp: int) -> int:
        return opra_stamp - self.venue.clock.offset

    @property
    def gaps(self) -> set[str]:
        return set((self.row["gaps"] or "").split())

    @property
    def was_halted(self) -> bool:
        """Before this opening, or in place of it."""
        opened = self.row["opened_at"] or NEVER
        return bool(self.row["sequence"]) or any(
            status["status"] == "halt" and status["ts"] < opened for status in self.stored["status"]
        )

    @property
    def book_is_doubtful(self) -> bool:
        return bool({"incomplete_book", "no_orders", "rejected_rows"} & self.gaps)

    @cached_property
    def auction_fills(self) -> list[Row]:
        start, end = self.row["opened_at"] or NEVER, self.row["next_opened_at"] or NEVER
        return [e for e in self.stored["orders"] if e["event"] == "auction_fill" and start <= e["ts"] < end]

    @cached_property
    def actual_prices(self) -> list[int]:
        """Rising. The stored price is only the first fill's, and a faulty auction has several."""
        first = self.row["actual_price"]
        return [] if first is None else sorted({first, *(fill["price"] for fill in self.auction_fills)})

    @property
    def has_book(self) -> bool:
        return self.row["opened_at"] is not None and bool(self.eligible)
