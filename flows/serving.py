"""Serving the nightly deployment until stopped."""

import asyncio
import hashlib
import logging
import signal
import threading
from collections.abc import Callable
from contextlib import redirect_stdout
from datetime import UTC, datetime
from io import StringIO
from multiprocessing import active_children, resource_tracker
from typing import Any
from uuid import UUID

from prefect import get_client
from prefect.runner import Runner
from prefect.schedules import Cron
from prefect.settings import get_current_settings
from prefect.states import Scheduled
from prefect.types.entrypoint import EntrypointType

from firstprint.errors import FirstprintError, UsageError
from firstprint.flows.nightly import nightly_flow
from firstprint.flows.paths import anchored
from firstprint.flows.run import check_dask_installed
from firstprint.flows.server import prefect_server
from firstprint.job.timetable import last_start, next_start
from firstprint.market.clock import NEW_YORK
from firstprint.notify.sending import is_configured
from firstprint.rulebook.loader import load_rulebook
from firstprint.settings import Settings
from firstprint.settings.sources import redact

_log = logging.getLogger(__name__)
_ANSWER_SECONDS = 30
_MISSED_ANSWERS = 12


def serve_nightly(settings: Settings, port: int | None, show: Callable[[str], None]) -> None:
    """Return when asked to stop, by Ctrl-C or SIGTERM."""
    if not settings.archive and not settings.feed_paths:
        raise UsageError(
            "No archive is named.", "Give --archive DIR_OR_URL, or set archive in firstprint.toml."
        )
    settings = anchored(settings)
    load_rulebook(settings.rulebook)
    check_dask_installed(settings)
    try:
        cron = Cron(settings.schedule_cron, timezone=NEW_YORK.key, slug="nightly")
    except ValueError:
        raise UsageError(
            f"Prefect cannot follow {settings.schedule_cron}.", "Give a simpler --cron."
        ) from None
    if not is_configured(settings):
        _log.warning("Nobody will be told of a failed night: set notify_email or notify_webhook.")
    with prefect_server(lasting=True, port=port):
        try:
            asyncio.run(_serve(settings, cron, show))
        except Exception as error:
            _log.debug("The schedule stopped", exc_info=error)
            raise FirstprintError(
                f"The schedule lost its Prefect server at {redact(str(get_current_settings().api.url))} "
                f"({type(error).__name__}).",
                "Check the server, and start firstprint schedule again: it catches up.",
            ) from None


async def _serve(settings: Settings, cron: Any, show: Callable[[str], None]) -> None:
    runner = Runner(name="firstprint", limit=None)
    deployment = await runner.aadd_flow(
        nightly_flow(lambda: settings),
        name=_deployment_name(settings),
        schedule=cron,
        entrypoint_type=EntrypointType.MODULE_PATH,
    )
    now = datetime.now(UTC)
    # The last run that was due may have been missed, or stopped while it waited. If not, this does nothing.
    async with get_client() as client:
        await client.create_flow_run_from_deployment(
            deployment, state=Scheduled(scheduled_time=last_start(settings, now))
        )
    _take_ctrl_c()
    for line in _banner(settings, deployment, now):
        show(line)
    with redirect_stdout(StringIO()):  # where the runner prints a traceback when its server is down
        await _run_while_answered(runner)


async def _run_while_answered(runner: Runner) -> None:
    serving, silence = asyncio.create_task(runner.start()), asyncio.create_task(_server_silence())
    await asyncio.wait([serving, silence], return_when=asyncio.FIRST_COMPLETED)
    if serving.done():
        return serving.result()
    # An orderly stop needs the server. A run is safe to kill, and the next start takes it up.
    runner.pause_on_shutdown = False
    serving.cancel()
    for run in active_children():
        run.kill()
    raise ConnectionError


async def _server_silence() -> None:
    """Return once the server has stopped answering, which Prefect's runner would bear without a word."""
    missed = 0
    while missed < _MISSED_ANSWERS:
        await asyncio.sleep(get_current_settings().runner.poll_frequency)
        try:
            async with get_client() as client, asyncio.timeout(_ANSWER_SECONDS):
                missed = missed + 1 if await client.api_healthcheck() else 0
        except TimeoutError:
            missed += 1


def _deployment_name(settings: Settings) -> str:
    """One for each warehouse, so that two schedules on one server do not take each other's runs."""
    return f"nightly-{hashlib.sha256(bytes(settings.warehouse.resolve())).hexdigest()[:8]}"


def _take_ctrl_c() -> None:
    """Make Ctrl-C an orderly stop. The terminal sends it to the runs too, so they inherit it blocked."""
    signal.signal(signal.SIGINT, lambda *_: signal.raise_signal(signal.SIGTERM))
    resource_tracker.ensure_running()  # it unblocks signals as it starts
    threading.Thread(target=threading.Event().wait, name="takes-ctrl-c", daemon=True).start()
    signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})


def _banner(settings: Settings, deployment: UUID, now: datetime) -> list[str]:
    deadline = settings.schedule_deadline
    wait = f"until {deadline} the next day" if ":" in deadline else deadline
    site = redact(str(get_current_settings().ui_url)).rstrip("/")
    return [
        f"Serving the nightly job at '{settings.schedule_cron}', New York time. Stop it with Ctrl-C.",
        f"  Next run:  {next_start(settings, now):%a %Y-%m-%d %H:%M %Z}. Catching up now.",
        f"  Waits:     {wait} for a late archive",
        f"  Archive:   {redact(settings.archive or 'as in feed_paths')}",
        f"  Warehouse: {settings.warehouse}",
        f"  Prefect:   {site}/deployments/deployment/{deployment}",
    ]
