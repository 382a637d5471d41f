"""One day, from its archive to the warehouse."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import date
from typing import Literal

from firstprint.checks.engine import check_settings
from firstprint.errors import ArchiveNotArrivedError, FirstprintError, UsageError, WarehouseError, explained
from firstprint.job import steps
from firstprint.job.continuity import check_continuity
from firstprint.job.holdings import check_names
from firstprint.job.pipeline import judge_files, run_once
from firstprint.job.provenance import fingerprint, provenance_of
from firstprint.job.runner import DirectRunner, Runner
from firstprint.job.workspace import Workspace
from firstprint.logs import log_fields
from firstprint.rulebook.loader import load_rulebook
from firstprint.settings import Settings
from firstprint.warehouse.damage import refuse_damaged
from firstprint.warehouse.store import RunRecord, StagedRun, Warehouse

_log = logging.getLogger(__name__)

Status = Literal["published", "unchanged", "failed", "missing", "holiday", "retired"]


@dataclass(frozen=True)
class Outcome:
    day: date
    status: Status
    run: RunRecord | None = None  # for a day that is unchanged, the run that still stands
    error: FirstprintError | None = None


def run_day(
    day: date,
    settings: Settings,
    runner: Runner | None = None,
    *,
    force: bool = False,
    record_missing: bool = True,
    reason: str | None = None,
) -> Outcome:
    """Judge and publish a day. A day that fails is an outcome, so that it stops no other."""
    runner = runner or DirectRunner()
    warehouse = Warehouse(settings.warehouse)
    if not force and warehouse.is_retired(day) and not warehouse.latest(day):
        return Outcome(day, "retired")
    with staged_day(day, settings, reason) as (staged, workspace):
        try:
            warehouse.announce(staged)
            files = run_once(runner, steps.find, workspace)
            staged.fingerprint = fingerprint(staged.provenance, files)
            standing = warehouse.latest(day)
            if standing and standing.fingerprint == staged.fingerprint and not force:
                refuse_damaged(warehouse.folder(standing).path)
                with log_fields(step="find"):
                    _log.info("Nothing has changed since run %s", standing.run_id)
                return Outcome(day, "unchanged", standing)
            judge_files(workspace, files, runner)
            check_continuity(staged, settings)
            return Outcome(day, "published", runner.run_here(steps.publish, workspace, staged, files))
        except UsageError:
            raise
        except Exception as error:
            return _failure(explained(error), staged, settings, record_missing=record_missing)


@contextmanager
def staged_day(
    day: date, settings: Settings, reason: str | None = None
) -> Iterator[tuple[StagedRun, Workspace]]:
    """A run that nobody sees, and that leaves no trace unless it is published or recorded."""
    check_settings(settings)
    check_names(settings.must_hold)
    rulebook = load_rulebook(settings.rulebook)
    with (
        Warehouse(settings.warehouse).stage(day, provenance_of(day, settings, rulebook, reason)) as staged,
        log_fields(run_id=staged.run_id, day=day),
    ):
        yield staged, Workspace(staged.run_id, day, settings, rulebook, staged.folder, staged.scratch)


def _failure(
    error: FirstprintError, staged: StagedRun, settings: Settings, *, record_missing: bool
) -> Outcome:
    status: Literal["failed", "missing"] = (
        "missing" if isinstance(error, ArchiveNotArrivedError) else "failed"
    )
    # In text the whole error follows the summary. JSON has no other place for it.
    said = str(error) if settings.log_format == "json" else error.cause.partition("\n")[0]
    with log_fields(step="record"):
        _log.log(logging.ERROR if status == "failed" else logging.WARNING, "Nothing published: %s", said)
    run = None
    if status == "failed" or record_missing:
        with suppress(
            WarehouseError
        ):  # a full disk cannot take the record either, and the first error matters
            run = Warehouse(settings.warehouse).record_failure(staged, str(error), status)
    return Outcome(staged.day, status, run, error)
