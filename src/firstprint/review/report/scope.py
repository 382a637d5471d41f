"""The report's account of what was looked at: days, rules and gaps."""

import json
from collections import Counter, defaultdict
from datetime import date

from firstprint.checks.opening.texts.pillar import CAVEAT
from firstprint.checks.registry import RULES
from firstprint.market.venues import VENUE_NAMES
from firstprint.market.wording import counted, label
from firstprint.review.coverage import WHY_NO_RESULTS, checks_off, spans_without_results
from firstprint.review.report.document import IN_PERIOD, Listing, Period, Section, percent, were
from firstprint.review.rows import Row
from firstprint.settings.judging import JudgingSettings

_SUBJECTS = {"openings": "Openings", "crosses": "Floor crosses", "peg_fills": "Pegged fills"}
_VERDICTS = {
    "Conform": "conforms",
    "Deviate": "deviates",
    "Explained": "explained",
    "Not verifiable": "unverifiable",
    "Not due to open": "not_opened",
}
_TEXT_NOT_HELD = "text not held"


def days(period: Period) -> Section:
    spans = spans_without_results(period.due)
    details = {row["trade_date"]: row["detail"] for row in _why_absent(period)}
    rows = [
        {
            "Days": str(span),
            "Trading days": len(span.days),
            "Why": label(WHY_NO_RESULTS.get(span.status, span.status)),
            "Detail": tuple(dict.fromkeys(filter(None, map(details.get, span.days)))),
        }
        for span in spans
    ]
    due, judged = len(period.due), len(period.judged)
    retired = sum(len(span.days) for span in spans if span.status == "retired")
    absent = due - judged - retired
    limits = {
        f"{counted(absent, 'trading day')} {were(absent)} not judged, and nothing is known of "
        f"{'it' if absent == 1 else 'them'}.": absent,
        f"The results of {counted(retired, 'trading day')} have been retired, and are in no figure.": retired,
        f"The period is not over. This report goes up to {max(period.due)}.": period.last
        >= period.now.date(),
    }
    return Section(
        "Days due and judged",
        [Listing("Days without results", rows, beneath="Detail")],
        lead=f"{counted(due, 'trading day')} {were(due)} due, and this report holds results for "
        f"{'every one' if judged == due else f'{judged:,}'}. The appendix lists each day.",
        limits=[sentence for sentence, holds in limits.items() if holds],
        figures={"Trading days judged": f"{judged:,} of {due:,}"},
    )


def _why_absent(period: Period) -> list[Row]:
    return period.rows(f"""
        SELECT trade_date, arg_max(CASE status
            WHEN 'retired' THEN
                concat('Retired by ', retired_by, ' on ', retired_at::DATE, ': ' || retired_reason)
            WHEN 'failed' THEN error END, number) AS detail
        FROM runs WHERE {IN_PERIOD} GROUP BY trade_date""")


def tallies(period: Period) -> list[Row]:
    """The `n` things judged of each `rule`, by day, venue, text, verdict and gaps: one scan serves all."""
    return [
        row | {"rule": rule, "what": _SUBJECTS.get(rule.tables[0].name, label(rule.tables[0].name))}
        for rule in RULES
        for row in period.rows(f"""
            SELECT trade_date, venue, rule_version, verdict, gaps, count(*) AS n
            FROM {rule.tables[0].name} WHERE {IN_PERIOD} GROUP BY ALL ORDER BY venue DESC, trade_date""")
    ]


def checked(period: Period, tally: list[Row]) -> Section:
    groups: dict[tuple[str, str, str], list[Row]] = defaultdict(list)
    for row in tally:
        venue = VENUE_NAMES.get(row["venue"], "an unreadable venue")
        groups[row["what"], venue, row["rule_version"] or "No rule text was applied."].append(row)
    rows = [
        {"What": f"{what} on {venue}", "Rule text": text, "Days": _days(rows), "Checked": _count(rows)}
        | {heading: _count(rows, verdict) for heading, verdict in _VERDICTS.items()}
        for (what, venue, text), rows in groups.items()
    ]
    off = [
        {"Check": label(row["code"]), "Days": row["days"], "First": row["first_day"], "Last": row["last_day"]}
        for row in checks_off(period.connection, period.first, period.last)
    ]
    unusual = _unusual_settings(period)
    total, deviating = _count(tally), _count(tally, "deviates")
    kinds = Counter[str]()
    for row in tally:
        kinds[row["what"].lower()] += row["n"]
    unseen = [what.lower() for what in _SUBJECTS.values() if what.lower() not in kinds]
    found = (
        f"Of the {_joined([f'{count:,} {kind}' for kind, count in kinds.items()])} that were checked, "
        f"{deviating:,} ({percent(deviating, total)}) departed from the rule with no innocent explanation."
    )
    return Section(
        "What was checked, and under which rule",
        [
            Listing(
                "Rule texts and verdicts",
                rows,
                "Nothing was checked.",
                totalled=("Checked", *_VERDICTS),
                beneath="Rule text",
            ),
            Listing("Checks switched off", off, "No check was switched off."),
            Listing("Settings not at their default", unusual, beneath="Meaning"),
        ],
        lead=f"The input held no {' or '.join(unseen)}, so none were checked." if unseen and total else "",
        findings=[found if total else "Nothing was checked in this period, so this is not a clean report."],
        limits=[*_text_limits(tally), *_setting_limits(off, unusual), *_release_limits(period)],
        figures={"Checked": total, "Deviations": deviating},
    )


