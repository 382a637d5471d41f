"""The evidence page and the pack, in real Chromium."""

import hashlib
import io
import json
import re
import sqlite3
import zipfile
from datetime import date

import httpx
import pytest
from markupsafe import escape

from firstprint.checks.registry import CODES
from firstprint.errors import WarehouseError
from firstprint.evidence import input_rows
from firstprint.review.reading import reading
from firstprint.warehouse.review_log import log_path
from firstprint.web import evidence_pack as packing
from tests.checks.opening.rule_cases import day_of
from tests.evidence.published import MISPRICED, file_hash, publish_cases, publish_rows, stated
from tests.review.staging import do
from tests.web.serving import TEAM, client_of, serving

CASE = "20160815-ARCO-PRICE_DEVIATION-CAB"
PAGE = "/openings/2016-08-15/ARCO/CAB301220C00050000/0"
HOSTILE = '"><img src=x onerror=alert(1)></title></svg><a href="//x">é  {{7*7}}'


def sha256(text):
    return hashlib.sha256(text.encode()).hexdigest()


def pack_of(warehouse, case_id):
    with reading(warehouse) as connection:
        return packing.read_pack(warehouse, connection, case_id)


def evidence_pack(warehouse, case_id):
    return packing.as_html(pack_of(warehouse, case_id))


@pytest.fixture(scope="module")
def warehouse(tmp_path_factory):
    """The first run conforms. In the second, every text that an archive can hold is hostile."""
    path = tmp_path_factory.mktemp("evidence")
    publish_cases(path, [stated("AB")])
    case = stated("AB", **MISPRICED | {"book": MISPRICED["book"] + ", T+1s fill C 1 1.20"}, notice="T T")
    rows = day_of([case, stated("AB", venue="AMXO")])
    for order in rows["orders"]:
        order.update(order_id=HOSTILE + order["order_id"], participant=HOSTILE, file=HOSTILE)
        order["contingency"] = order.get("contingency") and HOSTILE
    rows["notices"][0]["reason"] = HOSTILE
    warehouse = publish_rows(path, rows, case.day, case.settings)
    do(warehouse, "reviewer1", "comment", CASE, reason=HOSTILE)
    do(warehouse, "reviewer1", "close", CASE, disposition="violation")
    do(warehouse, "reviewer2", "close", CASE, disposition="violation")
    return warehouse


def test_the_page_the_pack_and_the_case_say_that_data_is_simulated_and_what_a_code_means(warehouse):
    with client_of(warehouse) as client:
        for path in (PAGE, f"/cases/{CASE}/pack", f"/cases/{CASE}"):
            assert "Simulated data." in client.get(path).text
        assert str(escape(CODES["PRICE_DEVIATION"].meaning)) in client.get(f"/cases/{CASE}").text


def test_the_page_draws_its_charts_in_both_themes_and_works_by_keyboard(page, warehouse):
    with serving(warehouse, **TEAM) as (home, _):
        page.goto(home + PAGE)
        page.locator(".timeline .chart[data-drawn]").wait_for()
        assert "the rule gives 10 contracts at 1.10" in page.locator(".headline").inner_text()
        assert "Nearest the midpoint" in page.locator(".decided").inner_text()
        demand = "getComputedStyle(document.querySelector('.pictures .js-line')).stroke"
        light = page.evaluate(demand)
        page.emulate_media(color_scheme="dark")
        page.wait_for_function(f"light => {demand} != light", arg=light)

        page.locator(".timeline .chart").scroll_into_view_if_needed()
        fills = page.locator(".timeline .point").all()
        rightmost = max((point.bounding_box() for point in fills), key=lambda box: box["x"])
        page.mouse.move(rightmost["x"] + 4, rightmost["y"] + 4)
        assert HOSTILE.split()[0] in page.locator(".hovertext").text_content()

        page.locator("summary", has_text="orders").press("Enter")
        assert HOSTILE in page.locator("details[open]").inner_text()
        assert page.locator("main img, main a[*|href='//x']").count() == 0
        assert page.get_by_role("link", name="Open the case").get_attribute("href") == f"/cases/{CASE}"


