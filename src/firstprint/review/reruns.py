"""What re-runs did to a case."""

from heapq import merge
from itertools import pairwise

from duckdb import DuckDBPyConnection

from firstprint.market.wording import counted
from firstprint.review.cases import history
from firstprint.review.rows import Row, fetch

ANOTHER_LOOK = {
    "withdrawn": "A re-run withdrew this case, which was of high severity.",
    "lowered": "A re-run lowered this case from high severity.",
    "unchecked": "A re-run withdrew exceptions of this case because they could no longer be checked.",
    "facts_changed": "A re-run changed the facts after this case was decided.",
}
_CHANGES_SHOWN = 8


def reruns(connection: DuckDBPyConnection, case: Row) -> list[Row]:
    """Each re-run that changed the case: its row of `runs`, and `sentences` that say who, why and what."""
    query = """
        SELECT runs.*, severity, exceptions, facts_hash, message FROM runs
        LEFT JOIN (FROM case_facts WHERE trade_date = $1 AND case_id = $2) USING (run_id)
        LEFT JOIN (FROM case_changes WHERE trade_date = $1 AND case_id = $2) USING (run_id)
        WHERE runs.trade_date = $1 AND status IN ('published', 'superseded') ORDER BY number"""
    runs = fetch(connection, query, [case["trade_date"], case["case_id"]])
    return [
        new | {"sentences": _sentences(old, new)}
        for old, new in pairwise(runs)
        if old["facts_hash"] != new["facts_hash"]
    ]


def timeline(connection: DuckDBPyConnection, case: Row) -> list[Row]:
    """The case's history with its re-runs, which have the action rerun, in order of time."""
    runs = [run | {"action": "rerun", "recorded_at": run["finished_at"]} for run in reruns(connection, case)]
    return list(merge(runs, history(connection, case["case_id"]), key=lambda event: event["recorded_at"]))


def _sentences(old: Row, new: Row) -> list[str]:
    who = new["run_by"] or "Someone whose name was not recorded"
    # A new release adds many parameters, which must not crowd out what a person changed.
    changes = sorted(new["changes"] or [], key=lambda change: ": none -> " in change)
    more = (
        f"; and {len(changes) - _CHANGES_SHOWN:,} more, in runs.changes" if changes[_CHANGES_SHOWN:] else ""
    )
    return [
        f"{who} replaced run {old['run_id']} with run {new['run_id']}.",
        f"The reason given: {new['reason']}" if new["reason"] else "No reason was given.",
        f"What changed: {'; '.join(changes[:_CHANGES_SHOWN])}{more}."
        if changes
        else "No change of inputs, settings or rulebook was recorded.",
        new["message"] or _effect(old, new),
    ]


def _effect(old: Row, new: Row) -> str:
    before, after = (
        f"{counted(run['exceptions'] or 0, 'exception')}, {run['severity']} severity" for run in (old, new)
    )
    if new["facts_hash"] is None:
        return f"It withdrew the case ({before})."
    if old["facts_hash"] is None:
        return f"It raised the case ({after})."
    return (
        "It changed the exceptions' figures."
        if before == after
        else f"It changed the case from {before} to {after}."
    )
