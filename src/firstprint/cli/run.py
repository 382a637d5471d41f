"""`firstprint run`"""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from typing import TYPE_CHECKING, Annotated

import typer

from firstprint.cli.notices import errors_as_logged, failure_announced, run_title
from firstprint.cli.options import (
    ConfigOption,
    SetOption,
    WarehouseOption,
    day_option,
    flag_option,
    settings_from,
)
from firstprint.cli.output import show_error
from firstprint.errors import FirstprintError, UsageError

if TYPE_CHECKING:
    from firstprint.job.backfill import Agenda
    from firstprint.job.night import Outcome
    from firstprint.settings import Settings

_EXCEPTIONS_FOUND = 3

DirectOption = Annotated[bool, flag_option("--direct", "Run the same steps without Prefect.")]


def run(
    archive: Annotated[
        str | None, typer.Option(metavar="DIR_OR_URL", help="Where the days' files are.", show_default=False)
    ] = None,
    day: Annotated[date | None, day_option("--date", "The day to judge. Without it, catch up.")] = None,
    to: Annotated[date | None, day_option("--to", "Judge every trading day up to this one.")] = None,
    force: Annotated[bool, flag_option("--force", "Run a day again although nothing has changed.")] = False,
    reason: Annotated[
        str | None,
        typer.Option(metavar="TEXT", help="Why you run these days. It is recorded with your name."),
    ] = None,
    direct: DirectOption = False,
    what_if: Annotated[
        bool,
        flag_option("--what-if", "Show what would change for published days, and publish nothing."),
    ] = False,
    dask: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler, or on a local cluster: local."),
    ] = None,
    fail_on: Annotated[
        str | None,
        typer.Option(metavar="SEVERITY", help="Exit with 3 on exceptions at or above low, medium or high."),
    ] = None,
    rulebook: Annotated[
        str | None, typer.Option(metavar="FILE", help="Your own overlay of the rulebook.")
    ] = None,
    log_format: Annotated[str | None, typer.Option(metavar="text|json", help="How to write logs.")] = None,
    assignments: SetOption = None,
    warehouse: WarehouseOption = None,
    config: ConfigOption = None,
) -> None:
    """Judge a day's archive and publish the results.

    Example: firstprint run --archive /data/archive --date 2016-08-15
    """
    from firstprint.cli.progress import progress
    from firstprint.job.backfill import agenda_for
    from firstprint.notify.sending import announce

    flags = {"dask": dask, "fail_on": fail_on, "rulebook": rulebook, "log_format": log_format}
    with errors_as_logged(log_format):
        settings = settings_from(config, assignments, archive=archive, warehouse=warehouse, **flags)
    if direct and dask:
        raise UsageError("--dask runs through Prefect, and --direct without it.", "Give only one of them.")
    if what_if and day is None:
        raise UsageError("--what-if needs the days to try.", "Give --date, and --to for a range.")
    if what_if:
        from firstprint.cli.what_if import show_what_if

        raise typer.Exit(show_what_if(agenda_for(day, to, settings), settings))
    with (
        failure_announced(run_title(day, to), settings),
        progress(settings, "Starting" if direct else "Starting Prefect"),
    ):
        agenda = replace(agenda_for(day, to, settings), reason=reason)
        outcomes = carry_out(agenda, settings, direct=direct, force=force)
    try:
        with errors_as_logged(settings.log_format):
            raise typer.Exit(conclude(outcomes, settings))
    finally:
        announce(outcomes, settings)


def carry_out(agenda: "Agenda", settings: "Settings", *, direct: bool, force: bool) -> "list[Outcome]":
    if direct or not agenda.days:
        from firstprint.job.backfill import run_agenda
        from firstprint.job.runner import DirectRunner

        return run_agenda(agenda, settings, DirectRunner(), force=force)
    from firstprint.flows.run import run_through_prefect

    return run_through_prefect(agenda, settings, force=force)


def conclude(outcomes: "Sequence[Outcome]", settings: "Settings") -> int:
    """Show how the days went, and give the exit status."""
    from firstprint.cli.summary import show_outcomes
    from firstprint.job.backfill import exit_status
    from firstprint.job.summary import summaries_of

    summaries = summaries_of(outcomes, settings)
    show_outcomes(outcomes, summaries, str(settings.warehouse))
    if settings.log_format == "text":  # JSON logs have already said it, and must stay JSON
        _show_errors(outcomes)
    found = settings.fail_on and any(summary.reaches(settings.fail_on) for summary in summaries.values())
    return exit_status(outcomes) or (_EXCEPTIONS_FOUND if found else 0)


def _show_errors(outcomes: "Sequence[Outcome]") -> None:
    days_by_error: dict[FirstprintError, list[date]] = {}
    for outcome in outcomes:
        if outcome.error:
            days_by_error.setdefault(outcome.error, []).append(outcome.day)
    for error, days in days_by_error.items():
        which = str(days[0]) if len(days) == 1 else f"{len(days):,} days from {days[0]} to {days[-1]}"
        show_error(FirstprintError(f"{which}: {error.cause}", error.next_step))
