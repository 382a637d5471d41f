"""The order of the steps between finding a day's files and publishing its results."""

from collections.abc import Callable
from typing import Any

from firstprint.archive.source import SourceFile
from firstprint.checks.engine import with_measurements
from firstprint.job import steps
from firstprint.job.runner import Result, Runner
from firstprint.job.workspace import Workspace
from firstprint.warehouse.store import Warehouse


def judge_files(workspace: Workspace, files: list[SourceFile], runner: Runner) -> None:
    """Every step between finding a day's files and publishing its results."""
    loaded = run_once(runner, steps.load, workspace, files)
    history = Warehouse(workspace.settings.warehouse).feed_history(workspace.day)
    run_once(runner, steps.gate, workspace, loaded.profiler, history)
    run_once(runner, steps.canary, workspace, loaded.context)
    samples = runner.run_each(steps.sample, workspace, [(shard, loaded.context) for shard in loaded.shards])
    context = with_measurements(loaded.context, samples)
    runner.run_each(steps.judge, workspace, [(shard, context) for shard in loaded.shards])
    run_once(runner, steps.audit, workspace, context)


def run_once(runner: Runner, step: Callable[..., Result], workspace: Workspace, *arguments: Any) -> Result:
    return runner.run_each(step, workspace, [arguments])[0]
