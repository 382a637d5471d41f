import polars as pl
import pytest

from firstprint.market.clock import HOUR, MINUTE
from tests.quality.days import OPEN, changed, failures, findings, samples, sound_day

SOUND = sound_day()
TIMED = ["status", "orders", "opra_trades", "opra_quotes", "underlying_quotes", "underlying_trades"]


def cut(day, feed, keep):
    return day | {feed: day[feed].filter(keep)}


@pytest.mark.parametrize("feed", TIMED)
def test_a_feed_that_starts_after_the_open_blocks(feed):
    found = findings(cut(SOUND, feed, pl.col("ts") > OPEN + MINUTE))
    assert failures(found) == {f"{feed}.starts_by_the_open": ("blocking", 12)}
    assert samples(found, f"{feed}.starts_by_the_open")[0].startswith(
        f"ARCO C00 opened at 09:30:01.001; {feed} starts at 1"
    )


@pytest.mark.parametrize("feed", TIMED)
def test_a_feed_that_stops_early_blocks_only_if_a_later_trade_proves_it(feed):
    severity = "blocking" if feed in ("status", "orders", "opra_trades") else "warning"
    found = findings(cut(SOUND, feed, pl.col("ts") < OPEN + MINUTE))
    assert failures(found) == {f"{feed}.lasts_through_the_openings": (severity, 12)}


def test_a_few_classes_that_open_before_their_quotes_may_be_the_fault_itself():
    found = findings(cut(sound_day(9), "opra_quotes", pl.col("ts") > OPEN + MINUTE))
    assert failures(found) == {"opra_quotes.starts_by_the_open": ("warning", 9)}


def test_a_whole_venue_that_opens_early_is_left_to_be_judged():
    day = SOUND
    for feed in ("status", "orders", "opra_trades"):
        day = changed(day, feed, pl.col("ts").is_between(OPEN, OPEN + MINUTE), ts=OPEN - 5 * MINUTE)
    assert failures(findings(day)) == {}


@pytest.mark.parametrize(
    ("feed", "hours", "said"),
    [
        ("orders", 4, "13:30, 4 h ahead of"),
        ("status", -1, "08:30, 1 h behind"),
        ("opra_quotes", -3, "06:30, 3 h behind"),
        ("underlying_trades", 5, "14:30, 5 h ahead of"),
    ],
)
def test_a_clock_off_by_whole_hours_blocks(feed, hours, said):
    found = findings(changed(SOUND, feed, pl.lit(True), ts=pl.col("ts") + hours * HOUR))
    assert failures(found)[f"{feed}.clock_is_new_york"] == ("blocking", 12)
    assert samples(found, f"{feed}.clock_is_new_york") == [f"{feed}.csv: the open shows at {said} New York"]


@pytest.mark.parametrize("feed", ["opra_quotes", "underlying_trades"])
def test_even_one_class_in_utc_blocks(feed):
    found = findings(changed(sound_day(1), feed, pl.lit(True), ts=pl.col("ts") + 4 * HOUR))
    assert failures(found)[f"{feed}.clock_is_new_york"] == ("blocking", 1)


@pytest.mark.parametrize("feed", ["orders", "opra_quotes", "underlying_quotes"])
def test_what_an_opening_rests_on_must_start_before_it(feed):
    found = findings(changed(SOUND, feed, pl.col("ts") <= OPEN, ts=OPEN + 2 * 10**9))
    assert failures(found) == {f"{feed}.starts_by_the_open": ("blocking", 12)}


def test_a_larger_burst_later_in_the_day_is_no_clock_fault():
    news = pl.concat([SOUND["underlying_trades"].with_columns(ts=pl.lit(OPEN + 5 * HOUR))] * 20)
    assert (
        failures(findings(SOUND | {"underlying_trades": pl.concat([SOUND["underlying_trades"], news])})) == {}
    )


@pytest.mark.parametrize("feed", [*TIMED, "classes", "listings"])
def test_a_class_missing_from_one_feed_warns(feed):
    found = findings(cut(SOUND, feed, ~pl.any_horizontal(pl.col("^(root|symbol)$").is_in(["C03", "S03"]))))
    assert failures(found) == {f"{feed}.has_every_class": ("warning", 1)}
    assert "C03" in samples(found, f"{feed}.has_every_class")[0]


@pytest.mark.parametrize("market", [None, "index"])
def test_an_index_needs_no_underlying(market):
    day = changed(
        cut(SOUND, "underlying_trades", pl.col("symbol") != "S00"), "classes", primary_market=market
    )
    assert failures(findings(day)) == {}
