from datetime import date

import polars as pl
import pytest

from firstprint.market.clock import MILLISECOND, MINUTE, SECOND
from firstprint.rulebook.loader import load_rulebook
from firstprint.simulate.clocks import Clocks
from firstprint.simulate.day import simulate_day
from tests.simulate.archives import confirming_overlay, findings, judged, planted, read_feeds
from tests.simulate.scores import correct, faulty, scored, share

pytestmark = pytest.mark.xdist_group("pillar")

BOTH, ARCA_ONLY = date(2024, 6, 14), date(2023, 1, 24)


def simulate(archive, day=BOTH, **options):
    return simulate_day(
        archive, day, file_format="parquet", quotes_per_series=1, rule_text="in_force", **options
    )


def scores_of(simulated, rulebook=None):
    return scored(simulated.truth, judged(simulated, rulebook=rulebook, rule_text="in_force")["openings"])


@pytest.fixture(scope="module")
def confirmed(tmp_path_factory):
    return load_rulebook(confirming_overlay(tmp_path_factory.mktemp("overlay")))


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    clocks = Clocks(offset=-4 * MILLISECOND, step=MILLISECOND)
    return simulate(tmp_path_factory.mktemp("clean"), series=1_200, fault_rate=0, clocks=clocks)


def test_a_correct_engine_is_not_accused_even_once_every_clause_is_confirmed(clean, confirmed):
    for rulebook in (None, confirmed):
        for venue in scores_of(clean, rulebook).partition_by("venue"):
            assert share(venue, "deviates") <= 0.001
            assert share(venue, "conforms") >= 0.975


def test_the_2016_text_accuses_it(clean):
    assert share(scored(clean.truth, judged(clean)["openings"]), "deviates") > 0.05


def test_a_clean_day_has_multipliers_offset_orders_and_both_kinds_of_wait(clean):
    feeds = read_feeds(clean)
    orders = feeds["orders"]

    assert feeds["width_multipliers"]["multiplier"].max() > 1
    offsets = orders.filter(contingency="imbalance_offset")
    assert not orders.filter(event="auction_fill").join(offsets, on="order_id", how="semi").is_empty()
    opens = feeds["status"].filter(status="open")
    waits = opens.select(pl.col("ts") - pl.col("ts").min().over("root")).to_series()
    assert waits.is_between(59 * SECOND, MINUTE).any()
    assert waits.is_between(5 * MINUTE - SECOND, 5 * MINUTE).any()


@pytest.mark.parametrize("day", [BOTH, ARCA_ONLY], ids=str)
def test_sourced_clauses_accuse_and_the_others_do_once_confirmed(tmp_path, confirmed, day):
    simulated = simulate(tmp_path, day, series=400, fault_rate=0.2)
    due = planted(simulated)

    assert findings(judged(simulated, rule_text="in_force")) == due
    held_back = {finding for finding in due if finding[4] == "unconfirmed_rule"}
    assert {venue for venue, *_ in held_back} == ({"ARCO", "AMXO"} if day == BOTH else {"ARCO"})
    accused = {(*finding[:4], None, None) for finding in held_back}
    assert findings(judged(simulated, rulebook=confirmed, rule_text="in_force")) == due - held_back | accused


def test_faults_are_caught_through_messy_clocks(tmp_path, confirmed):
    simulated = simulate(tmp_path, series=1_500, fault_rate=0.25, clocks=Clocks(offset=3 * MILLISECOND))
    unsure, sure = scores_of(simulated), scores_of(simulated, confirmed)

    assert share(faulty(unsure, "fewer_contracts", "outside_nbbo", "skipped_auction"), "deviates") >= 0.9
    assert set(faulty(unsure, "priority", "ignored_offset")["verdict"]) == {"explained"}
    assert share(faulty(sure, "wrong_price", "priority", "ignored_offset"), "deviates") >= 0.9
    assert share(correct(sure), "deviates") <= 0.001
