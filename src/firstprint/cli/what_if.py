"""`firstprint run --what-if`"""

from firstprint.cli.output import printable, results, show_error
from firstprint.cli.progress import progress
from firstprint.errors import FirstprintError, explained
from firstprint.job.backfill import Agenda
from firstprint.job.what_if import what_if
from firstprint.settings import Settings
from firstprint.warehouse.diff_text import render_diff
from firstprint.warehouse.diff_totals import DiffTotals


def show_what_if(agenda: Agenda, settings: Settings) -> int:
    """Show each day's difference, and give the exit status."""
    statuses, totals = [], DiffTotals()
    for day in agenda.days:
        try:
            with progress(settings, f"Trying {day}"):
                difference = what_if(day, settings)
        except Exception as failure:
            error = explained(failure)
            show_error(FirstprintError(f"{day}: {error.cause}", error.next_step))
            statuses.append(error.exit_status)
            continue
        totals.add(difference)
        for line in (f"{day}: from the published run to what it would be", "", *render_diff(difference), ""):
            results.print(printable(line), soft_wrap=True)
    if agenda.days:
        span = " to ".join(map(str, sorted({agenda.days[0], agenda.days[-1]})))
        results.print(f"Totals for {span}", style="bold")
        for line in (*totals.lines(), *[f"Days that could not be tried: {len(statuses):,}"] * bool(statuses)):
            results.print(f"  {line}", soft_wrap=True)
    results.print("Nothing was published." if agenda.days else "There is no trading day to try.")
    return min(statuses, default=0)
