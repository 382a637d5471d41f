"""The summary that a flow run shows on the Prefect server."""

import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import date

from prefect.artifacts import create_markdown_artifact

from firstprint.checks.tables import VERDICTS
from firstprint.job.night import Outcome
from firstprint.job.summary import Summary

_DAYS_IN_FULL = 10


def attach_summary(outcomes: Sequence[Outcome], summaries: Mapping[date, Summary]) -> None:
    lines = []
    if len(outcomes) > 1:
        days = [(o.day, o.status, o.error.cause.partition("\n")[0] if o.error else "") for o in outcomes]
        lines += _table(("day", "outcome", "why"), days)
    for outcome in outcomes[-_DAYS_IN_FULL:]:
        lines += [f"## {outcome.day}: {outcome.status}", ""]
        if outcome.error:
            lines += [_plain(outcome.error), ""]
        if outcome.day in summaries:
            lines += _day(summaries[outcome.day])
    create_markdown_artifact(
        "\n".join(lines), key="firstprint-summary", description="Verdicts, cases and gaps"
    )


def _day(summary: Summary) -> list[str]:
    replaced = summary.replacement.lines() if summary.replacement else []
    lines = [f"{'- ' * line.startswith(' ')}{_plain(line)}\n" for line in replaced]
    lines += [f"**Warning:** {_plain(message)}\n" for _, message in summary.warnings]
    lines += [f"**Note:** {_plain(note)}\n" for note in summary.notes]
    lines += _table(
        ("", "venue", *VERDICTS), [(r.subject, r.venue, *r.counts.values()) for r in summary.verdicts]
    )
    cases = [(case.case_id, case.severity, case.exceptions, *case.figures) for case in summary.top_cases]
    lines += _table(
        (f"top cases of {summary.cases:,}", "severity", "exceptions", "price harm $", "premium affected $"),
        cases,
    )
    lines += [f"{line}\n" for line in (summary.dollars, summary.offsets) if line]
    if summary.explained_cases:
        lines.append(f"Cases that are wholly explained, and need no action: {summary.explained_cases:,}.\n")
    return lines + _table(("gap", "count"), list(summary.gaps.items()))


def _table(header: Sequence[str], rows: Sequence[Iterable[object]]) -> list[str]:
    if not rows:
        return []
    lines = (header, ["---"] * len(header), *(map(_plain, row) for row in rows))
    return [*(f"| {' | '.join(cells)} |" for cells in lines), ""]


def _plain(text: object) -> str:
    """Archive text, which must not become a link, an image or markup."""
    return re.sub(r"([\\`*\[\]<>|!&~]|:(?=//))", r"\\\1", " ".join(str(text).split()))