def test_the_pack_opens_offline_and_its_hashes_can_be_checked_by_hand(page, warehouse, tmp_path):
    saved = tmp_path / "pack.html"
    saved.write_text(evidence_pack(warehouse, CASE), encoding="utf-8")
    page.context.set_offline(True)
    page.goto(saved.as_uri())

    assert page.locator("script, link, img, [src], a:not([href^='#'])").count() == 0
    assert page.locator("article .pictures svg polyline").first.bounding_box()["width"] > 200
    assert HOSTILE in page.locator("#history").inner_text()
    assert file_hash(HOSTILE) in page.locator("#runs").inner_text()
    rows = page.locator(".rows tbody").evaluate_all(
        "rows => rows.map(row => [...row.querySelectorAll('td')].map(cell => cell.textContent))"
    )
    assert [HOSTILE, "2", "2016-08-15 09:00:00.000", "ARCO"] in [row[:4] for row in rows]
    for *shown, digest in rows:
        assert sha256(json.dumps(shown, ensure_ascii=False, separators=(",", ":"))) == digest
    texts, hashes = (page.locator(name).all_text_contents() for name in (".hashed", ".entry-hash"))
    assert (len(hashes), [sha256(text) for text in texts]) == (3, hashes)
    assert "approving reviewer1's proposal" in page.locator("#history").inner_text()


def test_links_are_stable_and_a_wrong_one_is_explained(warehouse):
    first, latest = (run.run_id for run in warehouse.runs())
    with client_of(warehouse) as client:
        now, then = client.get(PAGE).text, client.get(PAGE, params={"run": first}).text
        assert f'href="{PAGE}?run={latest}"' in now
        assert PAGE.replace("ARCO", "AMXO") in now
        assert ("superseded" in now, "superseded" in then, "none was due" in then) == (False, True, True)
        for wrong, says in {
            PAGE.replace("50000", "55000"): "Near it: CAB301220C00050000",
            PAGE.replace("08-15", "08-16"): "No run of 2016-08-16",
            PAGE.replace("ARCO", "NONE"): "It has: ",
            "/crosses/2016-08-15?id=1": "Nothing with the id 1",
            "/cases/none/pack": "There is no case none.",
        }.items():
            answer = client.get(wrong)
            assert answer.status_code == 404
            assert says in answer.text
        pack = client.get(f"/cases/{CASE}/pack")
        assert pack.headers["content-disposition"] == f'attachment; filename="{CASE}.html"'


def test_a_withdrawn_case_keeps_its_evidence_and_an_altered_log_is_flagged(tmp_path):
    warehouse = publish_cases(tmp_path, [stated("AB", **MISPRICED)])
    do(warehouse, "reviewer1", "comment", CASE)
    publish_cases(tmp_path, [stated("AB")])
    pack = evidence_pack(warehouse, CASE)
    for part in ("A re-run withdrew this case.", "Actual 10 at 1.15", "The whole log verified"):
        assert part in pack

    with sqlite3.connect(log_path(warehouse.path)) as db:
        db.executescript("DROP TRIGGER no_update; UPDATE log SET reason = 'Other.'")
    pack = evidence_pack(warehouse, CASE)
    assert ("The review log does not verify." in pack, "The whole log verified" in pack) == (True, False)


def fails_on_the_second_file(*_):
    yield "first.html", b"Whole."
    raise WarehouseError("A stored file cannot be read.")


