import re

import polars as pl
import pytest

from firstprint.checks.opening.rule import RULE as OPENING
from firstprint.errors import GateError, UsageError
from firstprint.market.feeds import CLASSES, FEEDS
from firstprint.quality.gate import InputProfiler, enforce
from firstprint.quality.suites import expectations
from firstprint.quality.validation import validate_rows
from firstprint.settings import Settings, load_settings
from tests.quality.days import DAY, changed, failures, findings, sound_day

BAD_PRICE = changed(sound_day(1), "opra_trades", price=-50_000)


def test_a_blocking_failure_names_the_expectation_the_count_a_row_and_the_way_out():
    with pytest.raises(GateError) as raised:
        enforce(findings(BAD_PRICE))
    assert "opra_trades.prices_are_possible failed. Rows with an impossible price: 1." in raised.value.cause
    assert "opra_trades.csv line 2: ts=2016-08-15 09:30:01.001, venue=ARCO" in raised.value.cause
    assert "price=-0.05" in raised.value.cause
    assert "--set gate_warn=opra_trades.prices_are_possible" in raised.value.next_step


def test_settings_demote_and_promote_by_name():
    found = findings(BAD_PRICE, gate_warn="opra_trades.prices_are_possible, classes.rows_agree")
    enforce(found)
    assert failures(found) == {"opra_trades.prices_are_possible": ("warning", 1)}
    stray = [{"feed": None, "name": "notes.pdf"}]
    with pytest.raises(GateError, match=r"files.are_recognised failed.*\n  notes.pdf"):
        enforce(findings(sound_day(1), files=stray, gate_block=["files.are_recognised"]))


def test_a_misspelt_or_contradictory_name_is_a_usage_error():
    with pytest.raises(UsageError, match=r"Did you mean files\.are_recognised\?"):
        InputProfiler(DAY, Settings(gate_block="files.are_recognized"))
    with pytest.raises(UsageError, match="both gate_warn and gate_block"):
        load_settings({"gate_warn": "classes.rows_agree", "gate_block": "classes.rows_agree"})


def test_an_error_inside_great_expectations_is_not_taken_for_bad_data():
    with pytest.raises(GateError, match=r"could not run classes\.prices_are_possible"):
        validate_rows("classes", pl.DataFrame({"root": ["A"], "legal_width": ["wide"]}), CLASSES)


def test_every_feed_has_a_suite_and_notices_know_every_code():
    assert {each.suite for each in expectations().values()} == {
        *FEEDS,
        "day",
        "files",
        "codes",
        "unused",
        "results",
    }
    pattern = expectations()["notices.codes_are_known"].config["kwargs"]["regex"]
    assert set(re.findall(r"[A-Z_]{4,}", pattern)) == {code.name for code in OPENING.codes}
