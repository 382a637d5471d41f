"""Deleting the files of days that need no longer be kept. Their manifests and reviews stay."""

import logging
import shutil
from datetime import date
from pathlib import Path

from firstprint.errors import WarehouseError
from firstprint.warehouse import ledger, publishing, recovery, review_log
from firstprint.warehouse.layout import Layout, run_path
from firstprint.warehouse.ledger import ListedRun, Retirement

_log = logging.getLogger(__name__)


def runs_between(layout: Layout, first: date | None, last: date) -> tuple[list[ListedRun], list[ListedRun]]:
    """The runs that a retirement of these days would take: those that are held, and those already gone."""
    listed, manifests = ledger.listed_runs(layout), recovery.committed_runs(layout)
    retired = ledger.retired_runs(layout)
    held = [ListedRun(r.number, r.trade_date, r.run_id) for r in manifests if r.run_id not in retired]

    def chosen(runs: list[ListedRun]) -> list[ListedRun]:
        # A run whose day is unknown may be of any, so it goes with a retirement from the beginning.
        return [run for run in runs if ((first or date.min) <= run.day <= last if run.day else not first)]

    return chosen(held), chosen(ledger.lost_runs(layout, listed, manifests))


def retire(layout: Layout, retirement: Retirement) -> None:
    """The record comes first, so a crash can leave files to delete, but never a deletion without a record."""
    layout.create()
    with publishing.publish_lock(layout):
        held, gone = runs_between(layout, retirement.first, retirement.last)
        if [*held, *gone] != retirement.runs:
            raise WarehouseError(
                "A run of these days was made in the meantime.", "Nothing was retired. Run the command again."
            )
        ledger.add_retirement(layout, retirement)
        publishing.rebuild(layout)
    _add_to_review_log(layout, retirement)


def files_of(layout: Layout, run: ListedRun) -> list[Path]:
    if not (run.day and run.run_id):
        return []
    return list((layout.runs / run_path(run.day, run.run_id)).glob("*/*"))


def delete_retired_files(layout: Layout) -> None:
    """Of every retirement, in case an earlier one was interrupted."""
    for retirement in ledger.retirements(layout):
        for table in {file.parent for run in retirement.runs for file in files_of(layout, run)}:
            shutil.rmtree(table)


def _add_to_review_log(layout: Layout, retirement: Retirement) -> None:
    entries = [
        review_log.stamped(
            retirement.at,
            {
                "runs": [run.run_id for run in retirement.runs if run.day == day],
                "forced": bool(retirement.overrode),
            },
            reviewer=retirement.by,
            action="retire",
            case_id=f"DAY-{day}",
            reason=retirement.reason,
        )
        for day in sorted({run.day for run in retirement.runs if run.day})
    ]
    try:
        review_log.append(layout.root, lambda: entries)
    except WarehouseError as error:  # the retirement stands, and has its own record
        _log.warning("The retirement is not in the review log. %s", error.cause)
