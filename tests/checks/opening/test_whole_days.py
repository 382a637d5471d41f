"""What is judged from a venue's whole day: its clock, its habits, and a class's halt."""

from dataclasses import replace
from datetime import date

import polars as pl
import pytest

from firstprint.checks import engine
from firstprint.checks.opening import calibration, cuts, facts, judge
from firstprint.checks.opening.scope import gaps_that_skip
from firstprint.errors import UsageError
from firstprint.job.cautions import cautions
from firstprint.market.clock import MICROSECOND, MILLISECOND
from firstprint.settings.judging import JudgingSettings
from tests.checks.frames import feeds
from tests.checks.opening.rule_cases import Case, day_of
from tests.checks.sifted import judge_sifted

DAY = date(2016, 8, 15)
AUCTION = {"book": "A buy 10 market, B sell 10 market", "auction": "A 10 1.10, B 10 1.10"}
CROSSED = "A buy 5 1.15 opg, B sell 5 1.05 opg"


def series(count, *, classes=None, first=0, **given):
    """So many like cases, spread over some classes. With `classes` unset each has its own."""
    cases = [
        Case(first + n % (classes or count), {"name": "", "paragraph": "", "alone": True, **given})
        for n in range(count)
    ]
    for n, case in enumerate(cases):
        case.symbol = f"{case.root}301220C{first + n + 1:05d}000"
    return cases


def opening_on(nbbo_at, count, **more):
    """Each opens on an NBBO that OPRA stamps at `nbbo_at`, and its own quote follows 2 ms later."""
    return series(count, nbbo=f"0.50 2.00, {nbbo_at} 1.00 1.20, {nbbo_at}+2ms 1.00 1.05", **AUCTION, **more)


def frames(cases, day=DAY):
    rows = feeds(day, **day_of(cases))
    return rows | {"classes": rows["classes"].unique("root")}


def judged(cases, **settings):
    return judge_sifted(frames(cases), DAY, JudgingSettings(**settings))


def said(cases, day=DAY, **settings):
    """The run's warnings and notes, by name."""
    rows, chosen = frames(cases, day), JudgingSettings(**settings)
    inputs, context = engine.day_in_memory(rows, day, chosen)
    tables = engine.judge_day(rows, day, chosen)
    context = replace(context, measured=tables)
    found = cautions({**inputs, **{name: table.lazy() for name, table in tables.items()}}, context)
    return {
        name.removeprefix("rule."): (severity, text)
        for name, severity, text in found.select("expectation", "severity", "message").rows()
    }


def clock(tables):
    return tables["clocks"].select("offset_ms", "lead_ms", "source", "at_edge").row(0)


def verdicts(tables):
    return dict(tables["openings"]["verdict"].value_counts().rows())


@pytest.mark.parametrize(
    ("stamp", "offset"),
    [("T+4321us", 4321 * MICROSECOND), ("T-7ms", -6 * MILLISECOND), ("T-7500us", -6 * MILLISECOND)],
)
def test_the_offset_is_the_smallest_shift_under_which_the_most_openings_fit(stamp, offset):
    tables = judged(opening_on(stamp, 6))
    assert clock(tables) == (offset, MILLISECOND, "measured", False)
    assert tables["clocks"].select("openings", "classes", "fit_at_zero", "fit_at_offset").row(0) == (
        6,
        6,
        0,
        6,
    )
    assert verdicts(tables) == {"conforms": 6}


def test_two_classes_are_too_few_to_move_it():
    tables = judged(opening_on("T+4ms", 8, classes=2))
    assert clock(tables) == (0, 10 * MILLISECOND, "too_few", False)
    assert verdicts(tables) == {"explained": 8}


@pytest.mark.parametrize(("stamp", "offset"), [("T+4ms", 4 * MILLISECOND), ("T-1ms", 0)])
def test_a_venue_with_few_classes_takes_the_other_s_offset_if_it_fits_better(stamp, offset):
    tables = judged(opening_on("T+4ms", 3) + opening_on(stamp, 1, first=9, venue="AMXO"))
    assert tables["clocks"].filter(venue="AMXO")["offset_ms"].item() == offset


