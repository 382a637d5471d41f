"""firstprint retire"""

from datetime import date
from itertools import groupby
from typing import TYPE_CHECKING, Annotated

import typer
from rich.filesize import decimal as file_size

from firstprint.cli.options import ConfigOption, WarehouseOption, day_option, flag_option, settings_from
from firstprint.cli.output import figures_table, results
from firstprint.errors import FirstprintError, UsageError

if TYPE_CHECKING:
    from firstprint.job.retention import Plan

_DAYS_LISTED = 31


def retire(
    day: Annotated[date | None, day_option("--date", "The day to retire, or with --to the first.")] = None,
    to: Annotated[date | None, day_option("--to", "The last day. Alone, it takes all days up to it.")] = None,
    yes: Annotated[
        bool, flag_option("--yes", "Delete the files. Without it, only show what would go.")
    ] = False,
    reason: Annotated[
        str, typer.Option(metavar="TEXT", help="Why. It is recorded with your name.", show_default=False)
    ] = "",
    force: Annotated[
        bool, flag_option("--force", "Retire even open cases, and days under five years old.")
    ] = False,
    warehouse: WarehouseOption = None,
    config: ConfigOption = None,
) -> None:
    """Delete the results of days that need no longer be kept, and record who did.

    Their reviews stay, and a catch-up does not judge them again.

    Example: firstprint retire --to 2016-12-31 --reason "Past five years" --yes
    """
    from firstprint.job.retention import carry_out, plan_retirement
    from firstprint.market.wording import counted
    from firstprint.warehouse.store import Warehouse

    if not (last := to or day):
        raise UsageError("Say which days to retire.", "Give --to for all days up to one, or --date for one.")
    if day and last < day:
        raise UsageError(f"--to {last} is before --date {day}.", "Give the earlier day as --date.")
    if yes and not any(map(str.isalnum, reason)):
        raise UsageError("Retiring needs a reason in words.", "Give --reason. It stays on record for good.")
    store = Warehouse(settings_from(config, warehouse=warehouse).warehouse)
    plan = plan_retirement(store, day, last)
    _show(plan)
    if plan.objections and not force:
        raise FirstprintError(
            " ".join(["Nothing was retired.", *plan.objections]),
            "Close the cases or choose other days. To retire these all the same, add --force.",
        )
    if yes:
        carry_out(store, plan, reason)
    if not plan.runs:
        results.print("The warehouse holds no run of these days that is not yet retired.")
        return
    for objection in plan.objections:
        results.print(f"Set aside by --force: {objection}", soft_wrap=True)
    size = file_size(sum(each.bytes for each in plan.days))
    what = f"{counted(len(plan.days), 'day')} ({counted(len(plan.runs), 'run')}, {size})"
    if yes:
        results.print(f"Retired {what}. Their reviews stay: firstprint export reviews.", soft_wrap=True)
    else:
        results.print(
            f"Nothing was changed. To delete {what} for good, add --yes and --reason.", soft_wrap=True
        )


def _show(plan: "Plan") -> None:
    if not plan.days:
        return
    by_month = len(plan.days) > _DAYS_LISTED
    table = figures_table(
        "month" if by_month else "day", "runs", "size", "cases", "open cases", numbers_from=1
    )
    for period, alike in groupby(plan.days, lambda each: f"{each.day:%Y-%m}" if by_month else str(each.day)):
        figures = [(each.runs, each.bytes, each.cases, each.open_cases) for each in alike]
        runs, size, cases, still_open = map(sum, zip(*figures, strict=True))
        table.add_row(period, f"{runs:,}", file_size(size), f"{cases:,}", f"{still_open:,}")
    results.print(table, "")
