"""The report's account of what people did: incidents, decisions, what waits, and changes to the runs."""

from firstprint.market.wording import counted, label
from firstprint.review.report.document import DOLLARS, IN_PERIOD, Listing, Period, Section, are, were
from firstprint.review.rows import Row
from firstprint.warehouse.catalog import unpack
from firstprint.warehouse.diff import terms_changed

_STANDINGS = {
    "Decided, and needs another look": "needs_another_look AND disposition IS NOT NULL",
    "Withdrawn or lowered by a re-run, and needs another look": "needs_another_look",
    "Closed as a violation": "state = 'closed' AND disposition = 'violation'",
    "Closed as no violation": "state = 'closed' AND disposition = 'no_violation'",
    "Closed as an error in the data": "state = 'closed'",
    "Awaiting a second person's approval": "state = 'awaiting_approval'",
    "Escalated": "state = 'escalated'",
    "Open": "needs_action",
    "Withdrawn by a re-run": "withdrawn",
    "Explained, and needs no review": "true",
}
_AGES = {"Up to 7 days": (0, 7), "8 to 30": (8, 30), "31 to 90": (31, 90), "Over 90": (91, 10**6)}
_NOT_RECORDED = "Not recorded"


def incidents(period: Period) -> Section:
    found = period.rows(f"""
        SELECT incidents.*, held.* EXCLUDE (incident_id)
        FROM incidents LEFT JOIN (
            SELECT incident_id, count(*) AS held, count(*) FILTER (needs_action) AS waiting, {DOLLARS}
            FROM cases WHERE {IN_PERIOD} GROUP BY incident_id
        ) AS held USING (incident_id)
        WHERE held > 0 OR decided_at::DATE BETWEEN $1 AND $2
            OR state <> 'closed' AND coalesce(first_day, opened_at::DATE) <= $2
        ORDER BY "Price harm" DESC NULLS LAST, opened_at""")
    rows = [
        {
            "Incident": f"{row['incident_id']}: {row['title']}",
            "Owner": [row["owner"] or "None", *filter(None, [row["ticket"]])],
            "Standing": _incident_standing(row),
            "Since": row["first_day"],
            "Cases": row["held"] or 0,
            "Waiting": row["waiting"] or 0,
            "Price harm": row["Price harm"],
            "Analysis": row["reason"],
        }
        for row in found
    ]
    undecided, held = sum(row["state"] != "closed" for row in found), sum(row["Cases"] for row in rows)
    sentence = (
        f"{counted(len(rows), 'incident')} account{'s' * (len(rows) == 1)} for {counted(held, 'case')}. "
        + (
            f"{counted(undecided, 'incident')} {are(undecided)} not yet decided."
            if undecided
            else "No incident is undecided."
        )
    )
    note = (
        "An incident gathers the cases of one recurring fault. The figures are for its cases in this period."
    )
    return Section(
        "Incidents",
        [Listing("Incidents", rows, "No incident concerns this period.", note, beneath="Analysis")],
        findings=[sentence] if rows else [],
    )


def _incident_standing(row: Row) -> list[str]:
    if row["state"] == "closed":
        who = f"{row['proposed_by']}, approved by {row['decided_by']} on {row['decided_at']:%Y-%m-%d}"
        return [f"Closed: {label(row['disposition']).lower()}", who]
    if row["state"] == "open":
        return ["Open"]
    return ["Awaiting approval", f"{row['proposed_by']} proposes: {label(row['disposition']).lower()}"]


def decisions(period: Period) -> Section:
    places = " ".join(f"WHEN {condition} THEN {place}" for place, condition in enumerate(_STANDINGS.values()))
    standing = period.rows(f"""
        SELECT CASE {places} END AS "Standing", count(*) AS "Cases",
            count(*) FILTER (severity = 'high') AS "Of high severity", {DOLLARS}
        FROM cases WHERE {IN_PERIOD} GROUP BY 1 ORDER BY 1""")
    taken = period.rows(f"""
        SELECT disposition, reason, proposed_by, decided_by, decided_at::DATE AS day,
            count(*) AS cases, min(trade_date) AS first_day, list_sort(list(DISTINCT code)) AS codes,
            min(case_id) AS case_id, sum(harm_dollars) AS harm
        FROM cases WHERE state = 'closed' AND ({IN_PERIOD} OR decided_at::DATE BETWEEN $1 AND $2)
        GROUP BY ALL ORDER BY disposition DESC, harm DESC NULLS LAST, cases DESC, case_id""")
    rows = [
        {
            "Finding": label(row["disposition"]),
            "Fault": [
                ", ".join(map(label, row["codes"])),
                f"From {row['first_day']}" if row["cases"] > 1 else row["case_id"],
            ],
            "Decided by": [row["proposed_by"] or row["decided_by"]]
            + [f"approved by {row['decided_by']}"] * bool(row["proposed_by"]),
            "On": row["day"],
            "Cases": row["cases"],
            "Price harm": row["harm"],
            "Reason": row["reason"],
        }
        for row in taken
    ]
    (closed,) = period.rows(f"""
        SELECT count(*) AS cases, count(*) FILTER (disposition = 'violation') AS violations
        FROM cases WHERE {IN_PERIOD} AND state = 'closed' AND NOT needs_another_look""")
    sentence = (
        f"Reviewers have closed {counted(closed['cases'], 'case')} from this period, "
        f"and found a violation in {closed['violations'] or 'none'}."
    )
    return Section(
        "Decisions",
        [
            Listing(
                "Where the cases stand",
                [row | {"Standing": list(_STANDINGS)[row["Standing"]]} for row in standing],
                "The period has no cases.",
                "This also counts cases that are wholly explained, and those that a re-run withdrew.",
                totalled=("Cases", "Of high severity", "Price harm", "Premium affected"),
            ),
            Listing(
                "Decisions taken",
                rows,
                "No case has been closed." * bool(standing),
                "These are on the period's cases, or were taken during it. Like decisions share a row.",
                printed=20,
                beneath="Reason",
            ),
        ],
        findings=[sentence] if closed["cases"] else [],
    )


