from datetime import date

import pytest

from firstprint.errors import UsageError
from firstprint.review.cases import list_cases
from firstprint.review.filters import Filter
from firstprint.review.spelling import searched_symbol
from tests.review.staging import do, exception, late, publish

NEXT_DAY = date(2016, 8, 16)


@pytest.mark.parametrize(
    "text",
    [
        "ABC160819C00102500",
        " o:abc160819c00102500 ",
        "ABC   160819C00102500",
        "ABC 160819 C 00102500",
        ".ABC160819C102.5",
        "ABC 2016-08-19 102.50 C",
        "ABC 20160819 C 102.5",
        "abc 8/19/16 102.5c",
        "ABC US 08/19/16 C102.5 Equity",
        "ABC 19AUG16 102.5 Call",
        "ABC Aug 19, 2016 $102.50 call",
        "ABC 19 August '16 102.5 calls",
    ],
)
def test_every_spelling_finds_the_same_series(text):
    assert searched_symbol(text) == "ABC160819C00102500"


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("brk.b1 1/20/17 5 p", "BRK.B1170120P00005000"),
        ("abc 1608", "ABC1608"),
        ("ABC160819C001", "ABC160819C001"),
    ],
)
def test_roots_hold_digits_and_dots_and_a_part_of_a_symbol_stays_one(text, meant):
    assert searched_symbol(text) == meant


@pytest.fixture(scope="module")
def warehouse(tmp_path_factory):
    path = tmp_path_factory.mktemp("filters")
    dear = exception("DEAR160819C00100000", venue="AMXO", impact_dollars=10**9, participants=["O'Neil"])
    publish(path, [exception(), dear, late(impact_dollars=10**12)])
    warehouse = publish(path, [exception("LOW pA", root="LOWpA", severity="low", day=NEXT_DAY)], NEXT_DAY, [])
    do(warehouse, "reviewer1", "assign", dear["case_id"], assignee="Reviewer2")
    do(warehouse, "reviewer1", "close", late()["case_id"], disposition="violation")
    return warehouse


@pytest.mark.parametrize(
    ("query", "roots"),
    [
        ({}, "DEAR ABC XYZ LOWpA"),
        ({"date": "2016-08-16"}, "LOWpA"),
        ({"from": "2016-08-01", "to": "2016-08-15"}, "DEAR ABC XYZ"),
        ({"venue": "amex"}, "DEAR"),
        ({"code": "late_open"}, "XYZ"),
        ({"class": "abc"}, "ABC"),
        ({"severity": "low"}, "LOWpA"),
        ({"participant": "o'neil"}, "DEAR"),
        ({"state": "active"}, "DEAR ABC LOWpA"),
        ({"state": "closed"}, "XYZ"),
        ({"assignee": "reviewer2"}, "DEAR"),
        ({"assignee": "nobody", "severity": "high"}, "ABC"),
        ({"symbol": "xyz 8/19/16 20 put"}, "XYZ"),
        ({"symbol": "low pa", "class": "lowpa"}, "LOWpA"),
        ({"class": ["abc", "xyz"]}, "ABC XYZ"),
        ({"class": ["abc", "xyz"], "state": ["closed", "escalated"]}, "XYZ"),
        ({"date": ["2016-08-12", "2016-08-16"]}, "LOWpA"),
        ({"symbol": ["dear", "xyz"], "venue": ["arco", "amxo"]}, "DEAR XYZ"),
        ({"symbol": "%"}, ""),
        ({"class": "' OR true --"}, ""),
    ],
)
def test_cases_are_filtered_and_come_by_severity_then_impact(warehouse, query, roots):
    with warehouse.connect() as connection:
        assert [row["root"] for row in list_cases(connection, Filter.parse(query)).rows] == roots.split()


def test_pages_cover_each_case_once_and_one_beyond_the_end_is_the_last(warehouse):
    with warehouse.connect() as connection:
        pages = [list_cases(connection, Filter(), page=number, size=3) for number in (1, 2, 10**30)]
    assert [(page.first, page.last, page.total) for page in pages] == [(1, 3, 4), (4, 4, 4), (4, 4, 4)]


@pytest.mark.parametrize(
    "query",
    [
        {"date": "15/8"},
        {"venue": "CBOE"},
        {"state": "done"},
        {"from": "2016-08-16", "to": "2016-08-15"},
        {"to": ["2016-08-15", "2016-08-16"]},
        {"gap": "x"},
    ],
)
def test_a_filter_that_cannot_apply_is_an_error_and_not_an_empty_queue(query):
    with pytest.raises(UsageError):
        Filter.parse(query).on_cases()
