"""The steps of a day's run. Each takes and gives only small values, and is safe to repeat."""

import logging
import time
from collections.abc import Callable
from functools import wraps
from typing import Concatenate, ParamSpec, TypeVar

import polars as pl

from firstprint.archive.delivery.finding import confirm_unchanged, find_files
from firstprint.archive.reading import DayArchive, Piece, open_archive
from firstprint.archive.source import SourceFile
from firstprint.checks.engine import judge_shard, sample_shard
from firstprint.checks.registry import DAY_TABLES, RESULT_TABLES
from firstprint.checks.rule import Context, Frames
from firstprint.job.canary import check_canaries
from firstprint.job.cautions import cautions
from firstprint.job.intake import Account, Intake
from firstprint.job.loading import load_pieces, survey_day
from firstprint.job.planning import Planned, Requests, plan_one_shard, read_carried
from firstprint.job.quotes import Stretch, pool_quotes, sift_quotes
from firstprint.job.shards import Shard, shard_inputs
from firstprint.job.workspace import Workspace
from firstprint.logs import log_fields
from firstprint.market.feeds import FEEDS
from firstprint.market.records import FINDINGS, INPUT_FILES, REJECTED_ROWS
from firstprint.quality.gate import InputProfiler, check_inputs, check_results, enforce
from firstprint.warehouse.store import RunRecord, StagedRun, Warehouse

_log = logging.getLogger(__name__)
Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
Step = Callable[Concatenate[Workspace, Arguments], Result]


def _logged(work: Step[Arguments, Result]) -> Step[Arguments, Result]:
    @wraps(work)
    def step(workspace: Workspace, /, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        with log_fields(run_id=workspace.run_id, day=workspace.day, step=work.__name__):
            started = time.monotonic()
            try:
                result = work(workspace, *args, **kwargs)
            except Exception:
                _log.warning("Stopped after %.1f s", time.monotonic() - started)
                raise
            _log.info("Done in %.1f s", time.monotonic() - started)
            return result

    return step


@_logged
def find(workspace: Workspace) -> list[SourceFile]:
    """Find the day's files, fetch remote ones and hash them."""
    return find_files(workspace.settings, workspace.day, workspace.scratch)


@_logged
def recognise(workspace: Workspace, files: list[SourceFile]) -> DayArchive:
    """Tell each file's format and feeds by its content."""
    return open_archive(files, workspace.day, workspace.settings)


@_logged
def load(workspace: Workspace, archive: DayArchive, pieces: list[Piece], stocks: Frames) -> Account:
    """Read, type and store some of the day's files, keeping the ticks of the stocks that the rules read."""
    return load_pieces(Intake(workspace, archive), pieces, stocks)


@_logged
def survey(workspace: Workspace, archive: DayArchive) -> tuple[Context, Frames]:
    """See which rules apply to the day, and which stocks they read."""
    return survey_day(workspace, archive)


@_logged
def plan(workspace: Workspace, shard: Shard, context: Context, sieve: bool) -> Planned:
    """Find one shard's openings and triggers, and so the quotes and orders that its verdicts need."""
    return plan_one_shard(workspace, shard, context, sieve=sieve)


@_logged
def sift(workspace: Workspace, archive: DayArchive, stretch: Stretch, requests: Requests) -> Account:
    """Read some of the OPRA quotes, keeping those that the rules need."""
    return sift_quotes(Intake(workspace, archive), stretch, requests)


@_logged
def pool(workspace: Workspace, stretches: list[Stretch], requests: Requests, last: bool) -> bool:
    """Put together what several workers found among the quotes."""
    return pool_quotes(workspace, stretches, requests, last=last)


@_logged
def gate(workspace: Workspace, profiler: InputProfiler, history: pl.DataFrame) -> None:
    """Check the input with Great Expectations."""
    findings = check_inputs(profiler, workspace.stored.scan(INPUT_FILES).collect(), history)
    workspace.stored.write(FINDINGS, "1-inputs", findings)
    enforce(findings)


@_logged
def canary(workspace: Workspace, context: Context) -> None:
    """Prove that the checks can still find known faults."""
    check_canaries(context)


@_logged
def sample(workspace: Workspace, shard: Shard, context: Context) -> Frames:
    """Take from one shard the openings by which the day's clocks are measured."""
    return sample_shard(shard_inputs(workspace, shard), read_carried(workspace, shard), context)


@_logged
def judge(workspace: Workspace, shard: Shard, context: Context) -> None:
    """Apply the rules to one shard."""
    results = judge_shard(shard_inputs(workspace, shard), read_carried(workspace, shard), context)
    for name, rows in results.items():
        # Shards are ranges of classes, so the stored order is the same however many there are.
        in_order = rows.sort("root", maintain_order=True) if "root" in rows.columns else rows
        workspace.stored.write(RESULT_TABLES[name], shard.name, in_order)


@_logged
def audit(workspace: Workspace, context: Context) -> None:
    """Check with Great Expectations that the results add up."""
    for name, rows in context.measured.items():
        workspace.stored.write(DAY_TABLES[name], "all", rows)
    results = (*RESULT_TABLES.values(), *DAY_TABLES.values())
    stored = (*results, *(feed.loaded for feed in FEEDS.values()), INPUT_FILES, REJECTED_ROWS)
    tables = {table.name: workspace.stored.scan(table) for table in stored}
    heights = {feed.loaded.name: workspace.stored.height(feed.loaded) for feed in FEEDS.values()}
    findings = pl.concat([check_results(tables, workspace.settings, heights), cautions(tables, context)])
    workspace.stored.write(FINDINGS, "2-results", findings)
    enforce(findings)


@_logged
def publish(workspace: Workspace, staged: StagedRun, files: list[SourceFile]) -> RunRecord:
    """Swap the run into the warehouse, unless its input changed while it ran."""
    confirm_unchanged(files)
    return Warehouse(workspace.settings.warehouse).publish(staged)
