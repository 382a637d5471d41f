"""The review path in real Chromium."""

import csv
from datetime import date

from playwright.sync_api import expect

from firstprint.review.people import system_user
from firstprint.warehouse.review_log import verify_chain
from tests.review.staging import HIGH, case, do, exception, late, publish
from tests.web.serving import HEADER, PATIENCE_MS, TEAM, serving

expect.set_options(timeout=PATIENCE_MS)


def act(within, action, reason, finding=None):
    within.get_by_role("radio", name=action).check()
    if finding:
        within.get_by_label("Finding").select_option(label=finding)
    within.get_by_label("Reason or comment").fill(reason)
    button = within.locator("button.primary")
    with button.page.expect_navigation():
        button.click()


def test_two_people_close_a_case_and_a_rerun_brings_it_back(page, tmp_path):
    warehouse = publish(tmp_path, [exception(), late()])
    with serving(warehouse, **TEAM) as (home, _):
        page.set_extra_http_headers({HEADER: "reviewer1"})
        page.goto(f"{home}/cases")
        page.get_by_role("link", name="ABC Price deviation").click()
        page.get_by_role("radio", name="Assign").check()
        page.get_by_role("button", name="Assign case").click()
        expect(page.get_by_role("status")).to_have_text("Assigned 1 case.")
        act(page, "Comment", "<b>Asked</b> operations.")
        expect(page.locator(".history")).to_contain_text("<b>Asked</b> operations.")
        act(page, "Escalate", "No answer.")
        page.get_by_role("button", name="Propose to close case").click()
        assert page.locator("#review :invalid").count() == 2
        act(page, "Close", "Wrong tie-break.", "Violation")
        expect(page.get_by_role("radio", name="Close")).to_have_count(0)

        page.set_extra_http_headers({HEADER: "reviewer2"})
        page.reload()
        expect(page.get_by_role("button", name="Approve and close case")).to_be_visible()
        expect(page.locator("aside")).to_contain_text("Wrong tie-break.")
        act(page, "Approve", "Agreed.")
        expect(page.locator(".history")).to_contain_text("closed it as violation, approving reviewer1's")

        publish(tmp_path, [exception(), exception("ABC160819C00105000"), late()])
        page.goto(f"{home}/cases?state=needs_another_look")
        page.get_by_role("link", name="ABC Price deviation").click()
        expect(page.get_by_text("New since the decision")).to_have_count(1)
        act(page, "Reopen", "Another series.")
    assert (case(warehouse, HIGH)["state"], case(warehouse, HIGH)["assignee"]) == ("open", "reviewer1")
    assert verify_chain(warehouse.path) == []


def test_one_person_signs_in_closes_all_that_match_and_exports_them(page, tmp_path):
    warehouse = publish(tmp_path, [exception(), *(late(f"R{n}X160819P00020000") for n in range(60))])
    with serving(warehouse) as (home, access):
        page.goto(f"{home}/cases?token={access.token}")
        page.get_by_label("Code").select_option("LATE_OPEN")
        page.get_by_role("button", name="Filter").click()
        expect(page).to_have_url(f"{home}/cases?state=active&code=LATE_OPEN")
        page.get_by_label("Select every case on this page").check()
        page.get_by_label("All 60 that match").check()
        expect(page.get_by_role("button", name="Close 60 cases")).to_be_visible()
        act(page, "Close", "A known outage.", "No violation")
        expect(page.get_by_role("status")).to_have_text("Closed 60 cases.")
        page.get_by_role("link", name="Look in every state").click()
        page.get_by_text("Export", exact=True).click()
        with page.expect_download() as download:
            page.get_by_label("Cases as CSV").click()
        rows = list(csv.DictReader(download.value.path().read_text().splitlines()))
    assert [(row["state"], row["decided_by"]) for row in rows] == [("closed", system_user())] * 60
    assert case(warehouse, HIGH)["state"] == "open"


