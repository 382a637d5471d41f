"""What the evidence says about chosen openings."""

from datetime import date
from functools import cache
from pathlib import Path

import pytest

from firstprint.errors import WarehouseError
from firstprint.evidence.input_rows import hashed_rows
from firstprint.evidence.timeline import timeline_listing
from firstprint.rulebook.loader import load_rulebook
from tests.evidence.published import MISPRICED, cells, evidence_of, file_hash, listing, publish_cases, stated

TIED = {"nbbo": "1.00 1.15", "book": "A buy 10 1.10, B sell 4 1.05, C sell 6 market"}
CROWDED = [f"{side} 1 {1 + cents / 100:.2f}" for cents in range(500) for side in ("buy", "sell")]
CASES = {
    name: stated(name.upper()[:7].replace("_", ""), **given)
    for name, given in {
        "mispriced": MISPRICED,
        "tied": TIED | {"auction": "A 10 1.10, B 4 1.10, C 6 1.10"},
        "on_a_quote": {"book": "buy 10 1.00 quote, sell 10 1.20 quote"},
        "unquoted": {"nbbo": ""},
        "never_ready": {"status": "", "nbbo": "1.00 9.00"},
        "never": {"status": ""},
        "excused": {"T": "09:31:05", "notice": "09:30:00 09:32:00"},
        "stale": MISPRICED | {"nbbo": "1.10 1.20, T-20ms 1.00 1.20"},
        "wide": {"class": "penny_all XNYS", "nbbo": "1.00 6.00", "book": "buy 3 2.00, sell 4 5.00"},
        "crowded": {"class": "penny_all XNYS 5.00", "nbbo": "1.00 6.00", "book": ",".join(CROWDED)},
        "off_grid": MISPRICED | {"auction": "A 10 1.12, B 10 1.12"},
        "scatter": MISPRICED | {"auction": "A 4 1.10, B 4 1.10, A 6 1.15, B 6 1.15"},
        "part": MISPRICED | {"auction": "X 10 1.15, B 10 1.15"},
        "barred": {
            "book": "A buy 1 1.10, cancel A, B buy 2 1.10 ioc, T C buy 3 1.10, D sell 6 1.10",
            "auction": "A 1 1.10, B 2 1.10, C 3 1.10, D 6 1.10",
        },
        "again": {
            "status": "T open, 10:00:00 halt, 10:05:00 open",
            "stock": "09:30:00 quote 50.00 50.10, 09:30:01 trade 50.05 100, 10:04:00 trade 50.05 100",
            "book": "A buy 5 1.10 opg, B sell 5 1.20, 10:02:00 fill B 2 1.20, 10:06:00 bust B 2 1.20",
            "sequence": 1,
        },
    }.items()
}


@pytest.fixture(scope="module")
def shown(tmp_path_factory):
    warehouse = publish_cases(tmp_path_factory.mktemp("openings"), list(CASES.values()))
    return cache(lambda name: evidence_of(warehouse, CASES[name]))


def values(facts):
    return {fact.label: fact.value for fact in facts}


@pytest.mark.parametrize(
    ("name", "verdict", "says"),
    [
        ("tied", "conforms", "with an auction of 10 contracts at 1.10, as the rule requires."),
        ("on_a_quote", "conforms", "opened at 09:30:05.000 with no auction, and none was due."),
        ("unquoted", "unverifiable", "cannot be fully checked: OPRA has no quote for the series all day."),
        ("never_ready", "not_opened", "never opened, and was never ready to."),
        ("never", "deviates", "was ready to open at 09:30:01.000, but never opened"),
        ("excused", "explained", "; however, a (b)(F) notice covers it."),
    ],
)
def test_one_sentence_gives_the_verdict_s_reason(shown, name, verdict, says):
    evidence = shown(name)
    assert evidence.verdict == verdict
    assert says in evidence.headline


