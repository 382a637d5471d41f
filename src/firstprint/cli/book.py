"""firstprint book"""

from datetime import date
from typing import TYPE_CHECKING, Annotated

import typer

from firstprint.cli.explain import RunOption, readable, venue_named
from firstprint.cli.options import ConfigOption, WarehouseOption, day_option, settings_from
from firstprint.cli.output import messages, results
from firstprint.cli.sql import Format, write_result

if TYPE_CHECKING:
    from firstprint.evidence.book import Book

_MOST_SHOWN = 200


def book(
    symbol: Annotated[str, typer.Argument(metavar="SYMBOL", help="A series, in any spelling.")],
    instant: Annotated[
        str,
        typer.Option(
            "--at",
            metavar="TIME",
            help="Such as 2016-08-15T09:30:00.125, or 09:30:00.125 with --date. It is New York time unless "
            "it has an offset. Events stamped at this very instant have not yet happened.",
        ),
    ],
    venue: Annotated[
        str | None, typer.Option(metavar="MIC", help="Only this venue, such as ARCO or amex.")
    ] = None,
    day: Annotated[date | None, day_option("--date", "The trading day, if --at does not give it.")] = None,
    output: Annotated[
        Format,
        typer.Option("--format", help=f"A table shows {_MOST_SHOWN} orders of each side; the others, all."),
    ] = Format.TABLE,
    run_id: RunOption = None,
    warehouse: WarehouseOption = None,
    config: ConfigOption = None,
) -> None:
    """List the orders that were resting in a series before an instant.

    Example: firstprint book SPY160916C00215000 --venue ARCO --at 2016-08-15T09:30:00.125
    """
    market = venue_named(venue) if venue is not None else None

    from firstprint.cli.evidence_text import show_book
    from firstprint.evidence.book import books_at, parse_instant
    from firstprint.evidence.stored import open_run
    from firstprint.review.spelling import searched_symbol
    from firstprint.warehouse.store import Warehouse

    store = Warehouse(settings_from(config, warehouse=warehouse).warehouse)
    named_run = readable(run_id)
    day, nanos = parse_instant(
        readable(instant) or "", day or (store.run(named_run).day if named_run else None)
    )
    run = open_run(store, day, named_run)
    # A series with a hundred million events takes a minute or so.
    with messages.status("Reading the order log"):
        books = books_at(run, searched_symbol(readable(symbol) or ""), market, nanos)
    if run.record.provenance.simulated:
        console = results if output is Format.TABLE else messages
        console.print("Simulated data: it says nothing about any exchange.", style="cyan")
    if output is Format.TABLE:
        for each in books:
            show_book(each, _MOST_SHOWN)
    else:
        _write_rows(books, output)


def _write_rows(books: list["Book"], output: Format) -> None:
    from firstprint.evidence.book import BOOK_COLUMNS
    from firstprint.market.clock import format_time
    from firstprint.market.prices import to_dollars
    from firstprint.warehouse.safe_query import Result

    def shown(name: str, value: int | None) -> object:
        if value is not None and name.endswith("_at"):
            return format_time(value, with_date=True)
        return to_dollars(value) if value is not None and name == "price" else value

    rows = (
        (each.venue, *(shown(name, order[name]) for name in BOOK_COLUMNS))
        for each in books
        for order in each.orders
    )
    write_result(Result(["venue", *BOOK_COLUMNS], rows), output)
    for each in books:
        for doubt in each.doubts:
            messages.print(f"{each.venue}: {doubt}", style="yellow")