def test_an_incident_goes_from_the_overview_to_its_later_cases(page, tmp_path):
    days = [date(2016, 8, number) for number in (15, 16, 17, 18)]
    for day in days[:3]:
        warehouse = publish(tmp_path / "w", [exception(day=day)], day)
    (tmp_path / "cause.html").write_text("<script>alert(1)</script>")
    with serving(warehouse, **TEAM) as (home, _):
        page.goto(home)
        page.get_by_role("link", name="Open an incident").click()
        page.get_by_label("Outside ticket").fill("ENG-7")
        page.get_by_role("button", name="Open incident").click()
        expect(page.get_by_role("heading", level=1)).to_have_text("INC-1 · Price deviation on ARCO")
        page.get_by_label("File, which").set_input_files(tmp_path / "cause.html")
        page.get_by_role("button", name="Attach file").click()
        with page.expect_download() as download:
            page.get_by_role("link", name="cause.html").click()
        assert download.value.path().read_text() == "<script>alert(1)</script>"
        act(page.locator("aside"), "Close", "The tie-break is wrong.", "Violation")
        expect(page.get_by_role("status")).to_contain_text("Proposed closing INC-1 and 3 cases.")

        publish(warehouse.path, [exception(day=days[3])], days[3])
        page.set_extra_http_headers({HEADER: "reviewer2"})
        page.reload()
        act(page.locator("aside"), "Approve", "Agreed.")
        expect(page.get_by_role("status")).to_have_text("Closed INC-1 and 3 cases.")
        expect(page.get_by_text("The decision has not closed 1 case")).to_be_visible()
        page.get_by_label("Select 20160818").check()
        act(page.locator(".bulk"), "Confirm", "The same fault.")
        expect(page.get_by_role("status")).to_have_text("Closed 1 case.")
        page.keyboard.type("/eng-7\n")
        expect(page.get_by_role("link", name="INC-1 Price deviation")).to_be_visible()
    assert verify_chain(warehouse.path) == []


def test_on_a_phone_the_approver_reads_proposals_in_bulk_and_steps_through_the_queue(page, tmp_path):
    others = [exception(f"{root}160819C00100000") for root in ("DEF", "GHI")]
    warehouse = publish(tmp_path, [exception(), *others])
    ids = [HIGH, *(row["case_id"] for row in others)]
    do(warehouse, "reviewer2", "close", *ids, disposition="violation", reason="The tie-break is wrong.")
    overflow = (
        "Math.max(...[...document.querySelectorAll('html, .scroll')].map(e => e.scrollWidth - e.clientWidth))"
    )
    with serving(warehouse, **TEAM) as (home, _):
        page.set_viewport_size({"width": 390, "height": 800})
        page.goto(f"{home}/cases?state=awaiting_approval")
        expect(page.get_by_text("reviewer2 proposed violation: The tie-break is wrong.")).to_have_count(3)
        page.get_by_label(f"Select {HIGH}").check()
        assert page.evaluate(overflow) == 0
        act(page, "Approve", "Agreed.")
        page.get_by_role("link", name="DEF Price deviation").click()
        assert page.evaluate(overflow) == 0
        act(page, "Reject", "Look at the NBBO.")
        page.get_by_role("link", name="Next case").click()
        expect(page.get_by_role("heading", level=1)).to_have_text("GHI · Price deviation")
        expect(page.get_by_role("link", name="Previous case")).to_have_count(0)
    assert [case(warehouse, each)["state"] for each in ids] == ["closed", "open", "awaiting_approval"]


def test_a_box_ticked_before_the_script_arrives_still_counts(page, tmp_path):
    with serving(publish(tmp_path, [exception(), late()]), **TEAM) as (home, _):
        page.route("**/review.js", lambda route: route.fulfill(content_type="text/javascript", body=""))
        page.goto(f"{home}/cases")
        page.get_by_label("Select every case on this page").check()
        page.add_script_tag(url="/static/review.js?late")
        expect(page.locator("#selected")).to_have_text("2 cases selected")


def test_charts_follow_the_theme_and_the_keyboard_reaches_search_and_sql(page, tmp_path):
    with serving(publish(tmp_path, [exception()])) as (home, access):
        page.goto(f"{home}/?token={access.token}")
        expect(page.locator(".chart[data-drawn]")).to_have_count(2)
        bar = page.locator(".chart .point path").first
        expect(bar).to_have_css("fill", "rgb(210, 63, 71)")
        page.get_by_label("Switch between light and dark").press("Enter")
        expect(bar).to_have_css("fill", "rgb(240, 104, 110)")
        page.keyboard.type(f"/{HIGH.lower()}\n")
        expect(page.get_by_role("heading", level=1)).to_have_text("ABC · Price deviation")
        expect(page.locator("html")).to_have_attribute("data-theme", "dark")
        page.goto(f"{home}/sql")
        page.get_by_label("Query", exact=True).fill("SELECT case_id FROM cases")
        page.keyboard.press("Control+Enter")
        expect(page.get_by_role("cell")).to_have_text(HIGH)
