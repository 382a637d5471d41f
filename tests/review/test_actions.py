from concurrent.futures import ThreadPoolExecutor

import duckdb
import pytest

from firstprint.errors import UsageError
from firstprint.review.actions import Action, ConflictError
from firstprint.review.cases import as_seen, case_exceptions, history
from firstprint.review.people import assignable
from firstprint.review.reading import reading
from firstprint.review.reruns import reruns
from firstprint.warehouse.review_log import verify_chain
from firstprint.warehouse.review_mirror import mirror_path
from firstprint.warehouse.store import Provenance
from tests.review.staging import DAY, HIGH, MEDIUM, SYMBOL, case, do, exception, late, opening, publish

OTHER = "ABC160819C00105000"


@pytest.fixture
def warehouse(tmp_path):
    return publish(tmp_path / "it's a [w]", [exception(), late()])


def close(warehouse, reviewer, *case_ids, disposition="violation", **fields):
    return do(warehouse, reviewer, "close", *case_ids, disposition=disposition, **fields)


def standing(warehouse, case_id):
    found = case(warehouse, case_id)
    return found["state"], found["needs_another_look"]


def changes(warehouse, case_id):
    with warehouse.connect() as connection:
        return {
            row["symbol"]: row["change"] for row in case_exceptions(connection, case(warehouse, case_id)).rows
        }


def log_of(warehouse, case_id):
    with warehouse.connect() as connection:
        return history(connection, case_id)


def test_a_case_sums_its_exceptions_and_keeps_a_fixed_digest(tmp_path):
    explained = exception(OTHER, severity="low", explained_by="nbbo_timing", participants=["FIRM2", "FIRM1"])
    found = case(publish(tmp_path, [explained, exception()]), HIGH)
    assert (found["severity"], found["exceptions"], found["explained"]) == ("high", 2, 1)
    assert (found["impact_dollars"], found["participants"]) == (100, ["FIRM1", "FIRM2"])
    # Logs store this value, so a release that computes another would flag every closed case.
    assert found["facts_hash"] == "85d8d7c05e35cb6cd63d6be39f6c27b14623e7f28201ce877968e367c2773a02"


def test_a_case_goes_through_every_step_and_the_log_says_who_why_and_on_what(warehouse):
    do(warehouse, "reviewer1", "assign", MEDIUM, assignee="reviewer2", reason="")
    do(warehouse, "reviewer2", "escalate", MEDIUM)
    do(warehouse, "reviewer2", "comment", MEDIUM)
    assert standing(warehouse, MEDIUM) == ("escalated", False)
    close(warehouse, "reviewer2", MEDIUM, disposition="data_error", reason="The clock drifted.")
    closed = case(warehouse, MEDIUM)
    assert (closed["state"], closed["assignee"], closed["decided_by"]) == ("closed", "reviewer2", "reviewer2")
    entry = log_of(warehouse, MEDIUM)[-1]
    assert (entry["reason"], entry["disposition"]) == ("The clock drifted.", "data_error")
    assert (entry["run_id"], entry["facts_hash"]) == (warehouse.latest(DAY).run_id, closed["facts_hash"])
    do(warehouse, "reviewer1", "reopen", MEDIUM)
    do(warehouse, "reviewer1", "assign", MEDIUM, assignee="nobody")
    reopened = case(warehouse, MEDIUM)
    assert (reopened["state"], reopened["disposition"], reopened["assignee"]) == ("open", None, None)


def test_high_severity_closes_only_when_a_second_person_gives_the_same_finding(warehouse):
    close(warehouse, "reviewer1", HIGH)
    with pytest.raises(ConflictError, match="needs a second person"):
        close(warehouse, " REVIEWER1", HIGH)
    close(warehouse, "reviewer2", HIGH, disposition="no_violation")
    assert standing(warehouse, HIGH) == ("awaiting_approval", False)
    do(warehouse, "reviewer3", "comment", HIGH)
    close(warehouse, "reviewer1", HIGH, disposition="no_violation")
    last = log_of(warehouse, HIGH)[-1]
    assert (last["action"], last["proposed_by"], last["reviewer"]) == ("close", "reviewer2", "reviewer1")


@pytest.mark.parametrize(
    "fields",
    [
        {"name": "close", "disposition": "violation", "reason": " \n\u200b"},
        {"name": "close", "disposition": "fine", "reason": "Why."},
        {"name": "reopen"},
        {"name": "assign", "assignee": " "},
        {"name": "comment", "reason": "x" * 10_001},
        {"name": "delete", "reason": "Why."},
    ],
)
def test_an_action_without_its_reason_finding_or_name_is_refused(fields):
    with pytest.raises(UsageError):
        Action(**fields)


