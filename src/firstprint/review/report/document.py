"""What a report is made of."""

from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal

from duckdb import DuckDBPyConnection

from firstprint.review.rows import Row, fetch

IN_PERIOD = "trade_date BETWEEN $1 AND $2"
DOLLARS = 'sum(harm_dollars) AS "Price harm", sum(premium_dollars) AS "Premium affected"'


@dataclass(frozen=True)
class Period:
    connection: DuckDBPyConnection
    first: date
    last: date
    due: dict[date, str]  # each trading day's status
    now: datetime  # on the New York wall clock

    @property
    def judged(self) -> list[date]:
        return [day for day, status in self.due.items() if status == "published"]

    def rows(self, query: str, *more: object) -> list[Row]:
        """In the query, $1 and $2 are the first and last days."""
        return fetch(self.connection, query, [self.first, self.last, *more])


@dataclass(frozen=True)
class Listing:
    """A table. The keys of its rows are the headings.

    A Decimal is dollars, a list is a line with smaller lines under it, and a tuple is items of equal rank.
    """

    title: str  # also of its sheet, so at most 31 characters
    rows: list[Row]
    if_empty: str = ""  # with no rows and no such sentence, it is left out
    note: str = ""
    printed: int | None = None  # how many rows go on paper. The workbook has them all
    totalled: tuple[str, ...] = ()
    beneath: str = ""  # the heading of prose that goes under each row, across the page

    @property
    def totals(self) -> Row:
        known = {name: [row[name] for row in self.rows if row[name] is not None] for name in self.totalled}
        return {name: sum(values) if values else None for name, values in known.items()}


@dataclass(frozen=True)
class Section:
    title: str
    listings: list[Listing]
    lead: str = ""
    # What it adds to the first page.
    findings: list[str] = field(default_factory=list)
    limits: list[str] = field(default_factory=list)
    figures: dict[str, str | int | Decimal] = field(default_factory=dict)


@dataclass(frozen=True)
class Report:
    first: date
    last: date
    made_at: datetime
    made_by: str
    simulated: bool
    sections: list[Section]
    days: Listing
    assurance: str  # whether the review log verifies

    @property
    def figures(self) -> dict[str, str | int | Decimal]:
        return {name: value for section in self.sections for name, value in section.figures.items()}

    @property
    def findings(self) -> list[str]:
        return [sentence for section in self.sections for sentence in section.findings]

    @property
    def limits(self) -> list[str]:
        return [sentence for section in self.sections for sentence in section.limits]


def money(amount: Decimal | int | None) -> str:
    return f"{'-' if (amount or 0) < 0 else ''}${abs(amount or 0):,.2f}"


def percent(part: int, whole: int) -> str:
    """A small share is never rounded to nothing, nor a large one to all."""
    share = f"{100 * part / whole:.2f}%" if whole else "0.00%"
    return {"0.00%": "under 0.01%", "100.00%": "over 99.99%"}.get(share, share) if 0 < part < whole else share


def are(count: int) -> str:
    return "is" if count == 1 else "are"


def were(count: int) -> str:
    return "was" if count == 1 else "were"
