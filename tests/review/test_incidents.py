import json
import sqlite3
import tarfile
from contextlib import closing
from datetime import date
from pathlib import Path

import pytest

from firstprint.review import incident_actions
from firstprint.review.actions import Action, ConflictError
from firstprint.review.cases import find_case, matching_cases
from firstprint.review.desk import desk_at
from firstprint.review.filters import Filter
from firstprint.review.incident_actions import Terms
from firstprint.review.incidents import find_incident, incident_as_seen, members
from firstprint.review.recurrences import companion_codes, recurrences
from firstprint.warehouse.review_log import log_path, verify_chain
from firstprint.warehouse.review_mirror import mirror_path
from firstprint.warehouse.store import Warehouse
from tests.review.staging import DAY, HIGH, MEDIUM, case, do, exception, late, publish

NEXT_DAY = date(2016, 8, 16)
LATER = HIGH.replace("0815", "0816")
EXPLAINED = exception("DEF160819C00100000", severity="low", explained_by="notice")
BOTH = {"code": ["PRICE_DEVIATION", "LATE_OPEN"], "venue": "ARCO"}


def write(warehouse, reviewer, name, *arguments, **options):
    with desk_at(warehouse, reviewer) as desk:
        return getattr(incident_actions, name)(desk, *arguments, **options)


def attaching(query):
    return Terms("Tie-break", attaching=Filter.parse(query))


def decide(warehouse, reviewer, name, reason="Checked.", disposition="", seen=None):
    return write(warehouse, reviewer, "decide_incident", "INC-1", Action(name, reason, disposition), seen)


def held(warehouse, incident_id="INC-1"):
    with warehouse.connect() as connection:
        cases = matching_cases(connection, members(find_incident(connection, incident_id)))
    return {row["case_id"]: row["state"] for row in cases}


@pytest.fixture
def warehouse(tmp_path):
    warehouse = publish(tmp_path, [exception(), late(), EXPLAINED, exception(venue="AMXO")])
    write(warehouse, "reviewer1", "open_incident", attaching(BOTH))
    return warehouse


def test_each_part_of_a_filter_narrows_it_and_explained_cases_stay_out(warehouse):
    assert held(warehouse).keys() == {HIGH, MEDIUM}
    for query, expected in [
        ({"class": "xyz"}, {MEDIUM}),
        ({"participant": "Firm1", "venue": "ARCO", "to": "2016-08-15"}, {HIGH}),
        ({"from": "2016-08-16"}, set()),
        ({}, set()),
    ]:
        write(warehouse, "reviewer1", "edit", "INC-1", attaching(query))
        assert held(warehouse).keys() == expected


def test_a_case_is_in_the_oldest_incident_that_matches_unless_a_person_moves_it(warehouse):
    write(warehouse, "reviewer1", "open_incident", attaching({"class": "ABC", "venue": "ARCO"}), [MEDIUM])
    assert (list(held(warehouse)), list(held(warehouse, "INC-2"))) == ([HIGH], [MEDIUM])
    write(warehouse, "reviewer1", "link", "INC-1", [HIGH], "Another fault.", undo=True)
    assert case(warehouse, HIGH)["incident_id"] == "INC-2"
    write(warehouse, "reviewer1", "link", "INC-2", [HIGH], "Nor this.", undo=True)
    assert case(warehouse, HIGH)["incident_id"] is None


def test_two_people_decide_once_and_what_came_or_changed_meanwhile_stays_open(warehouse):
    with warehouse.connect() as connection:
        before = incident_as_seen(connection, find_incident(connection, "INC-1"))
    publish(warehouse.path, [exception(), late(message="Later."), EXPLAINED])
    with pytest.raises(ConflictError, match="changed since you looked"):
        decide(warehouse, "reviewer1", "close", disposition="violation", seen=before)
    decide(warehouse, "reviewer1", "close", "Release 4.2.", "violation")
    with pytest.raises(ConflictError, match="needs a second person"):
        decide(warehouse, "Reviewer1", "approve")
    publish(warehouse.path, [exception(), late(), EXPLAINED])
    publish(warehouse.path, [exception(day=NEXT_DAY)], NEXT_DAY)
    decide(warehouse, "reviewer2", "approve", "ok")
    assert held(warehouse) == {HIGH: "closed", MEDIUM: "awaiting_approval", LATER: "open"}

    assert write(warehouse, "reviewer1", "confirm", "INC-1", [LATER], "The same.").recorded == {"close": 1}
    names = ("disposition", "proposed_by", "reason", "approval_reason")
    assert [[case(warehouse, each)[name] for name in names] for each in (HIGH, LATER)] == [
        ["violation", "reviewer1", "Release 4.2.", "ok"],
        ["violation", "reviewer1 and reviewer2", "Release 4.2.", "The same."],
    ]
    decide(warehouse, "reviewer2", "reopen")
    assert set(held(warehouse).values()) == {"open"}


