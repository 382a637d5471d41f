"""What the evidence says of the clocks, of what follows the auction, and of what was checked."""

import tarfile
from datetime import date
from functools import cache
from pathlib import Path

import pytest

from firstprint.checks.opening.rule import RULE
from firstprint.checks.opening.texts.pillar import CAVEAT
from firstprint.evidence.assembly import evidence_for_all
from firstprint.evidence.input_rows import hashed_rows
from firstprint.evidence.lookup import Wanted, matching
from firstprint.evidence.stored import open_run
from firstprint.settings.judging import JudgingSettings
from firstprint.warehouse.store import Warehouse
from tests.evidence.published import (
    MISPRICED,
    cells,
    checks,
    evidence_of,
    listing,
    publish_cases,
    publish_rows,
    stated,
)

CROSSED = "A buy 10 1.15, B sell 10 1.05"
HALTED = {
    "stock": "09:30:00 quote 50.00 50.10, 09:30:01 trade 50.05 100, 10:04:00 trade 50.05 100",
    "book": "10:01:00 A buy 10 1.15, 10:02:00 B sell 10 1.05",
    "sequence": 1,
}
CASES = {
    name: stated(name.upper()[:7].replace("_", ""), real_clocks=True, settings="clock_offset=3ms", **given)
    for name, given in {
        "ahead": {
            "nbbo": "1.00 9.00, T+2ms 1.05 1.20, T+2ms 1.00 1.20, T+3500us 1.10 1.20, T+5ms 1.15 1.20",
            "book": CROSSED,
            "auction": "A 10 1.15, B 10 1.15",
        },
        "frozen": {
            "book": f"F sell 5 1.15, {CROSSED}, T-1ms C buy 5 1.20, T-500us D buy 5 0.90",
            "auction": "A 10 1.10, B 10 1.10",
        },
        "flight": {
            "book": f"F sell 5 1.15, {CROSSED}, C buy 5 1.20, E buy 1 0.50 opg, "
            "T cancel E expired, T cancel C member",
            "auction": "A 10 1.10, B 10 1.10",
        },
        "wrong": MISPRICED,
        "skipped": {"nbbo": "1.00 3.00, T-10ms 1.00 1.20", "book": CROSSED},
        "strand": {"book": "A buy 7 market", "nbbo": "1.00 1.20, T+500ms 1.00 1.25, T+2s 1.00 1.30"},
        "dropped": {"book": "A buy 7 1.00, T+10ms cancel A system"},
        "vague": {"book": "A buy 7 1.00, T+10ms cancel A"},
        "through": {"book": "A buy 2 market, B sell 2 4.00, T+5ms fill A 2 4.00, T+5ms fill B 2 4.00"},
        "ghost": {"book": "A buy 7 1.00", "tape": "T+20ms 9 1.10 opening"},
        "never": HALTED | {"status": "T open, 10:00:00 halt, 10:05:00 resume"},
        "late": HALTED | {"status": "T open, 10:00:00 halt, 10:05:00 resume, 11:00:00 open", "book": ""},
        "halted": HALTED | {"status": "T open, 10:00:00 halt"},
        "index": {"class": "standard index", "stock": ""},
        "blind": {"nbbo": ""},
    }.items()
}


@pytest.fixture(scope="module")
def shown(tmp_path_factory):
    warehouse = publish_cases(tmp_path_factory.mktemp("clocks"), list(CASES.values()))
    return cache(lambda name: evidence_of(warehouse, CASES[name]))


def told(evidence, source):
    return [event.text for event in evidence.timeline.events if event.source == source]


def test_every_nbbo_in_the_window_is_priced_on_the_venue_s_clock(shown):
    evidence = shown("ahead")
    assert [row[1:] for row in cells(evidence, "NBBOs that the engine")] == [
        ("-1 min 5 s", "1.00 x 9.00", "none: too wide", ""),
        ("-1 ms", "1.05 x 1.20", "10 at 1.15", ""),
        ("-1 ms", "1.00 x 1.20", "10 at 1.10", "the NBBO at T"),
        ("+500 \N{MICRO SIGN}s", "1.10 x 1.20", "10 at 1.15", "gives the engine's result"),
    ]
    facts = {fact.label: (fact.value, fact.note) for fact in evidence.facts}
    assert facts["OPRA's clock"] == ("3 ms ahead", "set by clock_offset")
    assert facts["NBBO at T"] == ("1.00 x 1.20", "stamped 1 ms before T")
    assert evidence.headline.endswith("however, a quote stamped a moment later would clear it.")


