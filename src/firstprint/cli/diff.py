"""firstprint diff"""

from datetime import date
from typing import TYPE_CHECKING, Annotated

import typer

from firstprint.cli.options import ConfigOption, WarehouseOption, day_option, settings_from
from firstprint.cli.output import printable, results
from firstprint.errors import UsageError, WarehouseError

if TYPE_CHECKING:
    from firstprint.warehouse.store import RunRecord, Warehouse


def diff(
    run_ids: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[OLD_RUN [NEW_RUN]]", help="Run ids. One alone is compared with its day's latest run."
        ),
    ] = None,
    day: Annotated[
        date | None, day_option("--date", "Compare this day's latest run with the one before.")
    ] = None,
    limit: Annotated[
        int, typer.Option(min=0, metavar="N", help="How many items to show in each section; 0 for all.")
    ] = 20,
    warehouse: WarehouseOption = None,
    config: ConfigOption = None,
) -> None:
    """Show what changed between two runs of a day.

    Example: firstprint diff --date 2016-08-15
    """
    from firstprint.warehouse.diff import diff_runs
    from firstprint.warehouse.diff_text import render_diff
    from firstprint.warehouse.store import Warehouse

    if len(run_ids or ()) > 2 or not (run_ids or day):
        raise UsageError("Say which runs to compare.", "Give --date YYYY-MM-DD, or one or two run ids.")
    store = Warehouse(settings_from(config, warehouse=warehouse).warehouse)
    store.require()
    chosen = _chosen(store, run_ids or [], day)
    if len(chosen) == 1:
        results.print(
            f"{day} has one published run, {chosen[0].run_id}, so nothing has changed.", soft_wrap=True
        )
        return
    old, new = chosen
    difference = diff_runs(store.folder(old), store.folder(new), old.provenance, new.provenance)
    for line in (
        f"{new.day}: from run {old.run_id} to run {new.run_id}",
        "",
        *render_diff(difference, limit or None),
    ):
        results.print(printable(line), soft_wrap=True)


def _chosen(store: "Warehouse", run_ids: list[str], day: date | None) -> "list[RunRecord]":
    named = [store.run(run_id) for run_id in run_ids]
    day = day or named[0].day
    published = [run for run in store.runs(day) if run.status in ("published", "superseded")]
    for run in named:
        if run not in published:
            fault = f"is of {run.day}, not {day}" if run.day != day else f"has no results: it is {run.status}"
            raise UsageError(f"Run {run.run_id} {fault}.", "Name published or superseded runs of one day.")
    if not published and store.is_retired(day):
        raise WarehouseError(
            f"{day} was retired, so its results are gone.", "The view runs says by whom and why."
        )
    if not published:
        raise WarehouseError(
            f"No run of {day} has been published.", 'List the runs with: firstprint sql "FROM runs"'
        )
    return [*named, published[-1]][:2] if named else published[-2:]
