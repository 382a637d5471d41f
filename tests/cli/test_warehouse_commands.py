import csv
import io
import json
import shutil
import subprocess
import sys

import pytest
from typer.testing import CliRunner

from firstprint.cli import app
from firstprint.errors import UsageError, WarehouseError
from firstprint.warehouse.store import Provenance, Warehouse
from tests.warehouse.runs import DAY, NEXT_DAY, publish

AWKWARD = 'a,"b"\r\n\x1b[31m[bold]é'
SELECT = "SELECT symbol, nbbo_bid, gaps, sequence = 0 AS first FROM openings WHERE trade_date = '2016-08-15'"


@pytest.fixture(scope="module")
def warehouse(tmp_path_factory):
    store = Warehouse(tmp_path_factory.mktemp("commands"))
    opening = {"venue": "ARCO", "symbol": AWKWARD, "sequence": 0, "nbbo_bid": 2_000_000}
    for day, verdict in [(DAY, "explained"), (DAY, "deviates"), (DAY, "conforms"), (NEXT_DAY, "conforms")]:
        publish(store, day, openings=[opening | {"verdict": verdict}])
    with store.stage(DAY, Provenance()) as staged:
        store.record_failure(staged, "It broke.")
    return store


def firstprint(warehouse, *arguments, **options):
    command = [*arguments, "--warehouse", str(warehouse.path)]
    result = CliRunner().invoke(app, command, catch_exceptions=False, **options)
    assert result.exit_code == 0, result.output
    return result.stdout_bytes.decode()


def test_csv_and_json_keep_text_and_decimals_exactly(warehouse):
    text = firstprint(warehouse, "sql", "--format", "csv", SELECT)
    assert list(csv.reader(io.StringIO(text))) == [
        ["symbol", "nbbo_bid", "gaps", "first"],
        [AWKWARD, "2.00", "", "true"],
    ]
    text = firstprint(warehouse, "sql", "--format", "json", "-", input=SELECT)
    assert json.loads(text, parse_float=str) == [
        {"symbol": AWKWARD, "nbbo_bid": "2.00", "gaps": None, "first": True}
    ]


@pytest.mark.parametrize(
    ("sql", "rows"),
    [("SELECT 1 WHERE false", []), ("SELECT 1 AS a, 'nan'::DOUBLE AS a", [{"a": 1, "a_1": "nan"}])],
)
def test_json_is_always_valid_and_hides_no_column(warehouse, sql, rows):
    assert json.loads(firstprint(warehouse, "sql", "--format", "json", sql)) == rows


def test_a_table_lines_up_and_cannot_drive_the_terminal(warehouse):
    assert firstprint(warehouse, "sql", SELECT).splitlines() == [
        "symbol               nbbo_bid  gaps  first",
        "-------------------  --------  ----  -----",
        'a,"b"\ufffd \ufffd[31m[bold]é      2.00        true',
    ]


def test_saved_queries_are_listed_and_run_by_name(warehouse):
    assert "latest_night How did the latest night go" in " ".join(firstprint(warehouse, "sql").split())
    assert "2016-08-16,ARCO,1,1,0" in firstprint(warehouse, "sql", "--format", "csv", "latest_night")
    with pytest.raises(UsageError, match="Did you mean latest_night"):
        firstprint(warehouse, "sql", "last_night")


def test_a_reader_that_stops_early_ends_the_query_quietly(warehouse):
    command = [sys.executable, "-m", "firstprint", "sql", "--format", "csv", "FROM range(1000000000000)"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*command, "--warehouse", warehouse.path], **pipes) as process:
        assert process.stdout.readline() == b"range\n"
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


def test_diff_compares_the_last_two_published_runs_or_those_named(warehouse):
    first, second, _, other_day, failed = (run.run_id for run in warehouse.runs())
    assert "(1 deviates -> conforms)" in firstprint(warehouse, "diff", "--date", str(DAY))
    assert "(1 explained -> conforms)" in firstprint(warehouse, "diff", first)
    assert "(1 deviates -> explained)" in firstprint(warehouse, "diff", second, first)
    assert "has one published run" in firstprint(warehouse, "diff", "--date", str(NEXT_DAY))
    for arguments, said in [
        ((), "which runs"),
        ((first, other_day), "is of"),
        ((failed,), "no results"),
        (("x",), "no run x"),
    ]:
        with pytest.raises(UsageError, match=said):
            firstprint(warehouse, "diff", *arguments)


def test_verify_passes_a_sound_warehouse_and_fails_a_damaged_one(warehouse, tmp_path):
    assert "intact. Runs checked: 5. Stored files: 4." in firstprint(warehouse, "verify")
    copy = shutil.copytree(warehouse.path, tmp_path / "copy")
    lost = next(copy.rglob("rows.parquet"))
    lost.unlink()
    result = CliRunner().invoke(app, ["verify", "--warehouse", str(copy)])
    assert result.stdout == f"{lost.relative_to(copy)} is missing.\n"
    assert isinstance(result.exception, WarehouseError)
