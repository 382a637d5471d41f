"""Running a flow's steps on Dask."""

import logging
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from typing import Any

from distributed import KilledWorker
from prefect_dask.task_runners import DaskTaskRunner

from firstprint.errors import FirstprintError
from firstprint.flows.environment import prepare_environment
from firstprint.flows.faults import ClusterError
from firstprint.flows.tasks import Call, PrefectRunner
from firstprint.job.runner import Result
from firstprint.job.workspace import Workspace
from firstprint.logs import log_fields
from firstprint.market.clock import SECOND, format_duration
from firstprint.settings import Settings
from firstprint.settings.sources import redact

_log = logging.getLogger(__name__)
_CONNECT_SECONDS = 15
_LOOK_SECONDS = 2
_PAUSES_AT = 0.8  # of a worker's limit, by Dask's default
# Without processes and a host, a local cluster probes a public address to learn its own.
# Each worker takes one step at a time, as a step uses several cores by itself.
_LOCAL_CLUSTER = {
    "processes": True,
    "host": "127.0.0.1",
    "dashboard_address": None,
    "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0", "dashboard": False},
    "silence_logs": logging.CRITICAL,
    "threads_per_worker": 1,
    "memory_limit": None,
}


class DaskRunner(PrefectRunner):
    """Dask gives a lost worker's step to another, and each step is safe to repeat."""

    def __init__(self, dask: DaskTaskRunner, settings: Settings) -> None:
        self.dask, self.settings, self.days_at_once = dask, settings, settings.days_at_once
        self.client: Any = dask.client

    @property
    def workers(self) -> int:
        with _explained(self.settings):
            return max(1, sum(self.client.nthreads().values()))

    def warn_of_small_workers(self) -> None:
        """Dask pauses and then ends a worker that nears its own limit, which by default is RAM over cores."""
        workers = self.client.scheduler_info(n_workers=-1)["workers"].values()
        room = [worker["memory_limit"] // worker["nthreads"] for worker in workers if worker["memory_limit"]]
        if room and min(room) * _PAUSES_AT < self.settings.memory_limit:
            _log.warning(
                "Dask allows a worker %.1f GB for each step, too little for a memory_limit of %.1f GB. "
                "Start the workers with --nthreads 1 --memory-limit 0, or lower memory_limit.",
                min(room) / 1e9,
                self.settings.memory_limit / 1e9,
            )

    def run_each(
        self, step: Callable[..., Result], workspace: Workspace, calls: Sequence[tuple[Any, ...]]
    ) -> list[Result]:
        started = time.monotonic()
        bound = (Call(step, workspace, arguments) for arguments in calls)
        futures: list[Any] = []
        results, errors = [], []
        try:
            with _explained(self.settings):
                futures.extend(self.dask.submit(call.as_task(), {"call": call}) for call in bound)
            for future in futures:
                try:
                    results.append(self._result(future))
                except ClusterError:
                    raise
                except Exception as error:
                    errors.append(error)
                # While we hold a finished step, losing its worker would make Dask run it again.
                future.wrapped_future.release()
        finally:
            for future in futures:
                future.wrapped_future.release()
        if errors:
            raise errors[0]
        with log_fields(step=step.__name__):
            _log.info("Done on Dask in %.1f s", time.monotonic() - started)
        return results

    def _result(self, future: Any) -> Any:
        with _explained(self.settings):
            while not future.wrapped_future.done():
                future.wait(_LOOK_SECONDS)
                self.await_worker()  # with none left, Dask would wait for ever
            future.wrapped_future.result()
        return future.result()

    def await_worker(self) -> None:
        if self.client.status != "running":
            raise ConnectionError("the scheduler has gone")
        try:
            self.client.wait_for_workers(1, timeout=self.settings.dask_timeout / SECOND)
        except TimeoutError:
            raise ConnectionError(
                f"it has had no worker for {format_duration(self.settings.dask_timeout)}"
            ) from None


@contextmanager
def dask_runner(settings: Settings) -> Iterator[DaskRunner]:
    if settings.dask == "local":
        dask = DaskTaskRunner(cluster_kwargs=_LOCAL_CLUSTER | {"n_workers": settings.dask_workers})
    else:
        timeout = min(_CONNECT_SECONDS, settings.dask_timeout / SECOND)
        dask = DaskTaskRunner(address=settings.dask, client_kwargs={"timeout": timeout})
    with ExitStack() as cleanup:
        with _explained(settings):
            cleanup.enter_context(dask)
            runner = DaskRunner(dask, settings)
            runner.await_worker()
            runner.warn_of_small_workers()
            # Before a task makes the cluster import Prefect, which would then call home.
            runner.client.run_on_scheduler(prepare_environment)
            runner.client.run(prepare_environment, on_error="ignore")
        yield runner


@contextmanager
def _explained(settings: Settings) -> Iterator[None]:
    try:
        yield
    except KilledWorker:
        raise FirstprintError(
            "A step ended every Dask worker that tried it.",
            "Start the workers with --memory-limit 0 and memory_limit to spare, or lower memory_limit.",
        ) from None
    except ImportError as error:
        raise FirstprintError(
            f"The Dask cluster lacks a package: {error}.",
            "Install this firstprint, with its extras, on the scheduler and every worker.",
        ) from None
    except (OSError, ValueError, RuntimeError, CancelledError) as error:
        reason = str(error).partition("\n")[0].rstrip(".") or type(error).__name__
        raise ClusterError(
            f"Cannot use Dask at {redact(str(settings.dask))}: {reason}.",
            "Check the address, and that the scheduler and a worker are running.",
        ) from None