def test_bulk_action_skips_what_its_state_rules_out_but_an_unknown_case_stops_it_all(warehouse):
    with pytest.raises(UsageError, match="no case nonsense"):
        close(warehouse, "reviewer1", MEDIUM, "nonsense")
    assert close(warehouse, "reviewer1", MEDIUM, MEDIUM).recorded == {"close": 1}
    outcome = close(warehouse, "reviewer1", MEDIUM, HIGH)
    assert (outcome.recorded, list(outcome.skipped)) == ({"propose": 1}, [MEDIUM])


def test_decisions_survive_a_rerun_that_finds_the_same_and_one_that_fails(warehouse):
    close(warehouse, "reviewer1", MEDIUM, HIGH)
    publish(warehouse.path, [late(), exception(fits_reading="tie_scope")])
    with warehouse.stage(DAY, Provenance()) as staged:
        warehouse.record_failure(staged, "Out of disk.")
    assert standing(warehouse, MEDIUM) == ("closed", False)
    assert close(warehouse, "reviewer2", HIGH).recorded == {"close": 1}


@pytest.mark.parametrize(
    ("rerun", "marks"),
    [
        ([exception(impact_dollars=1)], {SYMBOL: "changed"}),
        ([exception(), exception(OTHER)], {SYMBOL: None, OTHER: "new"}),
        ([exception(OTHER)], {SYMBOL: "withdrawn", OTHER: "new"}),
        ([], {SYMBOL: "withdrawn"}),
    ],
)
def test_a_closed_case_whose_facts_change_needs_two_people_again(warehouse, rerun, marks):
    close(warehouse, "reviewer1", HIGH)
    close(warehouse, "reviewer2", HIGH)
    publish(warehouse.path, rerun)
    assert standing(warehouse, HIGH) == ("closed", True)
    assert changes(warehouse, HIGH) == marks
    assert close(warehouse, "reviewer2", HIGH).recorded == {"propose": 1}
    close(warehouse, "reviewer1", HIGH)
    assert standing(warehouse, HIGH) == ("closed", False)


def test_a_proposal_made_on_other_facts_cannot_be_approved(warehouse):
    close(warehouse, "reviewer1", HIGH)
    publish(warehouse.path, [exception(message="Other figures.")])
    assert standing(warehouse, HIGH) == ("awaiting_approval", True)
    assert close(warehouse, "reviewer2", HIGH).recorded == {"propose": 1}


def test_a_withdrawn_case_keeps_its_history_and_comes_back_if_raised_again(warehouse):
    do(warehouse, "reviewer1", "comment", MEDIUM)
    raised = case(warehouse, MEDIUM)["raised_at"]
    publish(warehouse.path, [exception()], openings=[opening(), opening(late()["symbol"])])
    assert standing(warehouse, MEDIUM) == ("withdrawn", False)
    assert len(log_of(warehouse, MEDIUM)) == 1
    publish(warehouse.path, [late()])
    assert (case(warehouse, MEDIUM)["state"], case(warehouse, MEDIUM)["raised_at"]) == ("open", raised)


def test_the_approver_keeps_the_analysis_and_approves_only_the_proposal_that_was_shown(warehouse):
    unproposed = {HIGH: as_seen(case(warehouse, HIGH))}
    close(warehouse, "reviewer1", HIGH, disposition="no_violation", reason="A stale quote.")
    first = {HIGH: as_seen(case(warehouse, HIGH))}
    with pytest.raises(ConflictError, match="needs a second person"):
        do(warehouse, "reviewer1", "approve", HIGH)
    do(warehouse, "reviewer2", "reject", HIGH, seen=first)
    assert (case(warehouse, HIGH)["state"], case(warehouse, HIGH)["proposed_by"]) == ("open", None)
    close(warehouse, "reviewer1", HIGH, reason="The tie-break is wrong.")
    for stale in (unproposed, first):
        with pytest.raises(ConflictError, match="proposed a finding"):
            do(warehouse, "reviewer2", "approve", HIGH, seen=stale)
    outcome = do(warehouse, "reviewer2", "approve", HIGH, MEDIUM, reason="ok")
    assert outcome.skipped == {MEDIUM: "is not awaiting approval"}
    names = ("state", "disposition", "proposed_by", "reason", "decided_by", "approval_reason")
    closed = case(warehouse, HIGH)
    assert [closed[name] for name in names] == [
        "closed",
        "violation",
        "reviewer1",
        "The tie-break is wrong.",
        "reviewer2",
        "ok",
    ]


EXPLAINED = {"severity": "low", "explained_by": "nbbo_timing"}
JUDGED = [opening(), opening(late()["symbol"])]


