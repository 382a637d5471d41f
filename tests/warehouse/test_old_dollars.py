"""Release 1.0.0 stored no harm or premium, and its runs must still add up."""

import tarfile
from datetime import date
from pathlib import Path

import pytest

from firstprint.review.report.assembly import read_report
from firstprint.warehouse.store import Warehouse
from tests.warehouse.runs import as_client, query


@pytest.fixture(scope="module")
def warehouse(tmp_path_factory):
    folder = tmp_path_factory.mktemp("old")
    with tarfile.open(Path(__file__).parents[1] / "compatibility" / "format-1.tar.xz") as packed:
        packed.extractall(folder, filter="data")
    return Warehouse(folder / "warehouse")


def test_a_trade_with_two_codes_counts_once_and_a_doubled_quantity_not_at_all(warehouse):
    found = """SELECT code, impact_dollars, harm_dollars, premium_dollars, split_part(counted_in, '-', 3)
        FROM exceptions WHERE symbol IN ('SIMAB161021P00135000', 'SIMAB161021C00190000') ORDER BY code"""
    # 20 traded at 5.40, five cents from the midpoint, and 10 at 2.86 where 2.82 was due.
    assert query(warehouse, found) == [
        ("INELIGIBLE_FILL", 21_600, None, None, "UNEXPECTED_AUCTION"),
        ("OUTSIDE_NBBO", 20, None, None, "PRICE_DEVIATION"),
        ("PRICE_DEVIATION", 40, 40, 2_860, None),
        ("UNEXPECTED_AUCTION", 10_800, 100, 10_800, None),
    ]


def test_exceptions_cases_and_participants_agree_on_the_total(warehouse):
    totals = """SELECT sum(harm_dollars) FROM exceptions UNION ALL SELECT sum(harm_dollars) FROM cases
        UNION ALL SELECT sum(loss_dollars) FROM harm"""
    assert query(warehouse, totals) == as_client(warehouse, totals) == [(6_570.5,)] * 3
    excused = (
        "SELECT count(*), sum(harm_dollars), sum(premium_dollars) FROM exceptions WHERE explained_by NOT NULL"
    )
    assert query(warehouse, excused) == [(6, None, None)]


def test_the_report_totals_old_runs_and_says_what_they_did_not_check(warehouse):
    with warehouse.connect() as connection:
        report = read_report(warehouse, connection, date(2016, 8, 15), date(2016, 8, 17), "officer")
    assert (report.figures["Trading days judged"], report.figures["Price harm"]) == ("2 of 3", 6_570.5)
    assert [limit for limit in report.limits if limit.startswith("Release 1.0.0 judged 2 days.")]
