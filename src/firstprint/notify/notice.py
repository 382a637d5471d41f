"""What a notice says, as lines for a person and as facts for a program."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from datetime import date
from typing import Any
from urllib.parse import quote

from firstprint.errors import FirstprintError, explained
from firstprint.job.night import Outcome
from firstprint.job.summary import Summary, summaries_of
from firstprint.market.wording import counted
from firstprint.settings import Settings

_WORST_FIRST = ("failed", "missing", "published")
_TROUBLES_SHOWN = 10
_DAYS_SHOWN = 30
_WARNINGS_SHOWN = 10
_LONGEST_LINE = 2_000


@dataclass(frozen=True)
class Notice:
    status: str  # failed, missing, published, test, approval or escalation
    subject: str  # never holds archive text
    lines: Sequence[str]
    days: Sequence[dict[str, Any]] = field(default_factory=list)
    error: str | None = None  # of a run that failed outside any day
    link: str | None = None  # into the dashboard

    @property
    def body(self) -> str:
        """A line may quote an archive, which must not forge another line or drive a terminal."""
        return "\n".join(
            "".join(c if c.isprintable() else " " for c in line[:_LONGEST_LINE]) for line in self.lines
        )


def trial_notice(settings: Settings) -> Notice:
    lines = ["This is a test. Notices of published, failed and missing nights will arrive here."]
    return Notice("test", "firstprint: test notice", [*lines, "", *_where(settings)], link=_link(settings))


def failure_notice(what: str, error: FirstprintError, settings: Settings) -> Notice:
    """For a failure outside any one day. `what` is such as "the run for 2016-08-15"."""
    lines = [error.cause, error.next_step, "", "Days that it had not published have not been checked."]
    return Notice(
        "failed",
        f"firstprint FAILED: {what}",
        [*lines, "", *_where(settings, "/runs")],
        error=str(error),
        link=_link(settings, "/runs"),
    )


def review_notice(
    step: str, ids: Sequence[str], reviewer: str, reason: str, settings: Settings, noun: str
) -> Notice:
    """`step` is approval or escalation, and `noun` case or incident."""
    what = counted(len(ids), noun)
    if step == "approval":
        subject, state = f"{what} to approve", "awaiting_approval"
        did = f"{reviewer} proposed closing {what}. A second person must approve or reject that."
    else:
        subject, state, did = f"{what} escalated", "escalated", f"{reviewer} escalated {what}."
    lines = [did, f"Reason: {reason}", "", *(f"  {name}" for name in ids[:_DAYS_SHOWN])]
    lines += [f"  And {len(ids) - _DAYS_SHOWN:,} more."] * (len(ids) > _DAYS_SHOWN)
    page = f"/{noun}s/{quote(ids[0])}" if len(ids) == 1 else f"/{noun}s?state={state}"
    return Notice(
        step, f"firstprint: {subject}", [*lines, "", *_where(settings, page)], link=_link(settings, page)
    )


def outcomes_notice(outcomes: Sequence[Outcome], settings: Settings) -> Notice | None:
    """One notice for all the days. Unchanged days and holidays are no news."""
    news = [outcome for outcome in outcomes if outcome.status in _WORST_FIRST]
    if not news:
        return None
    lines = _troubles(news)
    try:
        summaries = summaries_of(news, settings)
    except Exception as error:  # a warehouse that cannot be read must not silence the notice
        summaries = {}
        lines += [f"The results could not be read: {explained(error)}", ""]
    if len(summaries) > 1:
        lines += [f"{day}: {_headline(summary)}" for day, summary in list(summaries.items())[-_DAYS_SHOWN:]]
        earlier = len(summaries) - _DAYS_SHOWN
        lines += [f"And {earlier:,} earlier days, in the view daily_summary.", ""] if earlier > 0 else [""]
    if latest := next((outcome for outcome in reversed(news) if outcome.day in summaries), None):
        lines += _earlier_news({day: summary for day, summary in summaries.items() if day != latest.day})
        lines += _day_in_full(latest, summaries[latest.day], settings)
    status = min((outcome.status for outcome in news), key=_WORST_FIRST.index)
    page = f"/?date={latest.day}" if latest and status == "published" else "/runs"
    return Notice(
        status,
        _subject(status, news, list(summaries.values())),
        [*lines, *_where(settings, page)],
        [_facts(outcome, summaries.get(outcome.day)) for outcome in news],
        link=_link(settings, page),
    )


def _link(settings: Settings, page: str = "/") -> str | None:
    return settings.dashboard_url and settings.dashboard_url + page


def _where(settings: Settings, page: str = "/") -> list[str]:
    dashboard = [f"Dashboard: {link}"] if (link := _link(settings, page)) else []
    return [*dashboard, f"Warehouse: {settings.warehouse.expanduser().absolute()}"]


def _earlier_news(summaries: Mapping[date, Summary]) -> list[str]:
    news = [f"{day}: {line}" for day, summary in summaries.items() for line in summary.news]
    more = [f"And {len(news) - _DAYS_SHOWN:,} more, in the views runs, case_changes and gate_results."]
    return [*news[:_DAYS_SHOWN], *more * (len(news) > _DAYS_SHOWN), ""] if news else []


def _subject(status: str, news: Sequence[Outcome], summaries: Sequence[Summary]) -> str:
    start = "firstprint" if status == "published" else f"firstprint {status.upper()}"
    found = f", {_headline(*summaries)}" if summaries else ""
    if len(news) == 1:
        published = "published again" if news[0].run and news[0].run.replaces else "published"
        return f"{start}: {news[0].day} {published if status == 'published' else 'was not checked'}{found}"
    counts = Counter[str](outcome.status for outcome in news)
    days = ", ".join(f"{counts[kind]:,} {kind}" for kind in _WORST_FIRST if counts[kind])
    return f"{start}: {news[0].day} to {news[-1].day}, {days}{found}"


def _headline(*summaries: Summary) -> str:
    words = [counted(sum(summary.cases for summary in summaries), "case")]
    for change in ("withdrawn", "lowered"):
        if taken := sum(s.replacement.counts.get(change, 0) for s in summaries if s.replacement):
            words.append(f"{taken:,} {change}")
    if any(summary.incomplete for summary in summaries):
        words.append("INCOMPLETE")
    if unverifiable := sum(summary.total("unverifiable") for summary in summaries):
        words.append(f"{unverifiable:,} unverifiable")
    if warnings := sum(len(summary.warnings) for summary in summaries):
        words.append(counted(warnings, "warning"))
    return ", ".join(words)


def _troubles(news: Sequence[Outcome]) -> list[str]:
    alike: dict[tuple[str, str, str], list[Outcome]] = {}
    for outcome in news:
        if outcome.error:
            alike.setdefault((outcome.status, outcome.error.cause, outcome.error.next_step), []).append(
                outcome
            )
    lines = []
    for (status, cause, next_step), days in sorted(alike.items(), key=lambda item: item[0][0])[
        :_TROUBLES_SHOWN
    ]:
        which = days[0].day if len(days) == 1 else f"{len(days):,} days from {days[0].day} to {days[-1].day}"
        why = [f"  {line}" for line in (*cause.splitlines(), next_step)]
        lines += [f"{which}: {status}. Nothing was published.", *why, ""]
    if (more := len(alike) - _TROUBLES_SHOWN) > 0:
        lines += [f"And {more:,} more failed or missing, in the view runs.", ""]
    return lines


def _day_in_full(outcome: Outcome, summary: Summary, settings: Settings) -> list[str]:
    lines = [f"{outcome.day} was published as run {outcome.run and outcome.run.run_id}."]
    if summary.replacement:
        lines += [*summary.replacement.lines(), "", "It found:"]
    for row in summary.verdicts:
        counts = ", ".join(f"{verdict} {count:,}" for verdict, count in row.counts.items())
        lines.append(f"  {row.subject} on {row.venue}: {counts}")
    lines += [f"Warning: {message}" for _, message in summary.warnings[:_WARNINGS_SHOWN]]
    if (more := len(summary.warnings) - _WARNINGS_SHOWN) > 0:
        lines.append(f"More warnings: {more}, in the view gate_results.")
    lines += [f"Note: {note}" for note in summary.notes]
    if summary.gaps:
        lines.append(
            "Gaps in the data: " + ", ".join(f"{gap} {count:,}" for gap, count in summary.gaps.items())
        )
    if summary.offsets:
        lines.append(summary.offsets)
    if summary.explained_cases:
        lines.append(f"Cases that are wholly explained, and need no action: {summary.explained_cases:,}.")
    if summary.dollars:
        lines.append(summary.dollars)
    if summary.top_cases:
        lines += ["", f"Top {len(summary.top_cases)} of {summary.cases:,} cases:"]
    for case in summary.top_cases:
        figures = (("price harm", case.harm), ("premium affected", case.premium))
        dollars = "".join(f", {name} ${figure:,.2f}" for name, figure in figures if figure is not None)
        dollars = dollars or (f", counted in {case.counted_in}" if case.counted_in else "")
        lines.append(f"  {case.case_id} ({case.severity}, exceptions {case.exceptions:,}{dollars})")
        lines.append(f"    {case.symbol}: {case.message}")
        if link := _link(settings, f"/cases/{quote(case.case_id)}"):
            lines.append(f"    {link}")
    return [*lines, ""]


def _facts(outcome: Outcome, summary: Summary | None) -> dict[str, Any]:
    facts = {
        "trade_date": outcome.day.isoformat(),
        "status": outcome.status,
        "run_id": outcome.run and outcome.run.run_id,
        "error": outcome.error and str(outcome.error),
    }
    if summary is None:
        return facts
    warnings = [{"expectation": name, "message": message} for name, message in summary.warnings]
    return {**facts, **asdict(summary), "incomplete": summary.incomplete, "warnings": warnings}