def test_a_wrong_price_is_set_against_the_ladder_and_the_fills(shown):
    evidence = shown("mispriced")
    assert values(evidence.facts) == {
        "Opened (T)": "09:30:05.000",
        "NBBO at T": "1.00 x 1.20",
        "OPRA's clock": "No offset",
        "NBBO width": "0.20",
        "Expected": "10 at 1.10",
        "Actual": "10 at 1.15",
    }
    assert cells(evidence, "Ladder") == [
        ("1.25 to 1.30", "0", "15", "0", ""),
        ("1.20", "0", "15", "0", "NBO"),
        ("1.15", "10", "10", "10", "actual"),
        ("1.10", "10", "10", "10", "expected"),
        ("1.05", "10", "10", "10", ""),
        ("1.00", "10", "0", "0", "NBB"),
        ("0.90 to 0.95", "10", "0", "0", ""),
    ]
    assert cells(evidence, "Expected and actual") == [
        ("A", "A", "buy", "1.15", "10", "10", "10", "1.15", "-$50.00"),
        ("B", "B", "sell", "1.05", "10", "10", "10", "1.15", "+$50.00"),
        ("C", "C", "sell", "quote 1.20", "5", "0", "0", "\N{EN DASH}", "\N{EN DASH}"),
    ]
    assert cells(evidence, "Who gained") == [("A", "1", "-$50.00"), ("B", "1", "+$50.00")]
    (picture,) = evidence.pictures
    marks = {trace.name: trace.points[0] for trace in picture.traces}
    assert (marks["Expected 10 at 1.10"].x, marks["Actual 10 at 1.15"].x) == (1_100_000, 1_150_000)
    assert picture.areas[0].x == pytest.approx((1_000_000, 1_200_000), abs=2_000)
    (finding,) = evidence.findings
    assert (finding.citation, values(finding.facts)["Impact"]) == ("NYSE Arca Rule 6.64(c)", "$50.00")


def test_the_steps_use_the_book_s_numbers_and_stop_at_the_one_that_decides(shown):
    *_, most, midpoint, limits, allocation = shown("tied").steps
    assert most.text == "The most, 10 contracts, can trade at every price from 1.05 to 1.10."
    assert "1.05 and 1.10 are equally near the midpoint of 1.075" in midpoint.text
    assert "10 at 1.10, 4 at 1.05" in limits.text
    assert [step.decided for step in (most, midpoint, limits, allocation)] == [False, False, True, False]


def test_an_excuse_comes_with_what_it_rests_on(shown):
    assert cells(shown("excused"), "Notices")[0][1:4] == ("09:30:00.000", "09:32:00.000", "the timing codes")
    stale = shown("stale")
    assert values(stale.findings[0].facts)["Explained by"].startswith("nbbo_timing")
    quotes = [event.text for event in stale.timeline.events if event.source == "NBBO"]
    assert quotes == ["1.10 x 1.20, which gives the engine's result", "1.00 x 1.20, the NBBO at T"]


def test_five_hundred_pennies_fold_into_a_few_rows(shown):
    assert [row[:3] for row in cells(shown("wide"), "Ladder")][2:5] == [
        ("5.00 to 5.99", "0", "4"),
        ("2.01 to 4.99", "0", "0"),
        ("1.01 to 2.00", "3", "0"),
    ]


def test_a_large_book_is_abridged_around_what_matters_and_says_so(shown):
    evidence = shown("crowded")
    assert {"NBB", "NBO", "expected"} <= {row[-1] for row in cells(evidence, "Ladder")}
    assert "Showing 25 of 503 rows" in listing(evidence, "Ladder").note
    assert "Showing 40 of 1,000 orders" in listing(evidence, "Expected and actual").note
    orders = next(part for part in evidence.inputs if part.table.name == "orders")
    assert "Showing 300 of 1,000 rows" in hashed_rows(orders).note


def test_a_price_off_the_increments_gets_its_own_rung(shown):
    assert [row[0] for row in cells(shown("off_grid"), "Ladder")][2:5] == ["1.15", "1.12", "1.10"]


def test_an_auction_at_several_prices_is_not_shown_as_its_first(shown):
    evidence = shown("scatter")
    actual = evidence.facts[-1]
    assert (actual.value, actual.tone) == ("10 at 1.10 to 1.15", "bad")
    assert cells(evidence, "Expected and actual")[0][-2:] == ("1.10 to 1.15", "-$30.00")