def test_one_person_cannot_stretch_a_decision_over_other_high_cases(warehouse):
    other = HIGH.replace("ARCO", "AMXO")
    decide(warehouse, "reviewer1", "close", disposition="no_violation")
    with pytest.raises(ConflictError, match="Two people must decide it first"):
        write(warehouse, "reviewer1", "confirm", "INC-1", [HIGH], "Fine.")
    decide(warehouse, "reviewer2", "approve")
    with pytest.raises(ConflictError, match="can only be ended"):
        write(warehouse, "reviewer1", "edit", "INC-1", attaching(BOTH | {"venue": ["ARCO", "AMXO"]}))
    write(warehouse, "reviewer1", "link", "INC-1", [other])
    assert write(warehouse, "reviewer1", "confirm", "INC-1", [other], "Fine.").recorded == {"propose": 1}
    write(warehouse, "reviewer1", "edit", "INC-1", attaching(BOTH | {"to": "2016-08-15"}))
    publish(warehouse.path, [exception(day=NEXT_DAY)], NEXT_DAY)
    assert case(warehouse, LATER)["incident_id"] is None


def test_a_rejection_opens_the_cases_again_and_leaves_their_own_findings(warehouse):
    do(warehouse, "reviewer1", "close", MEDIUM, disposition="data_error")
    decide(warehouse, "reviewer1", "close", disposition="violation")
    decide(warehouse, "reviewer2", "reject")
    assert held(warehouse) == {HIGH: "open", MEDIUM: "closed"}


def test_one_days_cases_are_read_without_the_other_days_files(warehouse):
    publish(warehouse.path, [exception(day=NEXT_DAY)], NEXT_DAY)
    with warehouse.connect() as connection:
        warehouse.folder(warehouse.latest(DAY)).parts("exceptions")[0].write_text("Spoilt.")
        assert find_case(connection, LATER)["incident_id"] == "INC-1"


def test_a_fault_is_proposed_on_its_third_day_with_the_codes_that_come_together(tmp_path):
    def proposed():
        with warehouse.connect() as connection:
            return [
                (fault.codes, fault.cases) for fault in recurrences(connection, companion_codes(connection))
            ]

    for number in (15, 16, 17):
        day = date(2016, 8, number)
        pair = [exception(day=day), exception(code="VOLUME_DEVIATION", day=day)]
        warehouse = publish(tmp_path, [*pair, late("ABC160819P00020000", day=day)], day)
        assert bool(proposed()) == (number == 17)
    assert proposed() == [(("PRICE_DEVIATION", "VOLUME_DEVIATION"), 6), (("LATE_OPEN",), 3)]
    with warehouse.connect() as connection:
        query = recurrences(connection, companion_codes(connection))[0].filter
    write(warehouse, "reviewer1", "open_incident", attaching(query))
    assert (len(held(warehouse)), proposed()) == (6, [(("LATE_OPEN",), 3)])


def test_the_chain_of_the_first_release_goes_on_and_covers_an_incidents_terms(tmp_path):
    with tarfile.open(Path(__file__).parents[1] / "compatibility" / "format-1.tar.xz") as packed:
        packed.extractall(tmp_path, filter="data")
    warehouse = Warehouse(tmp_path / "warehouse")
    released = mirror_path(warehouse.path).read_text()
    (entry,) = write(warehouse, "reviewer1", "open_incident", attaching({"venue": "ARCO"})).entries
    assert entry["previous_hash"] == json.loads(released.splitlines()[-1])["entry_hash"]
    assert mirror_path(warehouse.path).read_text().startswith(released)
    assert verify_chain(warehouse.path) == []
    with closing(sqlite3.connect(log_path(warehouse.path))) as db:
        db.executescript("DROP TRIGGER no_update; UPDATE log SET details = replace(details, 'ARCO', 'AMXO')")
    assert "entry 7 was changed" in verify_chain(warehouse.path)[0]