def test_on_a_day_of_many_openings_one_stale_class_does_not_move_it_either():
    cases = opening_on("T-1ms", 40, classes=5) + opening_on("T-9ms", 70, classes=1, first=100)
    assert clock(judged(cases)) == (0, MILLISECOND, "measured", False)
    severity, text = said(cases)["timing_is_even"]
    assert severity == "warning" and "70 of the 70 openings of C100, and only 0 of 40" in text


@pytest.mark.parametrize("stamp", ["T+10ms", "T+30ms", "T-30ms"])
def test_a_best_fit_at_the_edge_or_beyond_is_a_warning_that_names_the_clocks(stamp):
    severity, text = said(opening_on(stamp, 4))["clocks_agree"]
    assert severity == "warning" and "OPRA and ARCO" in text and "clock_skew (10ms)" in text


def test_a_set_offset_is_not_measured():
    tables = judged(opening_on("T+4ms", 4), clock_offset="-3ms")
    assert clock(tables) == (-3 * MILLISECOND, MILLISECOND, "set", False)
    assert verdicts(tables) == {"deviates": 4}


def test_shards_do_not_change_the_sample_or_the_offset(monkeypatch):
    monkeypatch.setattr(calibration, "_CLASSES_SAMPLED", 4)
    monkeypatch.setattr(calibration, "_SERIES_SAMPLED", 2)
    inputs, context = engine.day_in_memory(frames(opening_on("T+3ms", 36, classes=6)), DAY, JudgingSettings())

    def measured(*ranges):
        samples = []
        for inside in ranges:
            shard = {
                name: rows.filter(inside) if "root" in rows.collect_schema() else rows
                for name, rows in inputs.items()
            }
            carried = {name: plan.carried for name, plan in engine.plan_shard(shard, context).items()}
            samples.append(engine.sample_shard(shard, carried, context))
        return engine.with_measurements(context, samples).measured["clocks"]

    whole = measured(pl.lit(True))
    assert whole.select("offset_ms", "openings", "classes").row(0) == (3 * MILLISECOND, 8, 4)
    assert measured(pl.col("root") < "C2", pl.col("root") >= "C2").equals(whole)


@pytest.mark.parametrize(("opens", "waits", "explained_by"), [(3, 2, "nbbo_timing"), (2, 2, None)])
def test_a_wide_nbbo_excuses_only_a_venue_that_opens_on_them_more_often_than_it_waits(
    opens, waits, explained_by
):
    narrowing = "0.50 2.00, T-40ms 1.00 1.20"
    tables = judged(
        series(1, nbbo=narrowing, book=CROSSED)
        + series(opens, first=10, nbbo="0.50 2.00", book=CROSSED)
        + series(waits, first=20, nbbo=narrowing, **AUCTION)
    )
    assert tables["exceptions"].select("code", "explained_by").rows() == [("MISSED_AUCTION", explained_by)]
    counted = tables["readings"].filter(setting="crossed_wide").select("match_current", "match_other")
    assert counted.rows() == [(waits, opens)]


@pytest.mark.parametrize(("working", "codes"), [(20, ["LEFTOVER_STRANDED"]), (19, [])])
def test_a_flicker_does_not_let_off_a_venue_that_works_its_leftovers_at_once(working, codes):
    flicker = series(1, nbbo="1.00 1.20, T+500ms 1.00 1.25, T+600ms 1.00 1.20", book="A buy 5 1.20")
    routed = series(working, first=10, book="A buy 5 1.20, T+3ms fill A 5 1.20")
    assert judged(flicker + routed)["exceptions"]["code"].to_list() == codes


@pytest.mark.parametrize(("others", "codes"), [(4, ["LEFTOVER_TRADED_THROUGH"]), (0, [])])
def test_once_the_clock_is_measured_the_wide_nbbo_before_an_auction_covers_no_trade_through(others, codes):
    sweep = "A buy 20 market, B sell 10 1.00, C sell 10 1.50, T+1us fill A 10 1.50, T+1us fill C 10 1.50"
    swept = series(1, first=50, nbbo="0.50 2.00, T-20ms 1.00 1.20", book=sweep, auction=AUCTION["auction"])
    assert judged(swept + opening_on("T+2ms", others))["exceptions"]["code"].to_list() == codes


