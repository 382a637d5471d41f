from datetime import date

import pytest

from firstprint.market.clock import MILLISECOND
from firstprint.market.prices import CENT, DOLLAR
from firstprint.warehouse.safe_query import Limits, cell_text, run_query
from firstprint.warehouse.saved_queries import saved_queries
from firstprint.warehouse.store import Provenance, Warehouse
from tests.warehouse.runs import DAY, NEXT_DAY, publish

ANSWERS = {
    "costliest_cases": ["K2,2,30.00,30.00,300.00", "K1,1,5.00,5.00,50.00", "K4,1,900.00,,900.00"],
    "coverage_gaps": ["no_quotes,ARCO,2,2", "no_class,ARCO,1,1"],
    "daily_trend": ["2016-08-16,5,40.0,40.0", "2016-08-15,1,100.0,0.0"],
    "engine_readings": ["ARCO,tie_scope,nearest,all,9,all"],
    "exceptions_by_code": [
        "PRICE_DEVIATION,ARCO,3,0,2,35.00,350.00",
        "EARLY_OPEN,ARCO,1,0,1,,900.00",
        "LATE_OPEN,ARCO,1,1,1,,",
    ],
    "gate_warnings": ["2016-08-16,files.are_recognised,1,Look.,a.pdf"],
    "harm_by_participant": ["2016-08,P1,customer,3.00,4.00", "2016-08,P1,firm,1.00,0.00"],
    "latest_night": ["2016-08-16,ARCO,5,1,2,0,2,0"],
    "opening_delays": ["ARCO,3,20,900,900"],
    "participant_gains": ["P2,1,-7.00", "P1,2,7.00"],
    "price_deviations": ["ARCO,B,,,,1.00,0.90,-0.10,deviates", "ARCO,A,,,,1.00,1.05,0.05,deviates"],
    "recurring_faults": ["ARCO,Q,PRICE_DEVIATION,2,2016-08-15,2016-08-16"],
    "unpublished_days": ["2016-08-17,2,failed,Cut short."],
}


def traded(symbol, verdict, cents, delay_ms):
    prices = {"expected_price": DOLLAR, "actual_price": cents * CENT}
    times = {"ready_at": 0, "opened_at": delay_ms * MILLISECOND}
    return {"venue": "ARCO", "symbol": symbol, "verdict": verdict} | prices | times


def exception(case, dollars, code="PRICE_DEVIATION", **more):
    return {
        "venue": "ARCO",
        "root": "Q",
        "code": code,
        "case_id": case,
        "impact_dollars": dollars * DOLLAR,
        "harm_dollars": dollars * DOLLAR if code == "PRICE_DEVIATION" else None,
        "premium_dollars": 10 * dollars * DOLLAR if code == "PRICE_DEVIATION" else None,
    } | more


def reading(current, other):
    names = {"venue": "ARCO", "setting": "tie_scope", "current_value": "nearest", "other_value": "all"}
    return names | {"differing": current + other, "match_current": current, "match_other": other}


@pytest.fixture(scope="module")
def warehouse(tmp_path_factory):
    store = Warehouse(tmp_path_factory.mktemp("saved"))
    publish(
        store,
        DAY,
        openings=[traded("Z", "deviates", 200, 5000) | {"gaps": "no_tape"}],
        exceptions=[exception("K1", 5)],
        allocations=[{"participant": "P1", "gain_dollars": DOLLAR}],
        readings=[reading(2, 1)],
    )
    unverifiable = {"venue": "ARCO", "verdict": "unverifiable"}
    warning = {"expectation": "files.are_recognised", "unexpected_count": 1, "message": "Look."}
    publish(
        store,
        NEXT_DAY,
        openings=[
            traded("A", "deviates", 105, 10),
            traded("B", "deviates", 90, 900),
            traded("C", "conforms", 100, 20),
            unverifiable | {"root": "R", "gaps": "no_class no_quotes"},
            unverifiable | {"root": "S", "gaps": "no_quotes"},
        ],
        exceptions=[
            exception("K2", 10),
            exception("K2", 20),
            exception("K3", 99, "LATE_OPEN", explained_by="notice"),
            exception("K4", 900, "EARLY_OPEN", premium_dollars=900 * DOLLAR),
        ],
        harm=[
            {
                "participant": "P1",
                "capacity": capacity,
                "gain_dollars": gain * DOLLAR,
                "loss_dollars": loss * DOLLAR,
            }
            for capacity, gain, loss in [("customer", 3, 0), ("customer", 0, 4), ("firm", 1, 0)]
        ],
        allocations=[
            {"participant": name, "gain_dollars": gain * DOLLAR}
            for name, gain in [("P1", 3), ("P1", 4), ("P2", -7), ("P3", 0)]
        ],
        readings=[reading(1, 5)],
        gate_results=[warning | {"passed": False, "samples": ["a.pdf"]}, {"passed": True}],
    )
    for day, status, error in [(DAY, "failed", "No."), *((date(2016, 8, 17), *end) for end in ENDS)]:
        with store.stage(day, Provenance()) as staged:
            store.record_failure(staged, error, status)
    return store


ENDS = [("missing", "Not here."), ("failed", "Cut short.")]


@pytest.mark.parametrize("query", saved_queries().values(), ids=lambda query: query.name)
def test_each_saved_query_gives_its_answer(warehouse, query):
    assert query.question.endswith("?")
    with run_query(warehouse, query.sql, Limits()) as result:
        assert [",".join(map(cell_text, row)) for row in result.rows] == ANSWERS[query.name]
