"""The report and the harm page, from the command line and in real Chromium."""

import csv
import io
import re
from datetime import date

import openpyxl
import pytest
from playwright.sync_api import expect
from typer.testing import CliRunner

from firstprint.checks.dollars import HARM
from firstprint.checks.opening.texts.pillar import CAVEAT
from firstprint.cli import app
from firstprint.errors import UsageError
from firstprint.market.prices import DOLLAR
from firstprint.warehouse.store import Provenance
from tests.review.staging import HIGH, MEDIUM, SYMBOL, do, exception, late, opening, publish
from tests.web.serving import PATIENCE_MS, TEAM, serving

expect.set_options(timeout=PATIENCE_MS)
ODD = "=<b>FIRM</b>&1"
RETIRED, SECOND = date(2016, 8, 12), date(2016, 8, 17)
WEEK = ("--date", "2016-08-12", "--to", "2016-08-18")


def command(warehouse, *words):
    return CliRunner().invoke(
        app, [*map(str, words), "--warehouse", str(warehouse.path)], catch_exceptions=False
    )


def mispriced(day, lost, loser, gainer):
    """One trade with two codes, and what its orders lost and gained."""
    first = exception(day=day, harm_dollars=lost * DOLLAR, premium_dollars=31_000 * DOLLAR)
    second = exception(code="OUTSIDE_NBBO", day=day, harm_dollars=None, counted_in=first["case_id"])
    about = {name: first[name] for name in first.keys() & HARM.schema.keys()} | {"capacity": "customer"}
    orders = [
        about | {"participant": loser, "side": "buy", "gain_dollars": 0, "loss_dollars": lost * DOLLAR},
        about | {"participant": gainer, "side": "sell", "gain_dollars": lost * DOLLAR, "loss_dollars": 0},
    ]
    return {"exceptions": [first, second], "tables": [(HARM, orders)], "day": day}


@pytest.fixture(scope="module")
def warehouse(tmp_path_factory):
    """Friday is retired, Monday judged twice, Tuesday failed, Wednesday under Pillar, Thursday not run."""
    path = tmp_path_factory.mktemp("report")
    store = publish(path, [late(day=RETIRED)], RETIRED)
    do(
        store,
        "reviewer1",
        "close",
        "20160812-ARCO-LATE_OPEN-XYZ",
        disposition="data_error",
        reason="Long ago.",
    )
    monday = mispriced(date(2016, 8, 15), 200, ODD, "BD2")
    publish(path, **monday | {"exceptions": [*monday["exceptions"], late()]}, settings={"open_grace": "30s"})
    publish(path, **monday, settings={"open_grace": "5min"}, run_by="operator2", reason="Slow <i>vendor</i>")
    with store.stage(date(2016, 8, 16), Provenance()) as staged:
        store.record_failure(staged, "orders.csv is cut short.")
    pillar = [opening(verdict="deviates", rule_version="6.64P-O, text not held")]
    changed = {"open_grace": "30s", "checks_off": ["LATE_OPEN"]}
    publish(path, **mispriced(SECOND, 50, "BD2", ODD), openings=pillar, settings=changed, run_by="operator3")
    do(store, "reviewer1", "close", HIGH, disposition="violation", reason="Wrong tie-break.")
    do(store, "reviewer2", "close", HIGH, disposition="violation", reason="ok")
    command(
        store, "incident", "open", "--title", "Tie-break", "--code", "PRICE_DEVIATION", "--ticket", "OPS-1"
    )
    command(store, "retire", "--date", RETIRED, "--reason", "Past retention.", "--yes")
    return store


@pytest.fixture(scope="module")
def home(warehouse):
    with serving(warehouse, **TEAM) as (address, _):
        yield address


def table(book, name):
    headings, *rows = book[name].values
    return [dict(zip(headings, row, strict=True)) for row in rows]


def test_the_workbook_accounts_for_every_day_dollar_decision_and_change(warehouse, tmp_path):
    result = command(warehouse, "report", *WEEK, "--out", tmp_path / "week.xlsx")
    assert "2 trading days were not judged" in result.stderr
    book = openpyxl.load_workbook(tmp_path / "week.xlsx")
    assert not [cell for sheet in book for row in sheet for cell in row if cell.data_type == "f"]
    summary = dict(book["Summary"].values)
    figures = (
        "Trading days judged",
        "Deviations",
        "Price harm",
        "Premium affected",
        "Cases that need action",
    )
    assert [summary[name] for name in figures] == ["2 of 5", 2, 250, 62_000, 4]

    def columns(sheet, *names):
        return [tuple(row[name] for name in names) for row in table(book, sheet)]

    retired, *absent = columns("Days without results", "Days", "Why", "Detail")
    assert retired[2].endswith(": Past retention.")
    assert [(day, why, detail or "") for day, why, detail in absent] == [
        ("2016-08-16", "The run failed", "orders.csv is cut short."),
        ("2016-08-18", "No run was made", ""),
    ]
    assert columns("Checks switched off", "Check", "Days") == [("Late open", 1)]
    assert columns("Settings not at their default", "Setting", "Value") == [("open_grace", "5min")]
    assert columns("Harm by participant", "Participant", "Gains", "Losses", "Losses confirmed") == [
        (ODD, 50, 200, 200),
        ("BD2", 200, 50, 0),
    ]
    assert columns("Incidents", "Incident", "Cases", "Waiting", "Price harm") == [
        ("INC-1: Tie-break", 2, 1, 250)
    ]
    assert columns("Decisions taken", "Finding", "Decided by", "Reason") == [
        ("Violation", "reviewer1\napproved by reviewer2", "Wrong tie-break.")
    ]
    assert columns("Cases that need action, by age", "Severity", "Up to 7 days") == [
        ("High", 3),
        ("Medium", 1),
    ]
    ((who, what),) = columns("Changes from day to day", "Run by", "What changed")
    assert (who.split()[0], what) == ("operator3", 'checks_off: none -> ["LATE_OPEN"]')
    ((who, *rest),) = columns("Days judged again", "Run by", "What changed", "Cases withdrawn or lowered")
    assert (who.split()[0], *rest) == ("operator2", "open_grace: 30s -> 5min", 1)


