import io
import os
import pwd
import sys

import polars as pl
import pytest

from firstprint.cli import main
from firstprint.market.records import FINDINGS
from firstprint.notify import reviews
from firstprint.review import people
from tests.review.staging import HIGH, MEDIUM, SYMBOL, case, exception, late, publish


@pytest.fixture
def warehouse(tmp_path):
    return publish(tmp_path / "w", [exception(message="[red]Opened\x1b[2J late."), late()])


@pytest.fixture
def firstprint(warehouse, monkeypatch, capfd):
    def run(*words, stdin=""):
        monkeypatch.setattr(sys, "argv", ["firstprint", *map(str, words), "--warehouse", str(warehouse.path)])
        monkeypatch.setattr(sys, "stdin", io.StringIO(stdin))
        with pytest.raises(SystemExit) as ended:
            main()
        return (ended.value.code, *capfd.readouterr())

    return run


def test_the_reviewer_is_the_account_whatever_the_environment_says(firstprint, warehouse, monkeypatch):
    assert (
        "Proposed closing 1 case."
        in firstprint("review", "close", HIGH, "--as", "violation", "-m", "Why.")[1]
    )
    for name in ("USER", "LOGNAME"):
        monkeypatch.setenv(name, "reviewer2")
    status, _, error = firstprint("review", "close", HIGH, "--as", "violation", "-m", "Why.")
    assert (status, "needs a second person" in error) == (1, True)
    assert case(warehouse, HIGH)["decided_by"] == pwd.getpwuid(os.getuid()).pw_name
    monkeypatch.setattr(people, "system_user", lambda: "reviewer2")
    assert firstprint("review", "close", HIGH, "--as", "violation", "-m", "Agreed.")[0] == 0
    assert HIGH not in firstprint("review", "list")[1]
    assert "closed, violation" in firstprint("review", "list", "--state", "closed")[1]


@pytest.mark.parametrize("command", [("review", "list"), ("export",)])
def test_an_unjudged_day_or_a_mistyped_code_does_not_look_clean(firstprint, command):
    assert "never judged: 2016-08-16" in firstprint(*command, "--date", "2016-08-16")[2]
    assert firstprint(*command, "--date", "2016-08-15")[2] == ""
    status, _, error = firstprint(*command, "--code", "LATE_OPN")
    assert (status, "LATE_OPEN" in error) == (2, True)


def test_a_days_notes_come_with_its_cases(firstprint, warehouse):
    publish(
        warehouse.path, [exception()], tables=[(FINDINGS, [{"severity": "note", "message": "Not held."}])]
    )
    assert firstprint("review", "list")[2] == firstprint("review", "show", HIGH)[2] == "Note: Not held.\n"


def test_listed_ids_pipe_into_each_action(firstprint, warehouse):
    ids = firstprint("review", "list", "--ids", "--date", "2016-08-01", "--to", "2016-08-31")[1]
    assert ids.split() == [MEDIUM, HIGH]
    for words, said in [
        (("assign", "--to", "reviewer2"), "Assigned"),
        (("comment", "-m", "Seen."), "Commented on"),
        (("escalate", "-m", "Again."), "Escalated"),
        (("reopen", "-m", "Answered."), "Reopened"),
    ]:
        assert firstprint("review", *words, "-", stdin=ids)[1].startswith(f"{said} 2 cases.")
    shown = firstprint("review", "show", HIGH)[1]
    assert "assigned it to reviewer2" in shown
    assert "[red]Opened\N{REPLACEMENT CHARACTER}[2J late." in shown


def test_close_takes_the_facts_that_show_printed_and_no_others(firstprint, warehouse):
    def printed():
        return firstprint("review", "show", MEDIUM)[1].split("Facts")[1].split()[0]

    words, old = ("review", "close", MEDIUM, "--as", "no-violation", "-m", "Why.", "--facts"), printed()
    publish(warehouse.path, [late(message="Later still.")])
    assert firstprint(*words, old)[0] == 1
    assert firstprint(*words, printed())[0] == 0


