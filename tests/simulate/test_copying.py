from datetime import date

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from firstprint.simulate import copying, day
from firstprint.simulate.universe import root_name
from tests.simulate.archives import findings, judged, planted, read_feeds


@pytest.fixture
def copied_day(tmp_path, monkeypatch):
    """Fourteen copies and a remainder, in many chunks."""
    monkeypatch.setattr(day, "LARGEST_ORIGINAL", 300)
    monkeypatch.setattr(copying, "_CHUNK_ROWS", 5_000)

    def simulate(order):
        options = {"series": 2_005, "fault_rate": 0.2, "quotes_per_series": 8, "quote_order": order}
        return day.simulate_day(tmp_path / order, date(2016, 8, 15), file_format="parquet", **options)

    return simulate


def test_a_copied_day_keeps_its_planted_answer(copied_day):
    simulated = copied_day("shuffled")

    assert simulated.planted.height > 300
    assert findings(judged(simulated)) == planted(simulated)


def test_copies_have_their_own_names_ids_and_times_and_are_interleaved(copied_day):
    feeds = read_feeds(copied_day("time"))

    assert feeds["listings"].n_unique(["venue", "symbol"]) == feeds["listings"].height == 2_005
    assert feeds["classes"]["root"].is_unique().all()
    orders = feeds["orders"]
    assert orders.filter(event="new").select("order_id", "side").is_unique().all()
    assert orders["ts"].is_sorted()
    assert orders["root"].rle().len() > orders.height / 4
    assert feeds["underlying_trades"]["ts"].is_unique().all()


def test_the_order_of_the_quotes_changes_nothing_else(copied_day):
    by_time, by_symbol, shuffled = (
        read_feeds(copied_day(order))["opra_quotes"].drop("line") for order in ("time", "symbol", "shuffled")
    )

    assert by_time["ts"].is_sorted()
    assert by_time.height == pytest.approx(8 * 2_005, rel=0.03)
    assert_frame_equal(by_time.sort("symbol", "ts"), by_symbol)
    assert_frame_equal(shuffled.sort("symbol", "ts"), by_symbol)
    assert 0.3 < shuffled.select((pl.col("ts").diff() > 0).mean()).item() < 0.7


def test_roots_never_repeat():
    assert [root_name(index) for index in (0, 1, 675, 676)] == ["SIMAA", "SIMAB", "SIMZZ", "SIMAAA"]
    assert len({root_name(index) for index in range(20_000)}) == 20_000
