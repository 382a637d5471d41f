"""Gains and losses, apart, for whatever a filter selects."""

from dataclasses import replace

from firstprint.review.filters import Filter, Where

_SUBJECT = ("trade_date", "venue", "symbol", "sequence", "subject_id", "case_id")
_SAME_TRADE = " AND ".join(f"harm.{name} IS NOT DISTINCT FROM chosen.{name}" for name in _SUBJECT)
LARGEST_FIRST = "loss_dollars DESC, gain_dollars DESC, participant NULLS LAST, capacity NULLS LAST"


def by_order(wanted: Filter) -> Where:
    """The rows of `harm`, with each case's `finding` once it is closed.

    A trade is taken in if any of its exceptions matches, whichever of them carries its dollars.
    """
    days, day_values = wanted.of_days().on_exceptions()
    where, values = replace(wanted, participant=()).on_exceptions()
    chosen = f"""SELECT {", ".join(_SUBJECT[:-1])}, coalesce(counted_in, case_id) AS case_id
        FROM exceptions WHERE {where}"""
    # All of a trade's exceptions agree on these, so they need not be read.
    by_trade = replace(wanted.of_days(), venue=wanted.venue, root=wanted.root, symbol=wanted.symbol)
    rows = f"(FROM harm WHERE {days}) AS harm SEMI JOIN ({chosen}) AS chosen ON {_SAME_TRADE}"
    if by_trade == replace(wanted, participant=()):
        rows = f"(FROM harm WHERE {days} AND {where}) AS harm"
    findings = f"SELECT case_id, disposition AS finding FROM cases WHERE state = 'closed' AND {days}"
    named = " OR ".join(["lower(participant) = lower(?)"] * len(wanted.participant)) or "true"
    query = f"""
        SELECT harm.*, finding FROM {rows}
        LEFT JOIN ({findings}) AS closed ON closed.case_id = harm.case_id
        WHERE {named}"""
    return query, [*day_values, *values, *day_values, *wanted.participant]


def totals(wanted: Filter, *by: str) -> Where:
    query, values = by_order(wanted)
    amounts = {
        "gain_dollars": "sum(gain_dollars)",
        "loss_dollars": "sum(loss_dollars)",
        "net_dollars": "sum(gain_dollars - loss_dollars)",
        "confirmed_loss_dollars": "sum(loss_dollars) FILTER (finding = 'violation')",
        "dismissed_loss_dollars": "sum(loss_dollars) FILTER (finding <> 'violation')",
    }
    columns = (
        *by,
        "count(*) AS orders",
        "count(DISTINCT case_id) AS cases",
        *(f"coalesce({amount}, 0) AS {name}" for name, amount in amounts.items()),
        "min(trade_date) AS first_day",
        "max(trade_date) AS last_day",
    )
    return f"SELECT {', '.join(columns)} FROM ({query}) GROUP BY ALL", values
