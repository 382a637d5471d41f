"""firstprint status"""

from collections.abc import Iterator
from datetime import UTC, datetime
from typing import TYPE_CHECKING

import typer

from firstprint.cli.options import ConfigOption, SetOption, WarehouseOption, settings_from
from firstprint.cli.output import printable, results

if TYPE_CHECKING:
    from firstprint.job.status import Status

_NOT_PUBLISHED = {
    "not_run": "No run has been made for it. Check that the schedule is running.",
    "missing": "Its archive did not arrive.",
    "failed": "Its run failed.",
    "damaged": "Its stored results are damaged.",
    "retired": "It was retired.",
}


def status(
    assignments: SetOption = None, warehouse: WarehouseOption = None, config: ConfigOption = None
) -> None:
    """Say whether the last night that is due has been published, and exit with 1 if not.

    A night is due at schedule_deadline, or as soon as its run has been made.

    Example: firstprint status --config /etc/firstprint/firstprint.toml
    """
    from firstprint.job.status import run_figures, standing_runs, status_at
    from firstprint.review.reading import connected
    from firstprint.warehouse.store import Warehouse

    settings = settings_from(config, assignments, warehouse=warehouse)
    store = Warehouse(settings.warehouse)
    with connected(store) as connection:
        now = status_at(datetime.now(UTC), standing_runs(connection), settings)
        lines = list(_nights(now))
        if now.is_published and now.run:
            figures = run_figures(connection, now.run)
            lines[1:1] = [
                "Judged: {judged:,}. Unverifiable: {unverifiable:,}. Warnings: {warnings:,}.".format(
                    **figures
                ),
                *figures["absences"],
            ]
        queue = "SELECT count(*), count(*) FILTER (severity = 'high') FROM cases WHERE needs_action"
        ((waiting, high),) = connection.execute(queue).fetchall()
    lines.append(f"Cases in the queue: {waiting:,}, of which high: {high:,}.")
    for line in (*lines, *(damage.message for damage in store.damage())):
        results.print(printable(line), soft_wrap=True)
    raise typer.Exit(0 if now.is_published else 1)


def _nights(now: "Status") -> Iterator[str]:
    if now.is_published and now.run:
        yield f"OK: the last due night, {now.night}, is published as run {now.run['run_id']}."
    else:
        yield f"NOT PUBLISHED: the last due night, {now.night}. {_NOT_PUBLISHED[now.state]}"
        if now.run and now.state == "failed":
            yield from (f"  {line}" for line in now.run["error"].splitlines() if line)
        yield (
            f"The latest published night is {now.latest['trade_date']}."
            if now.latest
            else "No night is published."
        )
    if now.awaited:
        yield "{} has closed, and is due by {:%Y-%m-%d %H:%M} New York time.".format(*now.awaited)
    if days := now.unpublished:
        yield f"Earlier days of the last month without results: {len(days)}, most recently {days[-1]}."
