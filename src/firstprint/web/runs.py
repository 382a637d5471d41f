"""Runs and data quality."""

import json

from fastapi import APIRouter, Request, Response

from firstprint.review.rows import Row, fetch, fetch_page
from firstprint.web.caveats import missing_nights
from firstprint.web.rendering import NotFoundError, render
from firstprint.web.snapshots import Connection, CurrentSnapshot

router = APIRouter()

_CASES_SHOWN = 200
_SUMMARIES = """
    SELECT run_id, judged, deviates, unverifiable, rows_read, rows_rejected, warnings
    FROM (SELECT unnest($1::VARCHAR[]) AS run_id)
    LEFT JOIN (
        SELECT run_id, sum(count) AS judged, sum(if(verdict = 'deviates', count, 0)) AS deviates,
            sum(if(verdict = 'unverifiable', count, 0)) AS unverifiable
        FROM internal.verdicts GROUP BY run_id
    ) USING (run_id)
    LEFT JOIN (
        SELECT run_id, sum(rows_read) AS rows_read, sum(rows_rejected) AS rows_rejected
        FROM all_input_files WHERE trade_date BETWEEN $2 AND $3 GROUP BY run_id
    ) USING (run_id)
    LEFT JOIN (
        SELECT run_id, count(*) FILTER (passed IS NOT TRUE) AS warnings
        FROM all_gate_results WHERE trade_date BETWEEN $2 AND $3 GROUP BY run_id
    ) USING (run_id)"""


@router.get("/runs")
def run_list(request: Request, snapshot: CurrentSnapshot, connection: Connection, page: int = 1) -> Response:
    found = fetch_page(
        connection, "FROM runs", [], order="trade_date DESC, number DESC", number=page, size=30
    )
    summaries: list[Row] = []
    if found.rows:
        ids, days = [run["run_id"] for run in found.rows], [run["trade_date"] for run in found.rows]
        summaries = fetch(connection, _SUMMARIES, [ids, min(days), max(days)])
    return render(
        request,
        "runs.html",
        section="/runs",
        page=found,
        summaries={row["run_id"]: row for row in summaries},
        holes=missing_nights(snapshot),
    )


@router.get("/runs/{run_id}")
def run_page(request: Request, connection: Connection, run_id: str, page: int = 1) -> Response:
    found = fetch(connection, "FROM runs WHERE run_id = ?", [run_id])
    if not found:
        raise NotFoundError(f"There is no run {run_id}.", "The Runs page lists them all.")
    mine, values = "WHERE trade_date = ? AND run_id = ?", [found[0]["trade_date"], run_id]
    checks = fetch(connection, f"FROM all_gate_results {mine} ORDER BY severity, suite, expectation", values)
    gravest = "needs_another_look DESC, severity_before = 'high' DESC, case_id"
    taken = fetch(connection, f"FROM case_changes {mine} ORDER BY {gravest}", values)
    return render(
        request,
        "run.html",
        section="/runs",
        run=found[0],
        settings={name: json.dumps(value) for name, value in json.loads(found[0]["settings"]).items()},
        failed_checks=[check for check in checks if not check["passed"]],
        passed_checks=[check for check in checks if check["passed"] and check["severity"] != "note"],
        notes=[check for check in checks if check["severity"] == "note"],
        taken=taken[:_CASES_SHOWN],
        more_taken=len(taken[_CASES_SHOWN:]),
        files=fetch(connection, f"FROM all_input_files {mine} ORDER BY feed, name", values),
        rejected=fetch_page(
            connection, f"FROM all_rejected_rows {mine}", values, order="file, line", number=page, size=25
        ),
    )
