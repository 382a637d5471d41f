"""Judging a past day under other settings or rules, without publishing."""

from datetime import date

from firstprint.errors import FirstprintError
from firstprint.job import steps
from firstprint.job.night import staged_day
from firstprint.job.pipeline import judge_files
from firstprint.job.runner import DirectRunner
from firstprint.settings import Settings
from firstprint.warehouse.diff import RunDiff, diff_runs
from firstprint.warehouse.store import Warehouse


def what_if(day: date, settings: Settings) -> RunDiff:
    """How the day's published run would change. The archive is read again, as other quotes may be needed."""
    warehouse = Warehouse(settings.warehouse)
    standing = warehouse.latest(day)
    if standing is None:
        raise FirstprintError(
            "The day has no published run to compare with.", "Run it without --what-if first."
        )
    with staged_day(day, settings) as (staged, workspace):
        judge_files(workspace, steps.find(workspace), DirectRunner())
        return diff_runs(warehouse.folder(standing), staged.folder, standing.provenance, staged.provenance)
