import html
import re
from datetime import date

import pytest

from firstprint.checks.opening.tables import READINGS
from firstprint.checks.opening.texts.pillar import CAVEAT, NOT_HELD
from firstprint.checks.registry import DAY_TABLES, RESULT_TABLES
from firstprint.market.feeds import FEEDS
from firstprint.market.records import FINDINGS, INPUT_FILES, REJECTED_ROWS
from firstprint.review.nights import VERDICT_TABLES
from firstprint.warehouse.safe_query import Limits
from firstprint.warehouse.saved_queries import saved_queries
from firstprint.warehouse.store import Provenance, Warehouse
from firstprint.web import caveats, search, sql, verdicts
from tests.review.staging import DAY, HIGH, MEDIUM, SYMBOL, case, do, exception, late, opening, publish
from tests.web.serving import HEADER, client_of, form_token

MARKUP = '<img src=x onerror="1">'
NEXT_DAY = date(2016, 8, 16)


@pytest.fixture(autouse=True)
def morning_after(monkeypatch):
    monkeypatch.setattr(caveats, "today", lambda: NEXT_DAY)


def words(response, status=200):
    assert response.status_code == status, response.text
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", response.text)).split())


def fail(warehouse, day, status):
    with warehouse.stage(day, Provenance()) as staged:
        warehouse.record_failure(staged, "The cause.", status)


def warning(**fields):
    return {
        "suite": "orders",
        "expectation": "e",
        "severity": "warning",
        "passed": False,
        "message": "Few.",
    } | fields


def test_a_night_is_called_clean_and_complete_only_when_it_is_both(tmp_path):
    rejected = (INPUT_FILES, [{"feed": "orders", "name": "o.csv", "rows_read": 9, "rows_rejected": 1}])
    vanished = warning(expectation="day.nothing_has_vanished", message="No crosses.")
    unverifiable = opening(verdict="unverifiable", gaps="no_quotes no_tape")
    with client_of(publish(tmp_path, openings=[opening()])) as client:
        assert re.search("Clean None of the 1 judged.* Complete No data was missing", words(client.get("/")))
        for night, said in [
            ({"openings": []}, "Incomplete The archive held nothing"),
            ({"openings": [unverifiable]}, "Incomplete 1 of the 1 judged could not be verified"),
            ({"openings": [opening()], "tables": [rejected]}, "Incomplete 1 input row could not be read"),
            ({"openings": [opening()], "tables": [(FINDINGS, [warning()])]}, "Check the data"),
            ({"openings": [opening()], "tables": [(FINDINGS, [vanished])]}, "Incomplete No crosses."),
            ({"exceptions": [exception()]}, "Not clean 1 unexplained exception in 1 case"),
            ({"exceptions": [exception(), late() | {"explained_by": "notice"}]}, "In 1 other case , every"),
        ]:
            publish(tmp_path, **night)
            page = words(client.get("/"))
            assert (said in page, "Clean" in page) == (True, False)


def test_failed_missing_and_unrun_nights_never_look_quiet(tmp_path, monkeypatch):
    warehouse = publish(tmp_path, openings=[opening(venue="AMXO")], day=date(2016, 8, 11))
    publish(tmp_path, openings=[opening()])
    with client_of(warehouse) as client:
        assert "No openings on AMXO" in words(client.get("/"))
        assert "Missing nights See all 2016-08-12 1 night Not run" in words(client.get("/"))
        assert "No run has been tried" in words(client.get("/?date=2016-08-12"))
        monkeypatch.setattr(caveats, "today", lambda: date(2016, 8, 18))
        assert "not last night. No run has judged the 2 trading days since" in words(client.get("/"))
        fail(warehouse, DAY, "failed")
        assert "published nothing, so these results may be out of date" in words(client.get("/"))
        fail(warehouse, NEXT_DAY, "missing")
        assert "Not judged The archive did not arrive. The cause." in words(client.get("/"))


def test_pages_say_when_data_is_simulated_the_text_superseded_or_another_reading_fits(tmp_path):
    reading = {"venue": "ARCO", "setting": "tie_scope", "other_value": "all", "differing": 9}
    tables = [(READINGS, [reading | {"match_current": 1, "match_other": 8}])]
    openings = [opening(verdict="deviates", rule_version="6.64, superseded by 6.64P-O")]
    with client_of(publish(tmp_path / "w", [exception()], DAY, openings, tables, simulated=True)) as client:
        for path in ("/", "/openings", f"/cases/{HIGH}"):
            assert re.search("Simulated data.*had been superseded", words(client.get(path)))
        assert re.search("another reading.*see tie_scope on ARCO.*Set tie_scope=all", words(client.get("/")))


