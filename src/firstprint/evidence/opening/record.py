"""What a run stored about one opening, and its book as the core rebuilds it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from firstprint.evidence.document import Row
from firstprint.market.clock import NEVER
from firstprint.rulebook.book import Version
from firstprint.settings.judging import JudgingSettings

OrderKey = tuple[str, str]


def order_key(row: Row) -> OrderKey:
    return row["order_id"], row["side"]


@dataclass(frozen=True, eq=False)
class Opening:
    row: Row  # of `openings`, and what the core derives on the way to it, such as `width_bid` and the grid
    text: Version
    settings: JudgingSettings
    # The series' rows of each feed and of `allocations`. Of ticks, only those that bear on this opening.
    stored: Mapping[str, list[Row]]
    book: list[Row]  # the orders resting at T, with `eligible`
    eligible: list[Row]  # each side in order of priority, with `ahead`
    faults: Mapping[int, str]  # what is wrong with a fill, by its `event_number`

    @property
    def gaps(self) -> set[str]:
        return set((self.row["gaps"] or "").split())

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
