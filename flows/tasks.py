"""Each step of a run as a Prefect task."""

import logging
from collections.abc import Callable, Sequence
from typing import Any

from prefect import Task
from prefect.cache_policies import NO_CACHE
from prefect.logging.handlers import APILogHandler

from firstprint.errors import FirstprintError
from firstprint.job.runner import Result
from firstprint.job.workspace import Workspace
from firstprint.logs import placed_message
from firstprint.settings import Settings


class Call:
    """A step and its arguments, which Prefect must neither search for futures nor copy."""

    def __init__(self, step: Callable[..., Any], workspace: Workspace, arguments: tuple[Any, ...]) -> None:
        self.step, self.workspace, self.arguments = step, workspace, arguments

    def as_task(self) -> Task[..., Any]:
        name = self.step.__name__
        return Task(
            _carry_out,
            name=name,
            description=self.step.__doc__,
            task_run_name=f"{name} {self.workspace.day}",
            cache_policy=NO_CACHE,
            persist_result=False,
        )


def _carry_out(call: Call) -> Any:
    forward_logs(call.workspace.settings)
    if not call.workspace.scratch.is_dir():
        raise FirstprintError(
            f"A worker cannot see the warehouse {call.workspace.settings.warehouse}.",
            "Mount the warehouse and the archive at the same paths on every worker.",
        )
    return call.step(call.workspace, *call.arguments)


class _ServerLog(APILogHandler):
    def format(self, record: logging.LogRecord) -> str:
        return placed_message(record)


def forward_logs(settings: Settings) -> None:
    """Show firstprint's logs on the Prefect server too."""
    logger = logging.getLogger("firstprint")
    logger.setLevel(settings.log_level.upper())
    if not any(isinstance(handler, _ServerLog) for handler in logger.handlers):
        logger.addHandler(_ServerLog())


class PrefectRunner:
    """One task at a time, in the flow's own process, so that `memory_limit` holds."""

    days_at_once = 1

    @property
    def workers(self) -> int:
        return 1

    def run_here(self, step: Callable[..., Result], workspace: Workspace, *arguments: Any) -> Result:
        call = Call(step, workspace, arguments)
        result: Result = call.as_task()(call)
        return result

    def run_each(
        self, step: Callable[..., Result], workspace: Workspace, calls: Sequence[tuple[Any, ...]]
    ) -> list[Result]:
        return [self.run_here(step, workspace, *arguments) for arguments in calls]