def test_notes_are_no_warnings_one_opening_picks_no_reading_and_every_page_names_the_checks_off(tmp_path):
    note = warning(suite="rule", severity="note", passed=True, message="Leftovers were skipped.")
    reading = {"venue": "ARCO", "setting": "tie_scope", "differing": 1, "match_current": 0, "match_other": 1}
    clock = {"venue": "ARCO", "offset_ms": -1_500_000, "source": "measured", "openings": 90, "classes": 7}
    tables = [(FINDINGS, [note]), (READINGS, [reading]), (DAY_TABLES["clocks"], [clock])]
    settings = {"checks_off": ["LATE_OPEN"], "rule_text": "in_force"}
    warehouse = publish(
        tmp_path, [exception()], DAY, [opening(rule_version=NOT_HELD)], tables, settings=settings
    )
    with client_of(warehouse) as client:
        assert re.search(
            "Complete.*gave no warning.*Note. Leftovers were.*ARCO -1.5 ms Measured.*Cannot tell",
            words(client.get("/")),
        )
        for path in ("/", "/cases", f"/cases/{HIGH}", "/openings", "/incidents", "/runs", "/sql"):
            assert re.search("switched off.*checks_off.*LATE_OPEN", words(client.get(path))), path
            assert words(client.get(path)).count(CAVEAT) == 1, path


def test_repeated_filters_add_up_in_the_list_its_form_and_its_links(tmp_path):
    explained = exception("DEF160819C00100000", severity="low", explained_by="notice")
    with client_of(publish(tmp_path, [exception(), late(), explained])) as client:
        page = client.get("/cases?class=ABC&class=XYZ&class=DEF")
        assert "Queue 2 cases" in words(page)
        assert re.findall(r'name="class" value="(\w+)"', page.text) == ["ABC", "XYZ", "DEF"]
        assert "/export/cases.csv?class=ABC&amp;class=XYZ&amp;class=DEF&amp;state=active" in page.text
        assert re.search("Queue 1 case.*DEF Price", words(client.get("/cases?state=explained")))


def test_search_finds_participants_comments_and_order_ids_and_says_where_it_stopped(tmp_path, monkeypatch):
    orders = (FEEDS["orders"].loaded, [{"venue": "ARCO", "symbol": SYMBOL, "order_id": "007"}])
    files = (INPUT_FILES, [{"feed": "orders", "rows_kept": 1}])
    publish(tmp_path, [exception(), late()], tables=[orders, files])
    warehouse = publish(tmp_path, day=NEXT_DAY, tables=[files])
    do(warehouse, "reviewer1", "comment", HIGH, MEDIUM, reason="Asked 100% of Operations.")
    with client_of(warehouse) as client:
        for text, said in [
            ("firm", "FIRM1 1 case"),
            ("0% of oper", f"{HIGH} and 1 more case"),
            ("007", HIGH),
        ]:
            assert said in words(client.get("/search", params={"q": text}))
        monkeypatch.setattr(search, "_ORDER_ROWS_AT_ONCE", 1)
        assert re.search("only after 2016-08-15.*No participant", words(client.get("/search?q=007")))
        assert HIGH in words(client.get("/search?q=007&to=2016-08-15"))


def test_an_attachment_is_limited_and_only_ever_saved_and_an_assignee_is_a_reviewer(tmp_path):
    with client_of(publish(tmp_path, [exception()]), max_attachment_mb=1) as client:
        form = {"form_token": form_token(client), "target": HIGH}

        def upload(content, user="reviewer1", **changes):
            files = {"file": ("../é;\u202e.svg", content, "image/svg+xml")}
            return client.post("/attachments", data=form | changes, files=files, headers={HEADER: user})

        assert "larger than 1 MB" in words(upload(b"x" * 1_000_001), 400)
        assert "larger than 1 MB" in words(upload(b"x" * 1_100_001), 413)
        assert [upload(b"x", "viewer1").status_code, upload(b"x", form_token="").status_code] == [403, 403]
        assert "attached é;_.svg (6 bytes" in words(upload(b"<svg/>"))
        saved = client.get("/attachments/1", headers={HEADER: "viewer1"})
        assert (saved.content, saved.headers["content-type"]) == (b"<svg/>", "application/octet-stream")
        assert saved.headers["content-disposition"].startswith('attachment; filename="___.svg"; ')
        assigning = form | {"action": "assign", "assignee": "reveiwer2", "case": f":{HIGH}"}
        assert "Did you mean reviewer2?" in words(client.post("/reviews", data=assigning), 400)


