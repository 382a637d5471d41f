from datetime import date

import polars as pl
import pytest

from firstprint.market.clock import MICROSECOND, MILLISECOND
from firstprint.simulate.clocks import Clocks
from firstprint.simulate.day import simulate_day
from tests.simulate.archives import judged, read_feeds
from tests.simulate.scores import TARGETS, correct, faulty, scored, share

pytestmark = pytest.mark.xdist_group("messy")

DAY = date(2016, 8, 22)


def simulate(archive, **options):
    return simulate_day(archive, DAY, file_format="parquet", quotes_per_series=1, **options)


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return simulate(tmp_path_factory.mktemp("clean"), series=2_400, fault_rate=0, clocks=Clocks())


@pytest.fixture(scope="module")
def flawed(tmp_path_factory):
    clocks = Clocks(offset=2 * MILLISECOND)
    simulated = simulate(tmp_path_factory.mktemp("flawed"), series=3_000, fault_rate=0.25, clocks=clocks)
    return scored(simulated.truth, judged(simulated)["openings"])


@pytest.mark.parametrize(
    "clocks",
    [
        Clocks(),
        Clocks(offset=500 * MICROSECOND),
        Clocks(offset=-8 * MILLISECOND),
        Clocks(offset=9 * MILLISECOND, step=MILLISECOND),
    ],
    ids=str,
)
def test_a_correct_exchange_is_not_accused_whatever_its_clocks(clean, clocks):
    scores = scored(clean.truth, judged(clean, clocks)["openings"])

    assert set(scores["verdict"]) == {"conforms", "explained"}
    assert share(scores, "explained") <= 0.025


def test_the_same_exchange_is_accused_if_each_opening_is_taken_at_one_instant(clean):
    instant = {"clock_offset": "0", "nbbo_lead": "0", "book_lag": "0"}
    tables = judged(clean, Clocks(offset=2 * MILLISECOND), **instant)

    assert share(scored(clean.truth, tables["openings"]), "deviates") > 0.02


def test_a_clean_day_uses_all_the_optional_input(clean):
    feeds = read_feeds(clean)

    assert {"member", "expired", "protection"} == set(feeds["orders"]["reason"].drop_nulls())
    assert feeds["orders"].select((pl.col("display_quantity") < pl.col("quantity")).any()).item()
    assert set(feeds["opra_trades"]["condition"]) == {"regular", "reopening", "complex"}
    assert "index" in feeds["classes"]["primary_market"]
    assert feeds["listings"]["listed_at"].count() > 0
    rows = dict(feeds["status"]["status"].value_counts().rows())
    assert 0 < rows["resume"] < rows["halt"]


@pytest.mark.parametrize(("faults", "least"), TARGETS.items(), ids=str)
def test_faults_are_caught(flawed, faults, least):
    planted = faulty(flawed, *faults)

    assert set(planted["fault"]) == set(faults)
    assert share(planted, "deviates") >= least


def test_faults_bring_no_suspicion_on_the_openings_around_them(flawed):
    assert share(correct(flawed), "deviates") <= 0.001