@pytest.mark.parametrize(
    ("name", "says", "event"),
    [
        ("frozen", "the book without the last 2 order events before T", "Order B entered: sell 10 at 1.05"),
        ("flight", "the book with the first order event stamped at T", "Order C to buy cancelled (member)"),
    ],
)
def test_the_cut_that_fits_is_named_and_its_book_gives_the_engine_s_auction(shown, name, says, event):
    evidence = shown(name)
    assert f"{says} gives the engine's result: 10 contracts at 1.10." in evidence.steps[-1].text
    moments = evidence.replay.moments
    (step,) = (step for step, moment in enumerate(moments) if "engine's result" in moment.mark)
    assert (moments[step].text, moments[step].outcome) == (event, "10 at 1.10")
    assert moments[evidence.replay.at_t].outcome == "15 at 1.15"
    resting = {order.line.cells[2] for order in evidence.replay.orders if order.first <= step <= order.last}
    assert resting - {"E"} == {"A", "B", "F"}


def test_a_deviation_says_that_timing_was_tried(shown):
    assert shown("wrong").steps[-1].text == (
        "No NBBO in the window accounts for its result, with the book at any instant from 2 ms before T."
    )
    assert "A wide NBBO is no excuse" in shown("skipped").steps[-1].text


def test_each_leftover_is_shown_with_the_nbbos_that_it_is_held_to(shown):
    assert cells(shown("strand"), "Orders left stranded") == [("A", "A", "buy", "market", "7", "1.20")]
    assert [row[2] for row in cells(shown("strand"), "NBBOs that the leftovers")] == [
        "1.00 x 1.20",
        "1.00 x 1.25",
    ]
    assert cells(shown("dropped"), "Leftovers that the venue")[0][-2:] == ("09:30:05.010", "+10 ms")
    (orders,) = (part for part in shown("dropped").inputs if part.table.name == "orders")
    assert [row["reason"] for row in orders.rows] == [None, "system"]
    assert cells(shown("through"), "Leftovers filled") == [
        ("A", "A", "buy", "market", "2", "+5 ms", "4.00", "1.20")
    ]
    assert "Continuous trade: 2 bought at 4.00 through the NBBO (order A)" in told(shown("through"), "Fills")


def test_an_unbacked_print_is_set_against_the_fills(shown):
    assert cells(shown("ghost"), "Prints that no fill")[0][:5] == ("1.10", "9", "0", "9", "09:30:05.020")
    assert told(shown("ghost"), "OPRA prints") == [
        "9 at 1.10, marked opening, at a price with more printed than filled"
    ]


def test_a_reopening_shows_the_halt_its_lifting_and_who_waited(shown):
    never, late, halted = map(shown, ("never", "late", "halted"))
    assert (
        "halted at 10:00:00.000. The halt was lifted by 10:05:00.000: the venue's status"
        in never.steps[0].text
    )
    assert [row[:4] for row in cells(never, "Orders left waiting")] == [
        ("buy", "1.15", "10", "A"),
        ("sell", "1.05", "10", "B"),
    ]
    assert "ready at 10:05:00.000 and opened 55 min later" in late.steps[2].text
    assert told(late, "Status") == ["Halted", "Announced that the halt is lifted", "Announced open"]
    assert halted.headline.endswith("nothing shows that the halt was lifted.")
    assert checks(halted)["NEVER_OPENED"] == "Skipped Nothing shows that the halt was lifted."


def test_every_check_has_one_outcome_and_a_skipped_one_its_reason(shown):
    assert set(checks(shown("index")).values()) == {"Passed"}
    assert checks(shown("index")).keys() == {code.name for code in RULE.codes}
    assert "is an index" in shown("index").steps[0].text
    assert checks(shown("wrong"))["PRICE_DEVIATION"] == "Raised"
    blind = checks(shown("blind"))
    assert (blind["WIDE_OPEN"].endswith("The gap is no_quotes."), blind["EARLY_OPEN"]) == (True, "Passed")
    assert checks(shown("vague"))["LEFTOVER_CANCELLED"].startswith("Partly checked")