def test_an_unreadable_venue_is_called_so(tmp_path):
    cross = {"cross_id": "X1", "symbol": "ABC160819C00100000", "verdict": "unverifiable"}
    with client_of(publish(tmp_path, tables=[(VERDICT_TABLES["crosses"], [cross])])) as client:
        assert "Unreadable venue crosses" in words(client.get("/"))
        assert "venue=None" not in client.get("/").text
        assert "ABC160819C00100000 \N{EN DASH} 2016-08-15 Unverifiable" in words(client.get("/crosses"))


def test_a_withdrawn_exception_links_to_the_run_that_raised_it(tmp_path):
    (first,) = publish(tmp_path, [exception()]).runs()
    with client_of(publish(tmp_path)) as client:
        assert "This is a re-run. It withdrew 1 case" in words(client.get("/"))
        assert f"replaced run {first.run_id}" in words(client.get(f"/cases/{HIGH}"))
        assert f'/0?run={first.run_id}"' in client.get(f"/cases/{HIGH}").text
        found = client.get("/search", params={"symbol": exception()["exception_id"]}, follow_redirects=False)
        assert found.headers["location"] == f"/openings/2016-08-15/ARCO/{SYMBOL}/0?run={first.run_id}"


def test_a_warehouse_with_no_run_or_only_a_failed_one_has_every_page(tmp_path):
    warehouse = Warehouse(tmp_path)
    with warehouse.stage(DAY, Provenance()):
        pass
    with client_of(warehouse) as client:
        empty = {
            "/": "No night has been",
            "/cases": "No case needs",
            "/openings": "No opening",
            "/runs": "No run yet",
        }
        for path, said in empty.items():
            assert said in words(client.get(path))
        fail(warehouse, DAY, "failed")
        for path in ("/", "/runs", f"/runs/{warehouse.runs()[0].run_id}"):
            assert "The cause." in words(client.get(path))


def test_a_lost_file_is_named_and_is_not_a_quiet_night(tmp_path):
    warehouse = publish(tmp_path, [exception()])
    warehouse.folder(warehouse.latest(DAY)).parts("exceptions")[0].unlink()
    with client_of(warehouse) as client:
        assert re.search("exceptions.*leave out what cannot be read.*Cannot be read", words(client.get("/")))
        assert "leave out what cannot be read" in words(client.get("/cases"))
        assert "its day is damaged" in words(client.get(f"/cases/{HIGH}"), 404)


def test_a_search_too_long_for_one_page_says_where_it_stopped_and_goes_on(tmp_path, monkeypatch):
    monkeypatch.setattr(verdicts, "_SEARCHED_ROWS", 1)
    publish(tmp_path, openings=[opening()], day=date(2016, 8, 12))
    publish(tmp_path, openings=[opening("XYZ160819P00020000")])
    with client_of(
        publish(tmp_path, openings=[opening("XYZ160826P00020000")], day=date(2016, 8, 22))
    ) as client:
        first = client.get("/search", params={"symbol": SYMBOL})
        assert "searched only after 2016-08-12" in words(first)
        assert "Conforms" not in words(first)
        onward = html.unescape(re.search(r'href="([^"]+)">Search earlier', first.text)[1])
        assert f"{SYMBOL} ARCO 2016-08-12 Conforms" in words(client.get(onward))


def test_stale_pages_close_nothing_and_keep_what_was_written(tmp_path):
    warehouse = publish(tmp_path, [late()])
    with client_of(warehouse) as client:
        shown = dict(re.findall(r'name="(case|all_matching)" value="([^"]+)"', client.get("/cases").text))
        form = {
            "form_token": form_token(client),
            "action": "close",
            "disposition": "violation",
            "reason": "Mine.",
        }
        publish(tmp_path, [late(), exception()])
        assert "have changed" in words(client.post("/reviews", data=form | shown), 409)
        publish(tmp_path, [late(message="Later.")])
        assert "What you wrote Mine." in words(
            client.post("/reviews", data=form | {"case": shown["case"]}), 409
        )
        assert "give a reason" in words(client.post("/reviews", data=form | {"reason": ""}), 400)
    assert case(warehouse, MEDIUM)["state"] == "open"


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    odd = exception(symbol=f"A/B?#{MARKUP}", root=f"A/B?#{MARKUP}", message=MARKUP, participants=[MARKUP])
    tables = [
        (FINDINGS, [warning(message=MARKUP, samples=[MARKUP]), warning(passed=True)]),
        (INPUT_FILES, [{"name": MARKUP}]),
        (RESULT_TABLES["crosses"], [opening("X160819P00020000", cross_id="a&b")]),
        (
            RESULT_TABLES["peg_fills"],
            [{"venue": "ARCX", "symbol": "A/B", "fill_id": "1", "quantity": 10**9, "verdict": "conforms"}],
        ),
        (REJECTED_ROWS, [{"file": MARKUP, "line": 2, "text": MARKUP, "reason": MARKUP}]),
    ]
    openings = [opening(opened_at=exception()["occurred_at"], nbbo_bid=1_050_000)]
    with client_of(publish(tmp_path_factory.mktemp("pages"), [odd], DAY, openings, tables)) as client:
        yield client