@pytest.mark.parametrize(
    ("rerun", "because"),
    [
        ({"openings": JUDGED}, {HIGH: "withdrawn", MEDIUM: None}),
        ({"exceptions": [exception() | EXPLAINED, late() | EXPLAINED]}, {HIGH: "lowered", MEDIUM: None}),
        (
            {"openings": [row | {"gaps": "no_orders"} for row in JUDGED]},
            {HIGH: "unchecked", MEDIUM: "unchecked"},
        ),
        (
            {"openings": JUDGED, "settings": {"checks_off": ["LATE_OPEN"]}},
            {HIGH: "withdrawn", MEDIUM: "unchecked"},
        ),
    ],
)
def test_one_person_cannot_take_a_high_or_unchecked_case_out_of_the_queue(warehouse, rerun, because):
    publish(warehouse.path, **rerun)
    for case_id, why in because.items():
        found = case(warehouse, case_id)
        assert (found["another_look_because"], found["needs_action"]) == (why, why is not None)
    assert close(warehouse, "reviewer1", HIGH).recorded == {"propose": 1}
    do(warehouse, "reviewer2", "approve", HIGH)
    assert not case(warehouse, HIGH)["needs_action"]
    publish(warehouse.path, [exception(message="Raised anew.")])
    publish(warehouse.path, **rerun)
    assert standing(warehouse, HIGH) == ("closed", True)


def test_the_history_says_who_replaced_which_run_why_and_with_what_effect(warehouse):
    first = warehouse.latest(DAY).run_id
    source = {"run_by": "operator1", "reason": "Slow feed.", "settings": {"nbbo_lag": "10min"}}
    publish(warehouse.path, [exception() | EXPLAINED, late()], **source)
    with warehouse.connect() as connection:
        assert reruns(connection, case(warehouse, MEDIUM)) == []
        ((who, why, what, effect),) = (run["sentences"] for run in reruns(connection, case(warehouse, HIGH)))
    assert who == f"operator1 replaced run {first} with run {warehouse.latest(DAY).run_id}."
    assert ("Slow feed." in why, "nbbo_lag" in what, "from high to low" in effect) == (True, True, True)


def test_only_a_reviewer_can_be_assigned_if_the_settings_name_them_all():
    assert assignable(" REVIEWER2", ("reviewer1", "reviewer2"), "reviewer1") == "reviewer2"
    assert assignable("anyone", ("reviewer1", "*"), "reviewer1") == "anyone"
    with pytest.raises(UsageError, match="Did you mean reviewer2"):
        assignable("reveiwer2", ("reviewer1", "reviewer2"), "reviewer1")


def test_nothing_closes_if_any_facts_changed_since_the_reviewer_looked(warehouse):
    seen = {case_id: case(warehouse, case_id)["facts_hash"] for case_id in (MEDIUM, HIGH)}
    publish(warehouse.path, [exception(), exception(OTHER), late()])
    with pytest.raises(ConflictError, match=f"changed the facts of {HIGH}"):
        close(warehouse, "reviewer1", MEDIUM, HIGH, seen=seen)
    assert log_of(warehouse, MEDIUM) == []


def test_of_reviewers_closing_at_once_during_a_run_exactly_two_are_recorded(warehouse):
    def attempt(number):
        try:
            close(warehouse, f"reviewer{number}", HIGH)
        except ConflictError as error:
            assert "already closed" in error.cause

    with ThreadPoolExecutor(5) as pool:
        rerun = pool.submit(publish, warehouse.path, [exception(), late()])
        list(pool.map(attempt, range(4)))
        rerun.result()
    assert [entry["action"] for entry in log_of(warehouse, HIGH)] == ["propose", "close"]
    assert verify_chain(warehouse.path) == []


def test_a_command_reads_one_state_of_the_log_throughout(warehouse):
    with reading(warehouse) as connection:
        do(warehouse, "reviewer1", "escalate", HIGH)
        assert history(connection, HIGH) == []


def test_a_review_that_a_crash_kept_out_of_the_copy_still_counts(warehouse):
    before = mirror_path(warehouse.path).read_bytes()
    close(warehouse, "reviewer1", HIGH)
    mirror_path(warehouse.path).write_bytes(before)
    assert close(warehouse, "reviewer2", HIGH).recorded == {"close": 1}


def test_an_open_duckdb_client_sees_each_review_at_once_and_every_column_has_a_comment(warehouse):
    with duckdb.connect(warehouse.layout.catalog, read_only=True) as client:
        for number in range(1, 4):
            do(warehouse, "reviewer1", "comment", HIGH)
            assert client.sql("SELECT count(reason) FROM reviews").fetchall() == [(number,)]
        bare = (
            "FROM duckdb_columns() WHERE table_name IN ('cases', 'reviews', 'incidents') AND comment IS NULL"
        )
        assert client.sql(bare).fetchall() == []