@pytest.mark.parametrize(
    ("reopened", "stragglers_halted", "raised"),
    [(2, "10:00:01", 2), (1, "10:00:01", 0), (2, "10:00:01+1ns", 0)],
)
def test_a_halt_is_lifted_once_half_of_the_series_halted_with_it_have_reopened(
    reopened, stragglers_halted, raised
):
    terms = {"classes": 1, "class": "standard index"}
    cases = series(reopened + 2, **terms, status=f"T open, {stragglers_halted} halt")
    for case in cases[:reopened]:
        case.given["status"] = "T open, 10:00:00 halt, 10:05:00 open"
    tables = judged(cases)
    assert tables["exceptions"].select("code", "sequence").rows() == [("NEVER_OPENED", 1)] * raised
    assert tables["openings"].filter(verdict="deviates")["lifted_by"].to_list() == ["class"] * raised


def test_a_large_class_that_reopens_late_is_caught_from_few_of_its_quotes(monkeypatch):
    monkeypatch.setattr("firstprint.checks.opening.needs._WATCHED", 2 * 10**9)
    nbbo = ", ".join(
        ["1.00 1.20", "10:00:00.1 - -", *(f"10:{minute}:10 1.00 1.20" for minute in range(10, 60))]
    )
    late = series(1, **{"class": "standard index"}, nbbo=nbbo, status="T open, 10:00:00 halt, 15:00:00 open")
    tables = judged(late)
    assert tables["exceptions"]["code"].to_list() == ["LATE_OPEN"]
    assert tables["openings"]["ready_at"][1] >= late[0].time("10:10:10")


def test_cuts_in_many_batches_give_the_same_fit(monkeypatch):
    requotes = ", ".join(f"T-{n}us replace B 10 1.15" for n in range(5, 0, -1))
    cases = series(3, book=f"A buy 10 1.20, B sell 10 1.10 quote, {requotes}", auction=AUCTION["auction"])
    monkeypatch.setattr(cuts, "_ORDERS_AT_ONCE", 10)
    assert judged(cases)["openings"]["fit_cut"].to_list() == [-5] * 3


def test_the_run_says_what_it_did_not_check():
    found = said(series(1, **AUCTION), checks_off="TAPE_MISMATCH LATE_OPEN")
    assert found["checks_off"] == ("note", "These checks are switched off: TAPE_MISMATCH, LATE_OPEN.")
    assert "ARCO has no fill or cancel after any opening" in found["log_stops_at_the_auction"][1]
    assert said(series(1, book="A buy 1 1.00, T+1ns cancel A")) == {}


def test_a_misspelt_code_cannot_be_switched_off():
    with pytest.raises(UsageError, match="Did you mean LATE_OPEN"):
        engine.check_settings(JudgingSettings(checks_off="late_open"))


def test_a_pillar_date_warns_once_until_a_text_is_chosen():
    day = date(2024, 6, 14)
    cases = series(1, date=day) + series(1, first=1, date=day, venue="AMXO")
    ((severity, line),) = said(cases, day).values()
    assert severity == "warning" and line.count("superseded") == 2 and line.count("rule_text=in_force") == 1
    assert [severity for severity, _ in said(cases, day, rule_text="2016").values()] == ["note"]
    ((severity, line),) = said(cases, day, rule_text="in_force").values()
    assert severity == "note" and line.startswith("We do not hold the text")


@pytest.mark.parametrize(("count", "recommended"), [(4, False), (5, True)])
def test_a_reading_is_recommended_only_on_several_openings(count, recommended):
    cases = series(
        count, nbbo="1.00 1.15", book=AUCTION["book"] + ", C buy 1 1.00 opg", auction="A 10 1.00, B 10 1.00"
    )
    assert ("reading_fits" in said(cases)) == recommended


def test_every_fact_that_is_gathered_is_declared_once(monkeypatch):
    seen = set()
    monkeypatch.setattr(facts, "declared", lambda openings: seen.update(openings.columns) or openings)
    earlier = date(2015, 1, 12)
    judge_sifted(frames(series(1, date=earlier, **AUCTION), earlier), earlier, JudgingSettings())
    assert sorted(seen) == sorted(name for group in facts.ALL for name in group.meanings)


def test_each_code_says_which_gaps_skip_it():
    assert all("rejected_rows" in gaps_that_skip(code.name) for code in judge.CODES)
    assert gaps_that_skip("TAPE_MISMATCH") >= {"no_tape", "no_orders"}
