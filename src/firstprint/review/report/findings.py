"""The report's account of what was found: exceptions, their trend and their harm."""

from datetime import date
from decimal import Decimal

from firstprint.checks.registry import CODES
from firstprint.market.wording import counted, label
from firstprint.review import harm as harm_queries
from firstprint.review.filters import Filter
from firstprint.review.nights import daily_verdicts
from firstprint.review.report.document import DOLLARS, IN_PERIOD, Listing, Period, Section, money, percent
from firstprint.review.rows import Row, fetch

SEVERITY_HEADINGS = ("High", "Medium", "Low")
_MONEY = ("Price harm", "Premium affected")
_UNEXPLAINED = "FILTER (explained_by IS NULL)"
_NOT_STATED = "Not stated"


def day_by_day(period: Period) -> Listing:
    by_severity = ", ".join(
        f"""count(*) FILTER (explained_by IS NULL AND severity = '{name.lower()}') AS "{name}" """
        for name in SEVERITY_HEADINGS
    )
    query = f"SELECT trade_date, {by_severity}, {DOLLARS} FROM exceptions WHERE {IN_PERIOD} GROUP BY ALL"
    found = {row.pop("trade_date"): row for row in period.rows(query)}
    verdicts = daily_verdicts(period.connection)

    def row_of(day: date, status: str) -> Row:
        if status != "published":
            blank = dict.fromkeys(("Checked", "Not verifiable", *SEVERITY_HEADINGS, *_MONEY))
            return {"Day": day, "Status": "Retired" if status == "retired" else "Not judged"} | blank
        counts = {"Checked": _checked(verdicts[day]), "Not verifiable": verdicts[day]["unverifiable"]}
        clean = dict.fromkeys(SEVERITY_HEADINGS, 0) | dict.fromkeys(_MONEY)
        return {"Day": day, "Status": "Judged"} | counts | found.get(day, clean)

    return Listing(
        "Day by day",
        [row_of(day, status) for day, status in period.due.items()],
        note="High, medium and low count the unexplained exceptions of each severity.",
        totalled=("Checked", "Not verifiable", *SEVERITY_HEADINGS, *_MONEY),
    )


def _checked(verdicts: Row) -> int:
    return sum(count for name, count in verdicts.items() if name != "trade_date")


def exceptions(period: Period) -> Section:
    verdicts = daily_verdicts(period.connection)
    earlier = [day for day in verdicts if day < period.first][-len(period.judged) :] if period.judged else []
    comparable = 0 < len(earlier) == len(period.judged)  # counts are, only over as many days
    query = f"SELECT code, count(*) {_UNEXPLAINED} AS n FROM exceptions WHERE {IN_PERIOD} GROUP BY code"
    before = (
        {row["code"]: row["n"] for row in fetch(period.connection, query, [earlier[0], earlier[-1]])}
        if comparable
        else {}
    )
    by_code = period.rows(f"""
        SELECT code, count(DISTINCT trade_date) {_UNEXPLAINED} AS "Days",
            count(DISTINCT case_id) {_UNEXPLAINED} AS "Cases", count(*) {_UNEXPLAINED} AS "Unexplained",
            count(explained_by) AS "Explained", {DOLLARS}
        FROM exceptions WHERE {IN_PERIOD} GROUP BY code ORDER BY "Unexplained" DESC, code""")
    rows: list[Row] = [
        {"Fault": label(code := row["code"])}
        | {name: row[name] for name in ("Days", "Cases", "Unexplained")}
        | ({"Period before": before.get(code, 0)} if comparable else {})
        | {name: row[name] for name in ("Explained", *_MONEY)}
        | {"Meaning": CODES[code].meaning if code in CODES else None}
        for row in by_code
    ]
    listing = Listing(
        "Exceptions by fault",
        rows,
        "No exception was raised on the days that were judged.",
        "One trade can show several faults. Its dollars count once, under the fault that did most harm.",
        totalled=("Cases", "Unexplained", "Explained", *_MONEY),
        beneath="Meaning",
    )
    unexplained, cases = (listing.totals[name] or 0 for name in ("Unexplained", "Cases"))
    findings = _trend([verdicts[day] for day in period.judged], [verdicts[day] for day in earlier])
    if unexplained:
        top = rows[0]
        findings.append(
            f"The commonest fault was “{top['Fault']}”, with {top['Unexplained']:,} of "
            f"{counted(unexplained, 'unexplained exception')}, on {counted(top['Days'], 'day')}."
        )
    compared = (
        f" The period before is the {counted(len(earlier), 'judged day')} to {earlier[-1]}."
        if comparable
        else ""
    )
    return Section(
        "Exceptions and their trend",
        [listing],
        lead=f"The runs raised {counted(unexplained, 'unexplained exception')}, "
        f"in {counted(cases, 'case')}.{compared}",
        findings=findings,
    )