def test_an_officer_opens_prints_and_saves_the_report(page, home, tmp_path):
    page.goto(f"{home}/cases")
    page.get_by_role("link", name="Report", exact=True).click()
    page.get_by_label("First day").fill("2016-08-12")
    with page.expect_download() as download:
        page.get_by_role("button", name="Save as HTML").click()
    download.value.save_as(tmp_path / "saved.html")
    page.get_by_role("button", name="Open the report").click()
    expect(page.locator("header")).to_contain_text("12 August 2016 to 17 August 2016 Prepared by reviewer1")

    page.goto((tmp_path / "saved.html").as_uri())
    expect(page.locator(".figures")).to_contain_text("Price harm$250.00Premium affected$62,000.00")
    for limit in (
        "1 trading day was not judged",
        "Late open (1 day)",
        f"1 verdict rests on the Pillar rules. {CAVEAT}",
    ):
        expect(page.locator(".limits")).to_contain_text(limit)
    expect(page.get_by_role("cell", name=ODD)).to_be_visible()
    expect(page.get_by_role("cell", name="Slow <i>vendor</i>")).to_be_visible()
    assert page.locator("svg rect.high").count() == page.locator("svg rect.absent").count() == 2
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 672, "height": 900})  # A4, within the margins
    assert page.evaluate("document.documentElement.scrollWidth") == 672


def test_the_harm_page_keeps_gains_apart_from_losses_down_to_the_order(page, home):
    page.goto(f"{home}/harm")
    expect(page.locator(".tiles")).to_contain_text("Losses$250.00")
    expect(page.locator("#unjudged")).to_contain_text("2016-08-16 (the run failed)")
    page.get_by_role("link", name=ODD).click()
    expect(page.locator("#orders tbody tr")).to_have_text(
        [re.compile(r"Violation.*\$200", re.S), re.compile(r"Undecided.*\$50", re.S)]
    )
    page.get_by_text("Export", exact=True).click()
    with page.expect_download() as download:
        page.get_by_label("Harm as CSV").click()
    assert download.value.suggested_filename == "firstprint-harm-days-missing.csv"
    (row,) = csv.DictReader(download.value.path().read_text().splitlines())
    assert (row["participant"], float(row["gain_dollars"]), float(row["loss_dollars"])) == (
        f"'{ODD}",
        50,
        200,
    )
    assert (
        page.get_by_role("link", name=SYMBOL)
        .first.get_attribute("href")
        .startswith("/openings/2016-08-15/ARCO/")
    )


def test_the_harm_page_of_a_case_or_incident_takes_its_days(page, home):
    for query, lost in ((f"case={HIGH}", "$200.00"), ("incident=inc-1", "$250.00")):
        page.goto(f"{home}/harm?{query}")
        expect(page.locator(".tiles")).to_contain_text(f"Losses{lost}")
        expect(page.get_by_label("First day")).to_have_value("2016-08-15")


def exported(warehouse, *words):
    return list(csv.DictReader(io.StringIO(command(warehouse, "export", *words).stdout)))


def test_harm_follows_a_trade_to_the_case_that_counts_it(warehouse):
    rows = exported(
        warehouse, "harm_by_order", "--code", "OUTSIDE_NBBO", "--date", SECOND, "--participant", "bd2"
    )
    assert [(row["code"], float(row["loss_dollars"])) for row in rows] == [("PRICE_DEVIATION", 50)]


def test_repeated_cases_add_up_and_a_retired_days_reviews_remain(warehouse):
    assert {row["case_id"] for row in exported(warehouse, "cases", "--case", HIGH, "--case", MEDIUM)} == {
        HIGH,
        MEDIUM,
    }
    for narrowed in (("--date", RETIRED, "--class", "XYZ"), ("--case", "20160812-ARCO-LATE_OPEN-XYZ")):
        assert "Long ago." in [row["reason"] for row in exported(warehouse, "reviews", *narrowed)]
    assert not exported(warehouse, "reviews", "--date", RETIRED, "--class", "ABC")


def test_a_period_with_no_results_is_not_called_clean(warehouse, tmp_path):
    command(
        warehouse, "report", "--date", "2016-07-01", "--to", "2016-07-05", "--out", tmp_path / "july.html"
    )
    text = (tmp_path / "july.html").read_text()
    assert "0 of 2" in text
    assert "this is not a clean report" in text


@pytest.mark.parametrize(
    ("words", "problem"),
    [
        (("--date", "2016-08-15", "--out", "week.pdf"), "must end in .html or .xlsx"),
        (("--date", "2016-08-15", "--to", "2016-08-12", "--out", "week.html"), "run backwards"),
        (("--date", "2016-08-13", "--out", "week.html"), "no finished trading day"),
    ],
)
def test_a_report_that_cannot_be_made_leaves_no_file(warehouse, tmp_path, monkeypatch, words, problem):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(UsageError, match=problem):
        command(warehouse, "report", *words)
    assert not list(tmp_path.iterdir())