def test_checks_that_were_off_or_had_no_log_are_never_called_passed(tmp_path):
    case = stated(1, real_clocks=True, alone=True, settings="checks_off=PRICE_DEVIATION", **MISPRICED)
    evidence = evidence_of(publish_cases(tmp_path, [case]), case)
    assert evidence.headline.endswith("at 1.15, and no check that was made found a fault.")
    outcomes = checks(evidence)
    assert outcomes["PRICE_DEVIATION"] == "Skipped The setting checks_off names them."
    assert outcomes["LEFTOVER_STRANDED"] == "Skipped The venue's order log stops at the auction."
    assert outcomes["UNBACKED_PRINT"].startswith("Partly checked")


def test_a_pillar_verdict_cites_no_paragraph_and_marks_each_recalled_clause(tmp_path):
    pillar = {"date": date(2024, 6, 14), "settings": "rule_text=in_force", "notice": "09:00:00 09:01:00"}
    book = "A buy 10 1.15 shows2, B sell 10 1.05, C sell 5 1.05 imbalance_offset"
    cases = [
        stated(n, book=book, auction=f"A 10 {price}, B 10 {price}", **pillar)
        for n, price in ((1, 1.1), (2, 1.15))
    ]
    warehouse = publish_cases(tmp_path, cases)
    right, other = (evidence_of(warehouse, case) for case in cases)
    assert right.headline.endswith("as the clauses that we apply require.")
    assert "a clause of the rule which has not been confirmed" in other.headline
    assert [step.paragraph for step in right.steps if step.decided] == ["tie_break: unconfirmed"]
    assert [row[3:5] for row in cells(right, "Expected and actual")][::2] == [
        ("1.15", "10 (shows 2)"),
        ("offset 1.05", "5"),
    ]
    for evidence in (right, other):
        assert evidence.caveat == CAVEAT
        assert not next(term for term in evidence.parameters if term.name == "tie_break").confirmed
        said = repr((evidence.headline, evidence.steps, evidence.listings, evidence.timeline))
        assert not any(paragraph in said for paragraph in ("(b)", "(c)", "(d)"))


def test_a_run_of_release_1_is_explained_as_it_was_judged(tmp_path):
    with tarfile.open(Path(__file__).parents[1] / "compatibility" / "format-1.tar.xz") as packed:
        packed.extractall(tmp_path, filter="data")
    run = open_run(Warehouse(tmp_path / "warehouse"), date(2016, 8, 15))
    judged = matching(run, Wanted("opening"))
    documents = list(evidence_for_all(run, judged))
    for evidence, row in zip(documents, (one.row for one in judged), strict=True):
        assert not {"clock_offset", "book_lag"} & {setting.label for setting in evidence.settings}
        assert "OPRA's clock" not in {fact.label for fact in evidence.facts}
        assert not checks(evidence)["LEFTOVER_STRANDED"].startswith("Passed")
        assert row["expected_price"] is None or sum(step.decided for step in evidence.steps) == 1
    stale = next(
        evidence for evidence in documents if "a quote in force a moment earlier" in evidence.headline
    )
    assert "up to T" in listing(stale, "NBBOs that the engine").note
    # The columns that release 1.0.0 hashed, which an officer may already have handed over.
    hashed = {part.table.name: hashed_rows(part).columns for part in stale.inputs}
    assert hashed["listings"] == ("file", "line", "venue", "symbol", "sha256")
    assert hashed["orders"][-3:] == ("participant", "cross_id", "sha256")


def test_a_cross_s_quotes_are_shown_on_the_venue_s_clock(tmp_path):
    series, day = {"symbol": "XYZ160916C00050000"}, date(2016, 8, 15)
    cross = {
        "ts": "11:00:00",
        "venue": "ARCO",
        "cross_id": "1",
        "kind": "regular",
        "side": "buy",
        "price": "1.10",
    }
    rows = {
        "crosses": [series | cross | {"order_quantity": 5, "crossed_quantity": 5}],
        "opra_quotes": [series | {"ts": "11:00:00.002", "bid": "1.00", "ask": "1.20"}],
    }
    run = open_run(publish_rows(tmp_path, rows, day, JudgingSettings(clock_offset="3ms")), day)
    (evidence,) = evidence_for_all(run, matching(run, Wanted("cross")))
    assert ("NBBO at T", "stamped 1 ms before T") in [(fact.label, fact.note) for fact in evidence.facts]
    assert [event.source for event in evidence.timeline.events] == ["NBBO", "Floor"]
    assert len(evidence.inputs[-1].rows) == 1
