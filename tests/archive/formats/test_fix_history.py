"""What only a day's FIX logs as a whole can show."""

import random
import tempfile

import pytest

from firstprint.archive.formats.fix import disk, history, messages
from firstprint.errors import FirstprintError
from tests.archive.formats.fix_logs import FILL, ORDER, column, events, log
from tests.archive.formats.vendor_days import load
from tests.archive.formats.vendor_text import fix_message


def test_an_order_keeps_its_first_id_through_replaces_and_replenishment(tmp_path):
    assert events(
        tmp_path,
        {150: 0},
        {150: "E", 11: "c2", 41: "c1"},
        {150: 5, 37: "8", 11: "c2", 41: "c1", 151: 8},
        {150: 5, 37: "9", 11: "c3", 41: "c2", 151: 7, 44: "1.10"},
        {150: "D", 37: "10", 11: "c3", 151: 0, 20007: 2},
        FILL | {37: "10", 11: "c3"},
        {150: 4, 37: "10", 11: "c4", 41: "c3"},
    ) == [
        ("new", "007", 1_050_000, 10),
        ("replace", "007", 1_050_000, 8),
        ("replace", "007", 1_100_000, 7),
        ("fill", "007", 1_050_000, 4),
        ("cancel", "007", None, None),
    ]


def test_a_fill_that_two_sessions_copied_counts_once(tmp_path):
    deal = FILL | {9483: "D1"}
    loaded = load(tmp_path, {"a.log": log(deal, deal | {54: 2}), "b.log": log(deal | {17: "other"})})
    assert loaded.rows("orders", "side") == [("buy",), ("sell",)]


def test_stamps_of_different_precision_are_put_in_order_of_time(tmp_path):
    restated = {150: "D", 151: 6, 60: "20160815-13:30:00.125001"}
    assert [row[0] for row in events(tmp_path, {150: 0}, restated)] == ["new", "replace"]


def test_history_and_rejected_text_reach_across_blocks(tmp_path, monkeypatch):
    monkeypatch.setattr(messages, "_BLOCK_ROWS", 1)
    wide = {58: "x" * 5000}
    first, replaced, bad = log({150: 0} | wide, {150: 5, 37: "8", 11: "c2", 41: "c1"} | wide, {150: "Z"})
    loaded = load(tmp_path, {"drop.log": [first, replaced, "The logger's own line", first, bad]})
    assert loaded.rows("orders", "event", "order_id", "line") == [("new", "007", 1), ("replace", "007", 2)]
    assert loaded.rejected.select("line", "text").rows() == [(5, bad.replace("\x01", "|")[:-1])]
    assert loaded.filtered == {"orders": 1}


def test_a_temporary_folder_that_cannot_be_written_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "absent"))
    with pytest.raises(FirstprintError, match="TMPDIR"):
        load(tmp_path, {"drop.log": log({150: 0})})


def test_a_replenishment_gives_its_id_to_the_order_whatever_its_exec_type(tmp_path):
    reports = {150: 0}, {150: 0, 37: "8", 38: 2, 151: 0, 20007: 2}, FILL | {37: "8"}
    assert events(tmp_path, *reports, show="event order_id") == [("new", "007"), ("fill", "007")]


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ({50: "SESS1"}, {50: "SESS2"}),
        ({56: "SESS1", 128: "FIRM"}, {56: "SESS2", 128: "FIRM"}),
        ({50: "SESS1", 128: "FIRM"}, {50: "SESS1", 128: "OTHR"}),
        ({49: "EX", 50: "DESK", 56: "S1", 128: "FIRM"}, {49: "EX", 50: "DESK", 56: "S2", 128: "FIRM"}),
    ],
)
def test_a_client_id_is_unique_only_for_one_firm_on_one_connection(tmp_path, one, other):
    replace = {150: 5, 11: "c2", 41: "c1"}
    reports = (
        one | {150: 0},
        other | {150: 0, 37: "B"},
        one | replace | {37: "C"},
        other | replace | {37: "D"},
    )
    assert column(tmp_path, "order_id", *reports, fix_venue="ARCO") == ["007", "B", "007", "B"]


def test_two_copies_of_one_connection_tell_one_story(tmp_path):
    entered, replaced = {150: 0, 56: "SESS1"}, {150: 5, 56: "DROP1", 37: "8", 11: "c2", 41: "c1"}
    reports = (each | {50: "SESS1", 128: "FIRM"} for each in (entered, replaced))
    assert column(tmp_path, "order_id", *reports) == ["007", "007"]


def test_a_client_id_that_is_used_again_names_the_later_order_and_a_known_order_id_outranks_it(tmp_path):
    replace = {150: 5, 11: "c2", 41: "c1"}
    reports = {150: 0}, {150: 0, 37: "B"}, replace | {37: "C"}, replace
    assert column(tmp_path, "order_id", *reports) == ["007", "B", "B", "007"]


def test_long_chains_are_followed_through_shuffled_logs_a_little_at_a_time(tmp_path, monkeypatch):
    monkeypatch.setattr(history, "_ROWS_AT_ONCE", 32)
    monkeypatch.setattr(disk, "_WINDOW_BYTES", 256)
    chance, firsts = random.Random(1), ["0", "1", "2"]

    def report(n):
        change = {150: 5, 41: f"c{n - 3}"} if n >= len(firsts) else {150: 0}
        return fix_message(
            ORDER | change | {37: n, 11: f"c{n}", 17: n, 38: n + 1, 60: f"20160815-13:00:00.{n:03}"}
        )

    lines = [report(n) for n in [*range(600), *chance.choices(range(600), k=50)]]
    chance.shuffle(lines)
    loaded = load(tmp_path, {"a.log": lines[:300], "b.log": lines[300:]})
    assert sorted(loaded.rows("orders", "quantity", "order_id")) == [
        (n + 1, firsts[n % 3]) for n in range(600)
    ]
    assert loaded.filtered == {"orders": 50}
