"""The report as a file: HTML that needs no network or script, or a workbook."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from importlib.metadata import version
from itertools import groupby
from math import ceil
from pathlib import Path
from typing import IO, Any

from markupsafe import Markup

from firstprint.market import wording
from firstprint.review.files import CELL_LENGTH, workbook, write_cell
from firstprint.review.report.document import Listing, Report, money
from firstprint.review.report.findings import SEVERITY_HEADINGS
from firstprint.web.rendering import templates

SIMULATED = (
    "Simulated data. Orders, quotes and faults in this period are made up, "
    "and say nothing about any exchange."
)
TERMS = {
    "Deviation": "An opening, floor cross or pegged fill with at least one unexplained exception.",
    "Exception": "One departure from one clause of a rule. It is explained if it has an innocent cause, "
    "such as a notice from the exchange or a quote that was still on its way.",
    "Case": "The exceptions of one day, venue, fault and class of options. "
    "Closing one of high severity takes two people.",
    "Not verifiable": "Data that a check needs was missing, and the other checks found no deviation.",
    "Price harm": "What orders lost against the outcome that the rule gives. A fill that was wrongly "
    "given or missed is valued at the midpoint of the market. Each trade counts once.",
    "Premium affected": "The full value of the trades concerned. It is not a loss. Each trade counts once.",
    "NBBO": "The national best bid and offer, which the options markets publish through OPRA. "
    "For stocks it is the PBBO.",
}
_MOST_BARS = 70


@dataclass(frozen=True)
class _Bar:
    start: date
    counts: list[int]  # by severity
    whole: bool  # whether every day in it has results


def write_html(report: Report, file: IO[bytes]) -> None:
    unit, bars = _bars(report.days)
    page = templates.get_template("report/document.html").render(
        report=report,
        title=_title(report),
        styles=Markup((Path(__file__).with_name("static") / "report.css").read_text(encoding="utf-8")),
        simulated=SIMULATED,
        terms=TERMS,
        version=version("firstprint"),
        shown=_shown,
        in_table=_in_table,
        is_numeric=_is_numeric,
        unit=unit,
        bars=bars,
        step=_step(max(sum(bar.counts) for bar in bars)),
        severities=SEVERITY_HEADINGS,
    )
    file.write(page.encode())


def _title(report: Report) -> str:
    first, last = (f"{day.day} {day:%B %Y}" for day in (report.first, report.last))
    return first if first == last else f"{first} to {last}"


def _shown(value: object) -> str:
    match value:
        case None:
            return wording.DASH
        case Decimal():
            return money(value)
        case int():
            return wording.count(value)
        case _:
            return str(value)


def _in_table(value: object) -> str:
    """A page of $0.00 hides the amounts that matter."""
    return _shown(None if isinstance(value, Decimal) and not value else value)


def _is_numeric(listing: Listing, heading: str) -> bool:
    return all(isinstance(row[heading], int | Decimal | None) for row in listing.rows)


def _bars(days: Listing) -> tuple[str, list[_Bar]]:
    """By day, week or month: the shortest that fits across a page."""
    starts: dict[str, Callable[[date], date]] = {
        "day": lambda day: day,
        "week": lambda day: day - timedelta(days=day.weekday()),
        "month": lambda day: day.replace(day=1),
    }
    fitting = (
        unit for unit, start in starts.items() if len({start(row["Day"]) for row in days.rows}) <= _MOST_BARS
    )
    unit = next(fitting, "month")
    groups = [(start, list(rows)) for start, rows in groupby(days.rows, lambda row: starts[unit](row["Day"]))]
    return unit, [
        _Bar(
            start,
            [sum(row[name] or 0 for row in rows) for name in SEVERITY_HEADINGS],
            all(row["Checked"] is not None for row in rows),
        )
        for start, rows in groups
    ]


def _step(tallest: int) -> int:
    """A round number, four of which reach the tallest bar."""
    power = 10 ** max(len(str(ceil(tallest / 4))) - 2, 0)
    return int(
        next(
            n * power
            for n in (1, 2, 3, 4, 5, 6, 8, 10, 15, 20, 25, 30, 40, 50, 60, 80, 100)
            if 4 * n * power >= tallest
        )
    )


def write_workbook(report: Report, file: IO[bytes]) -> None:
    """A summary, and a sheet for each table with every one of its rows."""
    listings = [listing for section in report.sections for listing in section.listings]
    with workbook(file) as book:
        _write_summary(book, report, [listing for listing in listings if not listing.rows])
        for listing in (*listings, report.days):
            if listing.rows:
                _write_listing(book, listing)


def _write_summary(book: Any, report: Report, empty: list[Listing]) -> None:
    lines = [
        ("Surveillance report", _title(report)),
        *[("Simulated", SIMULATED)] * report.simulated,
        *report.figures.items(),
        *(("Finding", sentence) for sentence in report.findings),
        *(("Limit", sentence) for sentence in report.limits),
        *((section.title, section.lead) for section in report.sections if section.lead),
        *((listing.title, listing.if_empty) for listing in empty if listing.if_empty),
        ("Prepared", f"By {report.made_by} on {report.made_at:%Y-%m-%d at %H:%M}, New York time."),
        ("Review log", report.assurance),
        *(("Term", f"{term}: {meaning}") for term, meaning in TERMS.items()),
    ]
    sheet = _sheet(book, "Summary")
    left = {"align": "left", "valign": "top", "text_wrap": True}
    sheet.set_column(0, 0, 34, book.add_format(left | {"bold": True}))
    sheet.set_column(1, 1, 110, book.add_format(left | {"num_format": "#,##0"}))
    dollars = book.add_format(left | {"num_format": "$#,##0.00"})
    for row, line in enumerate(lines):
        for column, value in enumerate(line):
            write_cell(sheet, row, column, value, dollars)


def _write_listing(book: Any, listing: Listing) -> None:
    sheet, headings = _sheet(book, listing.title), list(listing.rows[0])
    rows = [[_cell(value) for value in row.values()] for row in listing.rows]
    text = book.add_format({"valign": "top", "text_wrap": True, "num_format": "#,##0"})
    dollars = book.add_format({"valign": "top", "num_format": "$#,##0.00"})
    for column, values in enumerate(zip(headings, *rows[:200], strict=True)):
        sheet.set_column(column, column, min(70, 4 + max(len(_shown(value)) for value in values)), text)
    sheet.write_row(0, 0, headings, book.add_format({"bold": True, "bottom": 1}))
    for number, row in enumerate(rows, start=1):
        for column, value in enumerate(row):
            write_cell(sheet, number, column, value, dollars)
    sheet.freeze_panes(1, 0)
    sheet.repeat_rows(0)
    sheet.autofilter(0, 0, len(rows), len(headings) - 1)


def _sheet(book: Any, name: str) -> Any:
    sheet = book.add_worksheet(name)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    return sheet


def _cell(value: object) -> object:
    joined = "\n".join(value) if isinstance(value, list | tuple) else value
    return (
        f"{joined[: CELL_LENGTH - 1]}…" if isinstance(joined, str) and len(joined) > CELL_LENGTH else joined
    )


REPORT_WRITERS = {"html": write_html, "xlsx": write_workbook}
