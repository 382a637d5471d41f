"""How steps get run: here and now, or by Prefect. The order of the steps is the same code either way."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol, TypeVar

from firstprint.job.workspace import Workspace

Result = TypeVar("Result")


class Runner(Protocol):
    days_at_once: int

    @property
    def workers(self) -> int:
        """How many steps can run at once."""

    def run_here(self, step: Callable[..., Result], workspace: Workspace, *arguments: Any) -> Result:
        """Run the step in this process."""

    def run_each(
        self, step: Callable[..., Result], workspace: Workspace, calls: Sequence[tuple[Any, ...]]
    ) -> list[Result]:
        """Run the step once for each tuple of arguments. If one fails, raise once all have stopped."""


class DirectRunner:
    days_at_once = 1
    workers = 1

    def run_here(self, step: Callable[..., Result], workspace: Workspace, *arguments: Any) -> Result:
        return step(workspace, *arguments)

    def run_each(
        self, step: Callable[..., Result], workspace: Workspace, calls: Sequence[tuple[Any, ...]]
    ) -> list[Result]:
        return [step(workspace, *arguments) for arguments in calls]


def run_once(runner: Runner, step: Callable[..., Result], workspace: Workspace, *arguments: Any) -> Result:
    return runner.run_each(step, workspace, [arguments])[0]
