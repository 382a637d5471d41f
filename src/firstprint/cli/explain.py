"""firstprint explain"""

from dataclasses import replace
from datetime import date
from typing import Annotated

import typer

from firstprint.cli.options import ConfigOption, WarehouseOption, day_option, settings_from
from firstprint.cli.output import results
from firstprint.errors import UsageError
from firstprint.market.venues import OPTION_VENUE_SPELLINGS, VENUES

# A stock can have thousands of pegged fills in a day.
_MOST_SHOWN = 20
RunOption = Annotated[
    str | None, typer.Option("--run", metavar="RUN", help="A superseded run, instead of the day's latest.")
]


def explain(
    symbol: Annotated[
        str | None, typer.Argument(metavar="SYMBOL", help="A series in any spelling, or a stock's ticker.")
    ] = None,
    day: Annotated[date | None, day_option("--date", "The trading day.")] = None,
    venue: Annotated[
        str | None, typer.Option(metavar="MIC", help="Only this venue, such as ARCO or amex.")
    ] = None,
    sequence: Annotated[
        int | None,
        typer.Option(min=0, max=10**9, metavar="N", help="Only this opening: 0 is the day's first."),
    ] = None,
    subject_id: Annotated[
        str | None, typer.Option("--id", metavar="ID", help="Only this floor cross or pegged fill.")
    ] = None,
    run_id: RunOption = None,
    warehouse: WarehouseOption = None,
    config: ConfigOption = None,
) -> None:
    """Show the evidence behind a verdict.

    Example: firstprint explain SPY160916C00215000 --date 2016-08-15 --venue ARCO
    """
    if not (symbol and symbol.strip()) and not subject_id:
        raise UsageError("Say what to explain.", "Give a series or a stock, or --id for a cross or fill.")
    if not day and not run_id:
        raise UsageError("Say which day to look at.", "Give --date YYYY-MM-DD.")
    market = venue_named(venue) if venue is not None else None

    from firstprint.cli.evidence_text import show_evidence
    from firstprint.evidence.assembly import evidence_for
    from firstprint.evidence.lookup import Wanted, find, matching
    from firstprint.evidence.stored import open_run
    from firstprint.review.spelling import searched_symbol
    from firstprint.warehouse.store import Warehouse

    store = Warehouse(settings_from(config, warehouse=warehouse).warehouse)
    run = open_run(store, day, readable(run_id))
    typed = Wanted(None, market, readable(symbol) or None, sequence, readable(subject_id))
    # A ticker may hold a space or a small letter, so the symbol is first tried as it was typed.
    found = matching(run, typed) or find(
        run, replace(typed, symbol=searched_symbol(typed.symbol or "") or None)
    )
    if run.record.provenance.simulated:
        results.print("Simulated data: it says nothing about any exchange.", style="cyan")
    if len(found) > _MOST_SHOWN:
        found.sort(key=lambda judged: judged.row["verdict"] != "deviates")
    for judged in found[:_MOST_SHOWN]:
        show_evidence(evidence_for(run, judged))
    if len(found) > _MOST_SHOWN:
        results.print(
            f"Showing {_MOST_SHOWN} of {len(found):,}, deviations first. Choose one with --id or --sequence."
        )


def venue_named(text: str) -> str:
    spellings = OPTION_VENUE_SPELLINGS | {venue: venue for venue in VENUES}
    if (venue := spellings.get(text.strip().upper())) is None:
        raise UsageError(f"There is no venue {text}.", f"Choose from {', '.join(sorted(spellings))}.")
    return venue


def readable(text: str | None) -> str | None:
    """A shell can pass bytes that are not UTF-8, which no table can be asked for."""
    return text and text.encode(errors="replace").decode()