def _trend(now: list[Row], before: list[Row]) -> list[str]:
    (deviating, total), (was, of) = (
        (sum(day["deviates"] for day in days), sum(map(_checked, days))) for days in (now, before)
    )
    if not (total and of):
        return []
    share, earlier = percent(deviating, total), percent(was, of)
    moved = "unchanged" if share == earlier else "up" if deviating * of > was * total else "down"
    return [f"The share is {moved} from {earlier} on the {counted(len(before), 'judged day')} before."]


def harm(period: Period) -> Section:
    wanted = Filter(first_day=period.first, last_day=period.last)

    def totals(*by: str) -> list[Row]:
        query, values = harm_queries.totals(wanted, *by)
        return fetch(period.connection, f"{query} ORDER BY loss_dollars DESC, {', '.join(by)}", values)

    def shown(row: Row) -> Row:
        who = {"Participant": row["participant"] or _NOT_STATED} if "participant" in row else {}
        return who | {
            "Capacity": label(row["capacity"] or _NOT_STATED),
            "Orders": row["orders"],
            "Gains": row["gain_dollars"],
            "Losses": row["loss_dollars"],
            "Losses confirmed": row["confirmed_loss_dollars"],
            "Losses dismissed": row["dismissed_loss_dollars"],
        }

    sums = ("Orders", "Gains", "Losses", "Losses confirmed", "Losses dismissed")
    by_capacity = Listing(
        "Harm by capacity",
        list(map(shown, totals("capacity"))),
        "No order is known to have gained or lost.",
        "Confirmed losses are in cases closed as violations. Dismissed ones are in cases closed as no "
        "violation or as an error in the data. The rest await a decision.",
        totalled=sums,
    )
    by_participant = list(map(shown, totals("participant", "capacity")))
    (total,) = period.rows(f"SELECT {DOLLARS} FROM exceptions WHERE {IN_PERIOD}")
    lost, premium = (total[name] or Decimal(0) for name in _MONEY)
    customers = [row["Losses"] for row in by_capacity.rows if row["Capacity"] == "Customer"]
    confirmed, dismissed = (by_capacity.totals[name] for name in sums[-2:])
    sentences = {
        f"Orders lost {money(lost)} against what the rules should have given them.": True,
        f"Customers bore {money(sum(customers))} of it.": any(customers),
        f"{money(confirmed)} of the total is in cases closed as violations.": confirmed,
        f"{money(dismissed)} of the total is in cases that were dismissed on review.": dismissed,
    }
    return Section(
        "Harm",
        [by_capacity, Listing("Harm by participant", by_participant, printed=12, totalled=sums)],
        lead=f"Price harm came to {money(lost)}, on trades with a premium of {money(premium)}. "
        "Gains and losses are shown apart, because a participant's gain on one order does not undo "
        "its loss on another.",
        findings=[" ".join(sentence for sentence, holds in sentences.items() if holds)] if lost else [],
        figures={"Price harm": lost, "Premium affected": premium},
    )