def test_an_incomplete_book_is_never_shown_as_the_whole(shown):
    evidence = shown("part")
    assert values(evidence.facts)["Expected"] == "Not known"
    assert "incomplete" in evidence.pictures[0].title
    assert "never entered" in values(evidence.gaps)["incomplete_book"]
    assert not any(step.decided for step in evidence.steps)


def test_each_order_that_could_not_take_part_has_its_reason(shown):
    assert {row[0]: row[-1] for row in cells(shown("barred"), "Orders that were not")} == {
        "A": "It was cancelled at 09:00:01.000.",
        "B": "Its time in force is ioc.",
        "C": "It was entered at 09:30:05.000, not before T.",
    }
    assert cells(shown("mispriced"), "Orders that were not")[0][-1] == "It has a contingency: aon."


def test_a_reopening_has_its_own_book_and_timeline(shown):
    evidence = shown("again")
    assert "entered for an earlier opening" in cells(evidence, "Orders that were not")[0][-1]
    lines = [line.cells[1:] for line in timeline_listing(evidence.timeline).lines]
    assert [line for line in lines if line[1] in ("Status", "Fills")] == [
        ("-5 min", "Status", "Halted"),
        ("-3 min", "Fills", "Continuous trade: 2 sold at 1.20 while the series was closed (order B)"),
        ("0", "Status", "Announced open"),
        ("+1 min", "Fills", "Bust: 2 sold at 1.20 (order B)"),
    ]


def test_a_file_that_lacks_the_series_is_still_a_source(shown):
    sources = {source.name: source.sha256 for source in shown("unquoted").sources}
    assert sources["opra_quotes.csv"] == file_hash("opra_quotes.csv")


def test_each_run_is_explained_by_its_own_settings_and_rulebook(tmp_path):
    overlay = tmp_path / "rules.toml"
    overlay.write_text('[opening.ARCO."2016-08-01"]\nlegal_width = [{ width = 0.10 }]\n')
    case = stated(1, settings="price_grid=penny", **MISPRICED)
    first = publish_cases(tmp_path / "w", [case]).latest(case.day)
    warehouse = publish_cases(tmp_path / "w", [stated(1, **MISPRICED)], load_rulebook(overlay))

    old, new = evidence_of(warehouse, case, first.run_id), evidence_of(warehouse, case)
    assert (old.superseded, new.superseded) == (True, False)
    assert any("in steps of 0.01" in step.text for step in old.steps)
    assert values(old.settings)["price_grid"] == "penny"
    assert any("beyond the legal width of 0.10" in step.text for step in new.steps)
    width = next(term for term in new.parameters if term.name == "legal_width")
    assert (width.value, width.citation, width.confirmed) == ("width 0.10", "rules.toml", False)


def test_the_earlier_text_has_its_own_steps(tmp_path):
    earlier = {"date": date(2016, 7, 8), "nbbo": "1.00 1.20, 1.05 1.25"}
    through = stated(1, book="A buy 20 1.20, B sell 10 1.00", **earlier)
    collared = stated(2, book="A buy 20 2.00, B sell 10 1.00", **earlier)
    warehouse = publish_cases(tmp_path, [through, collared])

    *_, midpoint, moved, _, _ = evidence_of(warehouse, through).steps
    assert "midpoint of 1.10. The midpoint is that of the day's first valid NBBO." in midpoint.text
    assert (moved.decided, moved.text.endswith("moves to 1.20.")) == (True, True)
    *_, collar, _, _ = evidence_of(warehouse, collared).steps
    assert (collar.decided, collar.text.endswith("edge: 1.55.")) == (True, True)


@pytest.mark.parametrize("harm", [Path.unlink, lambda part: part.write_bytes(b"cut")], ids=["lost", "cut"])
def test_a_damaged_run_is_an_error_and_never_an_empty_book(tmp_path, harm):
    case = stated(1, **MISPRICED)
    warehouse = publish_cases(tmp_path, [case])
    harm(warehouse.folder(warehouse.latest(case.day)).parts("orders")[0])
    with pytest.raises(WarehouseError, match="firstprint verify"):
        evidence_of(warehouse, case)