def ageing(period: Period) -> Section:
    waiting = """(SELECT *, greatest($3::DATE - raised_at::DATE, 0) AS age FROM cases
        WHERE needs_action AND trade_date <= $2)"""
    bands = ", ".join(
        f'count(*) FILTER (age BETWEEN {least} AND {most}) AS "{name}"'
        for name, (least, most) in _AGES.items()
    )
    rows = period.rows(
        f"""SELECT severity AS "Severity", {bands}, count(*) AS "All",
            count(*) FILTER (trade_date < $1) AS "From earlier periods", max(age) AS "Oldest, in days"
        FROM {waiting} GROUP BY severity ORDER BY severity <> 'high', severity DESC""",
        period.now.date(),
    )
    listing = Listing(
        "Cases that need action, by age",
        [row | {"Severity": label(row["Severity"])} for row in rows],
        "No case from this period or before it needs action.",
        f"Age runs from the day on which a case was first raised to {period.now:%Y-%m-%d}.",
        totalled=(*_AGES, "All", "From earlier periods"),
    )
    total, earlier = (listing.totals[name] or 0 for name in ("All", "From earlier periods"))
    high = sum(row["All"] for row in rows if row["Severity"] == "high")
    oldest = max((row["Oldest, in days"] for row in rows), default=0)
    sentences = {
        f"{counted(total, 'case')} still need{'s' * (total == 1)} action.": total,
        f"Of these, {high:,} {are(high)} of high severity.": high,
        f"Earlier periods account for {earlier:,}.": earlier,
        f"The oldest has waited {counted(oldest, 'day')}.": oldest,
    }
    found = " ".join(sentence for sentence, holds in sentences.items() if holds)
    return Section(
        "Ageing", [listing], findings=[found] * bool(found), figures={"Cases that need action": total}
    )


def changes(period: Period) -> Section:
    changed, reruns = _changes_between_days(period), _reruns(period)
    ran = period.rows(f"""
        SELECT coalesce(run_by, '{_NOT_RECORDED}') AS "Run by", product_version AS "Release",
            left(rulebook_hash, 12) AS "Rulebook", count(*) AS "Days", min(trade_date) AS "First",
            max(trade_date) AS "Last"
        FROM runs WHERE {IN_PERIOD} AND status = 'published' GROUP BY ALL ORDER BY "First" """)
    again, lost = (
        len({row["Day"] for row in reruns}),
        sum(row["Cases withdrawn or lowered"] or 0 for row in reruns),
    )
    sentences = {
        f"The settings, the rulebook or the release changed on {counted(len(changed), 'day')}.": changed,
        f"{counted(again, 'day')} {were(again)} judged again.": again,
        f"That withdrew or lowered {counted(lost, 'case')}.": lost,
    }
    found = " ".join(sentence for sentence, holds in sentences.items() if holds)
    return Section(
        "Changes of settings and rulebook",
        [
            Listing("Changes from day to day", changed, "No setting or rulebook entry changed between days."),
            Listing("Days judged again", reruns, "No day's results were replaced."),
            Listing("Who made the runs", ran),
        ],
        findings=[found] * bool(found),
    )


def _changes_between_days(period: Period) -> list[Row]:
    """Each day's first results against those of the day before. What a re-run changed is listed apart."""
    runs = period.rows("""
        WITH firsts AS (
            FROM internal.runs WHERE status IN ('published', 'superseded') AND trade_date <= $2
            QUALIFY number = min(number) OVER (PARTITION BY trade_date)
        )
        FROM firsts
        WHERE trade_date >= coalesce((SELECT max(trade_date) FROM firsts WHERE trade_date < $1), $1)
        ORDER BY trade_date""")
    sources = [unpack(run["manifest"]).provenance for run in runs]
    return [
        _change(run, changed)
        for run, old, new in zip(runs[1:], sources, sources[1:], strict=False)
        if (changed := terms_changed(old, new))
    ]


def _reruns(period: Period) -> list[Row]:
    runs = period.rows(f"""
        FROM runs LEFT JOIN (
            SELECT run_id, count(*) AS lost FROM case_changes WHERE {IN_PERIOD} AND change <> 'reduced'
            GROUP BY run_id
        ) USING (run_id)
        WHERE {IN_PERIOD} AND replaces IS NOT NULL ORDER BY trade_date, number""")
    # Release 1.0.0 recorded neither who made a run nor what it withdrew.
    return [
        _change(run, run["changes"] or ["No change is recorded"])
        | {"Cases withdrawn or lowered": run["lost"] or (0 if run["run_by"] else None)}
        for run in runs
    ]


def _change(run: Row, changed: list[str]) -> Row:
    return {
        "Day": run["trade_date"],
        "Run by": [run["run_by"] or _NOT_RECORDED, f"{run['finished_at']:%Y-%m-%d %H:%M}"],
        "Reason": run["reason"] or "None given",
        "What changed": tuple(changed),
    }
