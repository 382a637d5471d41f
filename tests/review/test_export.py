import csv
import io
from datetime import date, datetime
from decimal import Decimal

import openpyxl
import polars as pl
import pytest

from firstprint.checks.opening.texts.pillar import CAVEAT
from firstprint.errors import UsageError
from firstprint.market.records import FINDINGS
from firstprint.review import files
from firstprint.review.export import SUBJECTS, export
from firstprint.review.filters import Filter
from firstprint.warehouse.store import Provenance
from tests.review.staging import HIGH, MEDIUM, do, exception, late, publish

FORMULAS = ["=1+1", "+1", "-1", "@SUM(A1)", "\t=1", " =1", "{=1}", 'a,"b"\n=c']
LARGEST = 999_999_999_999_999_999


@pytest.fixture(scope="module")
def warehouse(tmp_path_factory):
    rows = [
        exception(f"ABC160819C0000{n}000", message=text, participants=[text], impact_dollars=-1_000_001)
        for n, text in enumerate(FORMULAS)
    ]
    warehouse = publish(tmp_path_factory.mktemp("export"), [*rows, late(impact_dollars=LARGEST)])
    do(warehouse, "reviewer1", "close", MEDIUM, disposition="data_error", reason="=Why")
    return warehouse


def exported(warehouse, file_format, subject="exceptions", **query):
    file = io.BytesIO()
    with warehouse.connect() as connection:
        export(connection, subject, Filter.parse(query), file_format, file)
    return io.BytesIO(file.getvalue())


def csv_rows(file):
    return list(csv.DictReader(io.TextIOWrapper(file, newline="")))


def test_csv_is_exact_and_no_text_starts_a_formula(warehouse):
    rows = csv_rows(exported(warehouse, "csv", severity="high"))
    defused = [f"'{text}" for text in FORMULAS[:6]] + FORMULAS[6:]
    assert [row["message"] for row in rows] == [row["participants"] for row in rows] == defused
    assert (rows[0]["impact_dollars"], rows[0]["occurred_at"]) == (
        "-1.000001",
        "2016-08-15 09:30:00.123456789",
    )


def test_parquet_keeps_types_and_text_as_they_are(warehouse):
    frame = pl.read_parquet(exported(warehouse, "parquet", **{"class": "ABC"}))
    assert frame["message"].to_list() == FORMULAS
    assert frame["impact_dollars"][0] == Decimal("-1.000001")
    assert frame["occurred_at"].dt.nanosecond()[0] == 123_456_789


def test_xlsx_holds_no_formula_and_rounds_nothing(warehouse):
    header, *cells = openpyxl.load_workbook(exported(warehouse, "xlsx")).active.iter_rows()
    assert not [cell for row in cells for cell in row if cell.data_type == "f"]
    closed, *rows = (
        {name.value: cell.value for name, cell in zip(header, row, strict=True)} for row in cells
    )
    assert [row["message"] for row in rows] == FORMULAS
    assert (rows[0]["impact_dollars"], closed["impact_dollars"]) == (-1.000001, "999999999999.999999")
    assert (closed["trade_date"], closed["occurred_at"]) == (
        datetime(2016, 8, 15),
        "2016-08-15 09:30:00.123456789",
    )
    assert (closed["state"], closed["reason"]) == ("closed", "=Why")


def test_xlsx_refuses_more_rows_than_a_sheet_holds(warehouse, monkeypatch):
    monkeypatch.setattr(files, "_SHEET_ROWS", 8)
    with pytest.raises(UsageError, match="holds only 8 rows"):
        exported(warehouse, "xlsx")


@pytest.mark.parametrize("subject", ["exceptions", "cases", "reviews"])
def test_a_filter_on_review_state_applies_to_each_kind_of_row(warehouse, subject):
    assert [row["case_id"] for row in csv_rows(exported(warehouse, "csv", subject, state="closed"))] == [
        MEDIUM
    ]


@pytest.mark.parametrize("subject", SUBJECTS)
def test_an_empty_export_still_names_its_columns(warehouse, subject):
    def empty(file_format):
        return exported(warehouse, file_format, subject, date="2016-01-04")

    names = pl.read_parquet(empty("parquet")).columns
    assert len(names) > 5
    assert empty("csv").read().decode() == ",".join(names) + "\n"
    assert list(openpyxl.load_workbook(empty("xlsx")).active.values) == [tuple(names)]


def test_several_cases_add_up_and_a_mistyped_one_is_refused(warehouse):
    rows = csv_rows(exported(warehouse, "csv", "cases", case=[HIGH, MEDIUM]))
    assert [row["case_id"] for row in rows] == [HIGH, MEDIUM]
    with pytest.raises(UsageError, match=f"no case {HIGH}D"):
        exported(warehouse, "csv", case=[HIGH, f"{HIGH}D"])


def test_an_export_names_the_days_and_checks_that_it_lacks(tmp_path):
    warehouse = publish(tmp_path, [exception()])
    with warehouse.stage(date(2016, 8, 16), Provenance()) as staged:
        warehouse.record_failure(staged, "Cut short.")
    with warehouse.stage(date(2016, 8, 17), Provenance(settings={"checks_off": ["LATE_OPEN"]})) as staged:
        pillar = {"expectation": "rule.text_is_not_held", "message": CAVEAT}
        staged.folder.write(FINDINGS, "all", pl.DataFrame([pillar], schema=FINDINGS.schema))
        warehouse.publish(staged)
    week = {"from": "2016-08-11", "to": "2016-08-21"}
    notes = [
        "5 of the 7 trading days in this range were never judged: "
        "2016-08-11 to 2016-08-12 (no run was made); "
        "2016-08-16 (the run failed); 2016-08-18 to 2016-08-19 (no run was made). "
        "Where a day has no results, an empty result is not a clean one.",
        "LATE_OPEN was switched off on 1 day, starting 2016-08-17.",
        CAVEAT,
    ]
    book = openpyxl.load_workbook(exported(warehouse, "xlsx", **week))
    assert (book.active.max_row, [note for (note,) in book["Limits"].values]) == (2, notes)
    stated = pl.read_parquet_metadata(exported(warehouse, "parquet", **week))
    assert stated["firstprint.limits"] == " ".join(notes)
    assert "Limits" in openpyxl.load_workbook(exported(warehouse, "xlsx"))
    for whole in ({"date": "2016-08-15"}, {"case": HIGH}):
        assert openpyxl.load_workbook(exported(warehouse, "xlsx", **whole)).sheetnames == ["firstprint"]