def _text_limits(tally: list[Row]) -> list[str]:
    def judged_under(words: str) -> int:
        return _count([row for row in tally if words in (row["rule_version"] or "")])

    not_held, superseded = judged_under(_TEXT_NOT_HELD), judged_under("superseded")
    limits = {
        f"{counted(not_held, 'verdict')} rest on the Pillar rules. {CAVEAT}": not_held,
        f"{counted(superseded, 'verdict')} rest on a rule text that had been superseded by the trading day. "
        "A deviation among them may reflect the newer rule and not a fault.": superseded,
    }
    return [sentence.replace("verdict rest", "verdict rests") for sentence, holds in limits.items() if holds]


def _setting_limits(off: list[Row], unusual: list[Row]) -> list[str]:
    checks = _joined([f"{row['Check']} ({counted(row['Days'], 'day')})" for row in off])
    settings = _joined(sorted({row["Setting"] for row in unusual} - {"rule_text"}))
    limits = {
        f"These checks were switched off, and could find nothing: {checks}.": checks,
        f"These settings can change a verdict, and were not always at their default: {settings}.": settings,
    }
    return [sentence for sentence, holds in limits.items() if holds]


def _release_limits(period: Period) -> list[str]:
    """Release 1.0.0 is known by the setting that it lacked."""
    old = period.rows(f"""SELECT 1 FROM runs WHERE {IN_PERIOD} AND status = 'published'
        AND json_exists(settings, '$.nbbo_lag') AND NOT json_exists(settings, '$.leftover_grace')""")
    sentence = (
        f"Release 1.0.0 judged {counted(len(old), 'day')}. It did not check for late re-openings, for prints "
        "with no trade behind them, or what became of the orders that an auction left."
    )
    return [sentence] if old else []


def _unusual_settings(period: Period) -> list[Row]:
    """A tolerance that was wide all along is no change, and must still be seen."""
    defaults = JudgingSettings.model_validate({}).model_dump(mode="json", exclude={"checks_off"})
    used: dict[tuple[str, str], list[date]] = defaultdict(list)
    for run in period.rows(f"FROM runs WHERE {IN_PERIOD} AND status = 'published' ORDER BY trade_date"):
        for name, value in json.loads(run["settings"]).items():
            if value != defaults.get(name, value):
                used[name, str(value)].append(run["trade_date"])
    return [
        {
            "Setting": name,
            "Value": value,
            "Default": "not set" if defaults[name] is None else str(defaults[name]),
        }
        | {"Days": len(days), "First": days[0], "Last": days[-1]}
        | {"Meaning": " ".join((JudgingSettings.model_fields[name].description or "").split())}
        for (name, value), days in sorted(used.items())
    ]


def gaps(period: Period, tally: list[Row]) -> Section:
    groups: dict[tuple[str, str], list[Row]] = defaultdict(list)
    for row in tally:
        for gap in (row["gaps"] or "").split():
            groups[row["what"], row["rule"].gaps.get(gap, label(gap))].append(row)
    rows = [
        {"What": what, "What was missing": meaning, "Days": _days(rows), "Affected": _count(rows)}
        for (what, meaning), rows in sorted(groups.items(), key=lambda group: -_count(group[1]))
    ]
    warnings = period.rows(f"""
        SELECT arg_max(message, trade_date) AS "Warning, as last given", count(DISTINCT trade_date) AS "Days",
            max(trade_date) AS "Last"
        FROM gate_results WHERE {IN_PERIOD} AND NOT passed AND expectation <> 'rule.text_is_in_force'
        GROUP BY expectation ORDER BY "Days" DESC, expectation""")
    (read,) = period.rows(f"""
        SELECT count(DISTINCT (trade_date, name)) AS files, coalesce(sum(rows_read), 0) AS "rows",
            coalesce(sum(rows_rejected), 0) AS rejected,
            (SELECT count(DISTINCT trade_date) FROM gate_results
                WHERE {IN_PERIOD} AND NOT passed AND NOT starts_with(expectation, 'rule.')) AS warned
        FROM input_files WHERE {IN_PERIOD}""")
    skipped = period.rows(f"""
        SELECT message, count(DISTINCT trade_date) AS days FROM gate_results
        WHERE {IN_PERIOD} AND expectation = 'rule.log_stops_at_the_auction'
        GROUP BY message ORDER BY message""")
    total, unverified = _count(tally), _count(tally, "unverifiable")
    limits = {
        f"{unverified:,} of the {total:,} checked ({percent(unverified, total)}) could not be verified, "
        "because data was missing.": unverified,
        f"The runs warned of their data or settings on {counted(read['warned'], 'day')}.": read["warned"],
    } | {f"{row['message']} This holds for {counted(row['days'], 'day')}.": True for row in skipped}
    return Section(
        "Coverage and gaps",
        [
            Listing("Gaps in the data", rows, "No verdict had a gap." * bool(total)),
            Listing("Warnings", warnings, "No run gave a warning." * bool(total)),
        ],
        lead=f"The runs read {counted(read['rows'], 'row')} in {counted(read['files'], 'file')}. "
        f"They rejected {counted(read['rejected'], 'row') if read['rejected'] else 'none'} as unreadable.",
        limits=[sentence for sentence, holds in limits.items() if holds],
    )


def _count(tally: list[Row], verdict: str | None = None) -> int:
    return sum(row["n"] for row in tally if verdict in (None, row["verdict"]))


def _days(tally: list[Row]) -> int:
    return len({row["trade_date"] for row in tally})


def _joined(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
