"""What shared code may ask of a text of the opening rule. The columns named here are declared in facts.py."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, ClassVar

import polars as pl

from firstprint.auction.allocation import Priority
from firstprint.checks.opening.texts.telling import Row, Told
from firstprint.checks.opening.texts.triggers import Trigger
from firstprint.checks.rule import QuoteSearch
from firstprint.market.prices import CENT
from firstprint.rulebook.book import Version
from firstprint.settings.judging import Readings

# What the legal width is measured on, as a message names it.
MARKETS = pl.Enum(["an NBBO", "market-maker quotes", "a best quote"])


@dataclass(frozen=True)
class Text(ABC):
    """One text, with its parameters for one venue and day. The defaults suit the texts that we hold."""

    version: Version
    day: date

    parameters: ClassVar[tuple[str, ...]]  # those that its verdicts rest on
    readings: ClassVar[tuple[str, ...]]  # the settings by which it can be read in more than one way
    authority: ClassVar[str] = "the rule"  # what a message calls it
    caveat: ClassVar[str] = ""  # what must be said wherever one of its verdicts appears
    quotes_stand_in: ClassVar[bool] = False  # whether the quotes in a book can stand in for an NBBO
    tries_no_nbbo: ClassVar[bool] = False  # whether an engine that had no NBBO yet could still be right

    def __getitem__(self, name: str) -> Any:
        return self.version[name]

    @property
    def label(self) -> str:
        """What `rule_version` shows."""
        return self.version.label(self.day)

    @property
    def is_superseded(self) -> bool:
        return self.version.is_superseded(self.day)

    def citation(self, paragraph: pl.Expr) -> pl.Expr:
        """What an exception of that paragraph and of its `code` cites."""
        return pl.lit(self["title"]) + paragraph

    def paragraph(self, number: str) -> str:
        """How evidence refers to a paragraph of the 2016 text."""
        return number

    # When a series may open, and when it must.

    @property
    @abstractmethod
    def trigger(self) -> Trigger: ...

    @property
    def extra_grace(self) -> int:
        """How much longer than `open_grace` a series may wait."""
        return 0

    @abstractmethod
    def allows_opening(self, *, on_a_quote: bool) -> pl.Expr:
        """Whether the NBBO in `bid` and `ask` makes a series ready for an auction, or to open without one."""

    def quote_searches(self, first_openings: pl.DataFrame) -> list[QuoteSearch]:
        """The quotes that `with_history` needs."""
        return []

    def with_history(self, openings: pl.DataFrame, quotes: pl.DataFrame) -> pl.DataFrame:
        """Add the facts of HISTORY, if the text reads any."""
        return openings

    # The auction.

    def with_eligibility(self, book: pl.DataFrame) -> pl.DataFrame:
        """Add `eligible` to orders with `in_force`. `offset_only` stays true only if it has a meaning."""
        return book.with_columns(eligible=pl.col("in_force") & ~pl.col("contingent"), offset_only=False)

    @abstractmethod
    def market(self, readings: Readings) -> Mapping[str, pl.Expr]:
        """The facts of MARKET."""

    @abstractmethod
    def legal_width(self, bid: pl.Expr) -> pl.Expr: ...

    def is_priced(self) -> pl.Expr:
        """Whether `prices` is asked about a crossed book."""
        return pl.col("priceable") & pl.col("within_legal")

    @abstractmethod
    def prices(self, book: pl.DataFrame, auctions: pl.DataFrame, readings: Readings) -> pl.DataFrame:
        """`auction` and PRICE_COLUMNS. Row i of `auctions` has the facts and the grid of auction i."""

    @property
    @abstractmethod
    def priority(self) -> Priority | None:
        """It may read the auction's price, `at_price`. With None, any order of fills conforms."""

    def grid(self, readings: Readings) -> dict[str, pl.Expr]:
        """The grid columns for the class in `increments`."""

        def by_class(field: str) -> pl.Expr:
            steps = {name: getattr(steps, field) for name, steps in self["increments"].items()}
            return pl.col("increments").replace_strict(steps, default=None, return_dtype=pl.Int64)

        if readings.price_grid == "penny":
            return dict.fromkeys(("tick_low", "tick_high", "tick_break"), pl.lit(CENT, pl.Int64))
        return {
            "tick_low": by_class("low"),
            "tick_high": by_class("high"),
            "tick_break": by_class("changes_at"),
        }

    # What in it is only recalled.

    def rests_on_recall(self) -> pl.Expr:
        """Whether an exception, by its `code` and `traded`, rests wholly on an unconfirmed clause."""
        return pl.lit(False)

    def alternatives(self, book: pl.DataFrame) -> Sequence["Text"]:
        """The most lenient texts that its unconfirmed clauses leave possible for these orders."""
        return ()

    def clause_tests(self) -> Mapping[str, tuple[pl.Expr, pl.Expr]]:
        """For each unconfirmed clause, whether it decided an opening, and whether the engine followed it."""
        return {}

    # How it explains itself.

    @abstractmethod
    def steps(self, row: Row, book: Sequence[Row], readings: Readings) -> Iterator[Told]:
        """From the market to the allocation, for a recomputed opening with its eligible orders."""
