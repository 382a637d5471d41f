"""The order of the steps between finding a day's files and publishing its results."""

from firstprint.archive.source import SourceFile
from firstprint.checks.engine import with_measurements
from firstprint.job import steps
from firstprint.job.reading import read_day
from firstprint.job.runner import Runner, run_once
from firstprint.job.workspace import Workspace
from firstprint.warehouse.store import Warehouse

__all__ = ["judge_files", "run_once"]


def judge_files(workspace: Workspace, files: list[SourceFile], runner: Runner) -> None:
    """Every step between finding a day's files and publishing its results."""
    loaded = read_day(workspace, files, runner)
    history = Warehouse(workspace.settings.warehouse).feed_history(workspace.day)
    run_once(runner, steps.gate, workspace, loaded.profiler, history)
    run_once(runner, steps.canary, workspace, loaded.context)
    samples = runner.run_each(steps.sample, workspace, [(shard, loaded.context) for shard in loaded.shards])
    context = with_measurements(loaded.context, samples)
    runner.run_each(steps.judge, workspace, [(shard, context) for shard in loaded.shards])
    run_once(runner, steps.audit, workspace, context)
