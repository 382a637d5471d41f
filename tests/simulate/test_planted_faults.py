from datetime import date

import polars as pl
import pytest

from firstprint.checks.opening.judge import CODES
from firstprint.simulate.day import simulate_day
from tests.simulate.archives import findings, judged, planted

AMENDED, EARLIER = date(2016, 8, 22), date(2015, 1, 23)


def simulate(archive, day, **options):
    return simulate_day(archive, day, file_format="parquet", quotes_per_series=6, **options)


def test_a_default_day_has_every_code_and_the_product_finds_exactly_those(tmp_path):
    simulated = simulate(tmp_path, AMENDED)
    tables = judged(simulated)

    assert findings(tables) == planted(simulated)
    exceptions = tables["exceptions"].filter(rule="opening")
    assert set(exceptions["code"]) == {code.name for code in CODES}
    assert set(exceptions["explained_by"]) == {None, "notice", "trigger_timing", "nbbo_timing", "book_timing"}
    assert exceptions["case_id"].value_counts()["count"].max() >= 8
    assert 2 <= simulated.planted["gap"].count() <= 10
    assert 0.02 < simulated.planted.drop_nulls("sequence")["symbol"].n_unique() / 2_000 <= 0.03


@pytest.mark.parametrize("day", [AMENDED, EARLIER], ids=str)
def test_the_product_finds_exactly_what_was_planted_on_a_very_bad_day(tmp_path, day):
    simulated = simulate(tmp_path, day, series=1_000, fault_rate=0.25, seed=1)

    assert findings(judged(simulated)) == planted(simulated)
    assert set(simulated.planted["sequence"].drop_nulls()) == {0, 1}
    absent = {code.name for code in CODES} - set(simulated.planted["code"])
    assert absent == (set() if day == AMENDED else {"EARLY_OPEN", "OUTSIDE_NBBO", "LEFTOVER_TRADED_THROUGH"})


@pytest.mark.parametrize("day", [AMENDED, EARLIER], ids=str)
def test_a_clean_day_raises_nothing_and_mostly_opens_on_quotes(tmp_path, day):
    simulated = simulate(tmp_path, day, series=1_000, fault_rate=0, seed=2)
    tables = judged(simulated)

    assert simulated.planted.is_empty()
    assert tables["exceptions"].is_empty()
    openings = tables["openings"]
    assert set(openings["verdict"]) == {"conforms"}
    assert openings.filter(sequence=0).height == 1_000
    assert not openings.filter(sequence=1).is_empty()
    assert 0.1 < openings.select((pl.col("actual_volume") > 0).mean()).item() < 0.4


def test_a_day_of_one_series_has_no_gap(tmp_path):
    assert judged(simulate(tmp_path, AMENDED, series=1))["openings"]["verdict"].to_list() == ["conforms"]