def test_a_large_case_is_abridged_in_one_file_and_whole_in_the_complete_pack(tmp_path, monkeypatch):
    monkeypatch.setattr(packing, "SHOWN_IN_FULL", 1)
    monkeypatch.setattr(input_rows, "_ROWS_SHOWN", 2)
    cases = [stated("AB", **MISPRICED) for _ in range(3)]
    for strike, case in enumerate(cases, start=1):
        case.symbol = f"CAB301220C{strike:05d}000"
    with client_of(publish_cases(tmp_path, cases)) as client:
        pack, complete = (client.get(f"/cases/{CASE}/{name}") for name in ("pack", "pack.zip"))
        monkeypatch.setattr(packing, "_case_files", fails_on_the_second_file)
        with pytest.raises(httpx.RemoteProtocolError):
            client.get(f"/cases/{CASE}/pack.zip")
    assert len(set(re.findall(r"20160815-ARCO-CAB\w+-0-PRICE_DEVIATION", pack.text))) == 3
    assert pack.text.count("<article") == 1
    assert "All 3 exceptions are listed, and 1 have their evidence" in pack.text
    assert "Showing 2 of 6 rows" in pack.text

    archive = zipfile.ZipFile(io.BytesIO(complete.content))
    files = {name.removeprefix(f"{CASE}/"): archive.read(name).decode() for name in archive.namelist()}
    sums = dict(line.split()[::-1] for line in files.pop("SHA256SUMS").splitlines())
    assert sums == {name: sha256(text) for name, text in files.items()}
    index = files.pop("index.html")
    assert re.findall(r'href="(evidence/[^"]+)"', index) == list(files)
    assert "Abridged" not in index
    for case, text in zip(cases, files.values(), strict=True):
        assert f"20160815-ARCO-{case.symbol}-0-PRICE_DEVIATION" in text
        assert text.partition("<h4>orders</h4>")[2].partition("</table>")[0].count('class="hash"') == 6
        assert file_hash("orders.csv") in text


def test_the_page_steps_through_the_book_and_leads_to_any_instant(page, tmp_path):
    pillar = {"date": date(2024, 6, 14), "settings": "rule_text=in_force", "real_clocks": True}
    case = stated(
        "AB",
        book="A buy 10 1.15, B sell 10 1.05, T-1ms C buy 5 1.20",
        auction="A 10 1.10, B 10 1.10",
        **pillar,
    )
    with serving(publish_cases(tmp_path, [case]), **TEAM) as (home, _):
        page.goto(home + PAGE.replace("2016-08-15", "2024-06-14"))
        assert "We do not hold the text" in page.locator("main").inner_text()

        def now():
            orders = page.locator(".replay .sides tbody tr:visible td:nth-child(3)").all_inner_texts()
            return orders, page.locator(".replay .now p:visible strong").inner_text()

        assert now() == (["C", "A", "B"], "Auction then: 10 at 1.15.")
        page.get_by_role("button", name="Earlier").click()
        assert now() == (["A", "B"], "Auction then: 10 at 1.10.")
        assert "gives the engine's result" in page.locator(".replay .now").inner_text()
        page.get_by_role("slider").press("End")
        assert now() == (["C"], "Auction then: none.")

        page.get_by_role("link", name="The book at any instant").click()
        page.get_by_text("3 orders were resting").wait_for()
        page.get_by_label("Before").fill("09:00:00.5")
        page.get_by_role("button", name="Show the book").click()
        page.get_by_text("1 order was resting").wait_for()


def test_the_book_s_page_keeps_text_as_text_and_explains_a_mistake(warehouse):
    asked = {"symbol": "cab 12/20/30 50 call", "date": "2016-08-15", "at": "09:30:05"}
    with client_of(warehouse) as client:
        book = client.get("/book", params=asked).text
        assert ("4 orders were resting" in book, "onerror=alert" in book, "<img src=x" in book) == (
            True,
            True,
            False,
        )
        for wrong, (status, says) in {
            "at": (400, "is not a time"),
            "symbol": (400, "is not a series"),
            "venue": (404, "It has: "),
        }.items():
            answer = client.get("/book", params=asked | {wrong: HOSTILE})
            assert (answer.status_code, says in answer.text, "<img src=x" in answer.text) == (
                status,
                True,
                False,
            )
