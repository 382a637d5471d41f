"""The one screen on which a run ends."""

import shlex
from collections.abc import Mapping, Sequence
from datetime import date
from itertools import groupby

from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from firstprint.checks.tables import VERDICTS
from firstprint.cli.output import figures_table, printable, results
from firstprint.job.night import Outcome
from firstprint.job.summary import Summary

_STYLES = {
    "deviates": "bold red",
    "unverifiable": "yellow",
    "high": "red",
    "medium": "yellow",
    "failed": "bold red",
    "missing": "bold yellow",
}
_WARNINGS_SHOWN = 6
_DAYS_SHOWN = 15


def show_outcomes(outcomes: Sequence[Outcome], summaries: Mapping[date, Summary], warehouse: str) -> None:
    """A line for each day of a range, then the latest published day in full."""
    if not outcomes:
        results.print("Every trading day up to the last finished one is already published.")
    elif len(outcomes) > 1:
        _show_days(outcomes, summaries)
    elif outcomes[0].status == "holiday":
        results.print(f"{outcomes[0].day} is not a trading day, so there is nothing to judge.")
    if retired := [outcome.day for outcome in outcomes if outcome.status == "retired"]:
        which = f"{retired[0]} was" if len(retired) == 1 else f"{len(retired):,} of these days were"
        results.print(f"{which} retired. To judge a retired day again, add --force.")
    latest = next((outcome for outcome in reversed(outcomes) if outcome.day in summaries), None)
    _show_earlier_news({day: s for day, s in summaries.items() if latest and day != latest.day})
    if latest:
        _show_day(latest, summaries[latest.day], warehouse)


def _count(number: int, kind: str) -> Text:
    return Text(f"{number:,}", _STYLES.get(kind, "") if number else "dim")


def _show_days(outcomes: Sequence[Outcome], summaries: Mapping[date, Summary]) -> None:
    table = figures_table("day", "outcome", "deviates", "unverifiable", "conforms", "cases", numbers_from=2)
    # A long backfill folds each stretch of like days into one line. A failed day always has its own.
    fold = len(outcomes) > _DAYS_SHOWN
    for _, alike in groupby(outcomes, lambda o: o.status if fold and o.status != "failed" else o.day):
        first, *rest = alike
        judged = [summaries[outcome.day] for outcome in (first, *rest) if outcome.day in summaries]
        counts = [
            _count(sum(s.total(v) for s in judged), v) for v in ("deviates", "unverifiable", "conforms")
        ]
        table.add_row(
            f"{first.day} to {rest[-1].day}" if rest else str(first.day),
            Text(
                f"{len(rest) + 1:,} {first.status}" if rest else first.status, _STYLES.get(first.status, "")
            ),
            *([*counts, _count(sum(summary.cases for summary in judged), "")] if judged else []),
        )
    results.print(table, "")


def _show_earlier_news(summaries: Mapping[date, Summary]) -> None:
    """Of a range only the last day is shown in full, but no day may lose a case or a feed unseen."""
    news = [f"{day}: {line}" for day, summary in summaries.items() for line in summary.news]
    for line in news[:_DAYS_SHOWN]:
        results.print(printable(line), style="yellow")
    if hidden := len(news[_DAYS_SHOWN:]):
        results.print(
            f"And {hidden:,} more, in the views runs, case_changes and gate_results.", style="yellow"
        )
    if news:
        results.print()


def _show_day(outcome: Outcome, summary: Summary, warehouse: str) -> None:
    run_id = outcome.run.run_id if outcome.run else ""
    state = "published as" if outcome.status == "published" else "unchanged since"
    incomplete = (". Incomplete." * summary.incomplete, "bold yellow")
    results.print(Text.assemble((str(outcome.day), "bold"), f" {state} run {run_id}", incomplete))
    for line in summary.replacement.lines() if summary.replacement else ():
        results.print(printable(line), soft_wrap=line.startswith(" "))
    for name, message in summary.warnings[:_WARNINGS_SHOWN]:
        results.print(Text.assemble(("Warning: ", "bold yellow"), printable(message), (f" ({name})", "dim")))
    if hidden := len(summary.warnings[_WARNINGS_SHOWN:]):
        results.print(f"More warnings: {hidden}, in the view gate_results.", style="yellow")
    for note in summary.notes:
        results.print(Text.assemble(("Note: ", "bold"), printable(note)), soft_wrap=True)
    verdicts = figures_table("", "venue", *VERDICTS, numbers_from=2)
    for row in summary.verdicts:
        verdicts.add_row(
            row.subject, row.venue, *(_count(row.counts[verdict], verdict) for verdict in VERDICTS)
        )
    results.print(Padding(verdicts, (1, 0), expand=False))
    if summary.top_cases:
        _show_cases(summary)
    else:
        unchecked = summary.total("unverifiable")
        none = "No unexplained exceptions" if summary.explained_cases else "No exceptions"
        results.print(f"{none}, but {unchecked:,} could not be verified." if unchecked else f"{none}.")
    if summary.explained_cases:
        results.print(f"Cases that are wholly explained, and need no action: {summary.explained_cases:,}.")
    if summary.gaps:
        gaps = ", ".join(f"{gap} {count:,}" for gap, count in summary.gaps.items())
        results.print(Text.assemble(("Gaps in the data: ", "bold yellow"), gaps))
    if summary.offsets:
        results.print(summary.offsets)
    _show_next_steps(outcome.day, summary, warehouse)


def _case_table(summary: Summary, *, counts: bool) -> Table:
    title = f"top {len(summary.top_cases)} of {summary.cases:,} cases"
    cases = figures_table(title, "severity", *["exceptions"] * counts, "harm $", "premium $", numbers_from=2)
    for case in summary.top_cases:
        severity = Text(case.severity, _STYLES.get(case.severity, ""))
        cases.add_row(printable(case.case_id), severity, *[f"{case.exceptions:,}"] * counts, *case.figures)
    return cases


def _show_cases(summary: Summary) -> None:
    cases = _case_table(summary, counts=True)
    # An id that is folded over two lines cannot be copied, so on a narrow screen the counts give way.
    if results.measure(cases, options=results.options.update_width(1_000)).maximum > results.width:
        cases = _case_table(summary, counts=False)
    results.print(cases, "")
    if summary.dollars:
        results.print(summary.dollars)


def _show_next_steps(day: date, summary: Summary, warehouse: str) -> None:
    commands = [["dashboard"]]
    if summary.top_cases:
        worst = summary.top_cases[0]
        commands.append(["explain", worst.symbol, "--date", str(day), "--venue", worst.venue])
    commands.append(["sql", "FROM daily_summary"])
    results.print("Next:", style="bold")
    for command in commands:
        line = shlex.join(["firstprint", *command, "--warehouse", warehouse])
        results.print(f"  {printable(line)}", soft_wrap=True)