def test_an_incident_is_opened_proposed_read_and_approved(firstprint, warehouse, monkeypatch):
    codes = ("--code", "PRICE_DEVIATION", "--code", "LATE_OPEN")
    assert "INC-1 holds 2 cases" in firstprint("incident", "open", "--title", "Tie-break", *codes)[2]
    assert (
        "holds 2 cases" in firstprint("incident", "edit", "INC-1", "--ticket", "E-7", "--to", "2016-08-15")[2]
    )
    told = []
    monkeypatch.setattr(reviews, "announce_review", lambda action, ids, *_, noun: told.append((action, ids)))
    firstprint("incident", "close", "inc-1", "--as", "violation", "-m", "Release 4.2.")
    assert told == [("propose", ["INC-1"])]
    assert firstprint("review", "list", "--incident", "INC-1")[1].count(": Release 4.2.") == 2
    monkeypatch.setattr(people, "system_user", lambda: "reviewer2")
    facts = firstprint("incident", "show", "INC-1")[1].split("Facts")[1].split()[0]
    approving = ("incident", "approve", "INC-1", "-m", "ok", "--facts")
    assert firstprint(*approving, "stale")[0] == 1
    assert firstprint(*approving, facts)[1].startswith("Closed INC-1 and 2 cases.")
    assert "closed, violation" in firstprint("incident", "list")[1]
    assert "on INC-1 and 2 more cases: Release 4.2." in firstprint("review", "search", "release")[1]


def test_an_attached_file_comes_back_whole_or_verify_names_it(firstprint, warehouse, tmp_path):
    (tmp_path / "engine.log").write_bytes(b"\x00\xff")
    assert firstprint("review", "attach", HIGH, tmp_path / "engine.log")[0] == 0
    assert "as log entry 1." in firstprint("review", "show", HIGH)[1]
    firstprint("review", "download", 1, "--out", tmp_path / "copy")
    assert (tmp_path / "copy").read_bytes() == b"\x00\xff"
    next((warehouse.path / "reviews" / "attachments").iterdir()).write_text("Other.")
    for words in (("verify",), ("review", "download", 1, "--out", tmp_path / "other")):
        status, *said = firstprint(*words)
        assert (status, "attached as engine.log, has changed" in "".join(said)) == (1, True)


def test_a_misspelt_assignee_is_refused_or_at_least_pointed_out(firstprint, monkeypatch):
    assert "Nobody called reveiwer2" in firstprint("review", "assign", HIGH, "--to", "reveiwer2")[2]
    monkeypatch.setenv("FIRSTPRINT_REVIEWERS", "reviewer1,reviewer2")
    assert firstprint("review", "assign", HIGH, "--to", "reveiwer2")[0] == 2
    assert firstprint("incident", "open", "--title", "Fault", "--owner", "reveiwer2")[0] == 2


def test_export_writes_the_filtered_rows_and_a_failure_leaves_the_old_file(firstprint, tmp_path):
    out = tmp_path / "a [b].parquet"
    assert firstprint("export", "--severity", "high", "--out", out)[0] == 0
    assert firstprint("export", "--case", "mistyped", "--out", out)[0] == 2
    assert pl.read_parquet(out.read_bytes())["symbol"].to_list() == [SYMBOL]
    assert sorted(path.name for path in tmp_path.iterdir()) == [out.name, "w"]
    assert len(firstprint("export", "openings", "--verdict", "deviates")[1].splitlines()) == 3


def test_export_writes_the_evidence_pack_of_a_case(firstprint, warehouse, tmp_path):
    publish(warehouse.path, [exception()], openings=[])
    firstprint("review", "comment", HIGH, "-m", "For the regulator.")
    assert firstprint("export", "--case", HIGH, "--out", tmp_path / "pack.html")[0] == 0
    assert "For the regulator." in (tmp_path / "pack.html").read_text()
    # This exception has no verdict to show, so a complete pack cannot be made.
    assert firstprint("export", "--case", HIGH, "--out", tmp_path / "pack.zip")[0] == 1
    assert not (tmp_path / "pack.zip").exists()


def test_mistakes_get_a_message_and_the_right_status(firstprint, tmp_path):
    for words, expected, said in [
        (("review", "show", "nonsense"), 2, "There is no case nonsense"),
        (("review", "close", HIGH, "--as", "violation", "-m", " "), 2, "must give a reason"),
        (("review", "reopen", HIGH, "-m", "Why."), 1, "has not been closed"),
        (("export", "--out", tmp_path / "a.txt"), 2, "does not say the format"),
        (("export", "--format", "html"), 2, "Give one --case"),
        (("export", "openings", "--state", "open"), 2, "cannot be filtered by state"),
        (("export", "--out", tmp_path / "absent" / "a.csv"), 1, "Cannot write"),
        (("dashboard", "--host", "192.0.2.1"), 2, "will not listen on 192.0.2.1"),
    ]:
        status, out, error = firstprint(*words)
        assert (status, out, said in error) == (expected, "", True), error
