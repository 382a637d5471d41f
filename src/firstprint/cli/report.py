"""`firstprint report`: the report on a period, for a board or a regulator."""

from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from firstprint.cli.export import destination
from firstprint.cli.options import ConfigOption, WarehouseOption, day_option, settings_from
from firstprint.cli.output import messages, printable
from firstprint.errors import UsageError


def report(
    first: Annotated[date, day_option("--date", "The period's first day.")],
    out: Annotated[
        Path,
        typer.Option(
            "--out",
            "-o",
            metavar="FILE",
            help="The file to write: .html to read or print, or .xlsx for every row.",
        ),
    ],
    last: Annotated[date | None, day_option("--to", "Its last day. By default, the same day.")] = None,
    warehouse: WarehouseOption = None,
    config: ConfigOption = None,
) -> None:
    """Write the report on a period: days judged, gaps, exceptions, harm, decisions and changes.

    Example: firstprint report --date 2016-08-01 --to 2016-08-31 --out august.html
    """
    from firstprint.cli.review_report import warn
    from firstprint.review.people import system_user
    from firstprint.review.reading import reading
    from firstprint.review.report.assembly import read_report
    from firstprint.warehouse.store import Warehouse
    from firstprint.web.report_files import REPORT_WRITERS

    if (ending := out.suffix.lower().removeprefix(".")) not in REPORT_WRITERS:
        raise UsageError(
            f"The name {out} must end in .html or .xlsx.", "For a PDF, print the HTML file from a browser."
        )
    store = Warehouse(settings_from(config, warehouse=warehouse).warehouse)
    with reading(store) as connection, destination(out, ending) as file:
        document = read_report(store, connection, first, last or first, system_user())
        REPORT_WRITERS[ending](document, file)
    for limit in document.limits:
        warn(limit)
    messages.print(
        printable(f"Wrote the report on {document.first} to {document.last} to {out}."), soft_wrap=True
    )