def test_archive_text_stays_text_and_an_odd_case_id_still_has_a_page(client):
    case_page = html.unescape(re.search(r'href="(/cases/[^"]+)"', client.get("/cases").text)[1])
    run_page = re.search(r'href="(/runs/[^"]+)"', client.get("/runs").text)[1]
    for path in ("/", "/cases", case_page, run_page, f"/cases?participant={MARKUP}", "/sql?query=FROM cases"):
        page = client.get(path)
        assert MARKUP in words(page)
        assert MARKUP not in page.text


def test_search_finds_a_conforming_opening_in_any_spelling(client):
    found = client.get("/search", params={"symbol": "abc aug 19 2016 100 call"})
    assert f"{SYMBOL} ARCO 2016-08-15 Conforms 09:30:00.123456789 1.05" in words(found)
    assert f'href="/openings/2016-08-15/ARCO/{SYMBOL}/0"' in found.text


def test_crosses_and_pegged_fills_are_listed_with_links_to_their_evidence(client):
    assert 'href="/crosses/2016-08-15?id=a%26b"' in client.get("/crosses").text
    assert 'href="/pegs/2016-08-15/A%2FB?id=1"' in client.get("/pegs").text
    assert " 1,000 " in words(client.get("/pegs"))


@pytest.mark.parametrize(
    ("path", "status", "said"),
    [
        ("/nowhere", 404, "no page at this address"),
        ("/cases/nonsense", 404, "no case nonsense"),
        ("/incidents/INC-9", 404, "no incident INC-9"),
        ("/cases?incident=INC-9", 404, "no incident INC-9"),
        ("/attachments/1", 404, "attached no file"),
        ("/runs/nonsense", 404, "no run nonsense"),
        ("/?date=0001-01-01", 404, "No run has judged"),
        ("/sql?saved=nonsense", 404, "no saved query"),
        ("/?date=yesterday", 400, "value of date is wrong"),
        ("/cases?page=x", 400, "value of page is wrong"),
        ("/cases?sort=1;--", 400, "cannot be sorted"),
        ("/export/orders.csv", 400, "cannot be exported"),
        ("/export/cases.exe", 400, "is not a format"),
        ("/sql?query=DELETE FROM cases", 400, "Only a SELECT"),
        ("/sql?query=SELEC 1", 400, "syntax error"),
        ("/openings?date=2016-08-12", 200, "No results for 2016-08-12"),
        ("/cases?symbol=%00%ff&page=-1", 200, "No case matches"),
    ],
)
def test_a_wrong_address_gets_a_page_that_says_why(client, path, status, said):
    assert said in words(client.get(path), status)


def test_the_sql_page_runs_saved_queries_and_lists_the_views(client):
    saved = next(iter(saved_queries()))
    page = words(client.get("/sql", params={"saved": saved}))
    assert "Download CSV" in page
    assert "needs_another_look" in page
    assert "The first 500 rows" in words(client.get("/sql?query=FROM range(501)"))


def test_a_link_on_another_site_does_not_start_a_query(client):
    for path in ("/sql?query=SELECT 40 * 1000", "/sql?query=SELECT 40 * 1000&saved=latest_night"):
        assert "40000" not in words(client.get(path, headers={"Sec-Fetch-Site": "cross-site"}))
    assert client.get("/sql.csv?query=SELECT 1", headers={"Sec-Fetch-Site": "cross-site"}).status_code == 403


def test_a_query_downloads_whole_and_defused_or_not_at_all(client, monkeypatch):
    answer = client.get("/sql.csv", params={"query": """SELECT '=1' AS "@a", -1.5 AS b, NULL AS c"""})
    assert answer.text == "'@a,b,c\r\n'=1,-1.50,\r\n"
    monkeypatch.setattr(sql, "DOWNLOADED", Limits(rows=2))
    assert "more than 2 rows" in words(client.get("/sql.csv?query=FROM range(3)"), 400)
