import re
import tempfile

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from firstprint.archive.formats.fix import day, fields, messages
from firstprint.errors import FirstprintError, InputError
from tests.archive.formats.vendor_days import CALL, OPEN, PUT, load, utc
from tests.archive.formats.vendor_text import fix_message, fix_tags

ORDER = {35: 8, 49: "ARCO", 56: "FIRM1", 55: CALL, 54: 1, 37: "007", 11: "c1", 40: 2, 44: "1.05", 38: 10}
FILL = {150: 1, 31: "1.05", 32: 4, 14: 4, 151: 6}


def log(*changes):
    """Reports about one order, a second apart."""
    base = [ORDER | {17: f"E{n}", 60: f"20160815-13:30:0{n}.125"} for n in range(len(changes))]
    return [fix_message(tags | change) for tags, change in zip(base, changes, strict=True)]


def events(tmp_path, *changes, **given):
    loaded = load(tmp_path, {"drop.log": log(*changes)}, batch_rows=2, **given)
    assert loaded.rejected.is_empty()
    assert loaded.feeds["orders"].height + loaded.filtered["orders"] == len(changes)
    return loaded.rows("orders", "event", "order_id", "price", "quantity")


def test_a_drop_copy_is_part_of_the_book_unless_the_user_says_otherwise(tmp_path):
    files = {"drop.log": log({150: 0})}
    assert load(tmp_path, files).archive.parts[0].partial_book
    loaded = load(tmp_path, files, fix_whole_book=True)
    assert not loaded.archive.parts[0].partial_book
    assert loaded.rows("orders", "ts", "venue", "participant") == [(OPEN + 125_000_000, "ARCO", "FIRM1")]


def test_only_the_configured_liquidity_codes_mark_an_auction(tmp_path):
    fills = [FILL | {9730: "OL"}, FILL | {9730: "RM"}, FILL | {851: 4}, FILL | {9730: "OL", 442: 2, 202: 25}]
    got = events(tmp_path, *fills, fix_auction_codes="OL, OC")
    assert [row[0] for row in got] == ["auction_fill", "fill", "auction_fill", "fill"]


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


def test_a_carried_order_is_new_and_a_repriced_one_lives(tmp_path):
    got = events(tmp_path, {150: "D", 378: 1, 151: 6}, {150: "D", 378: 3, 151: 0, 14: 4, 44: "1.00"})
    assert got == [("new", "007", 1_050_000, 6), ("replace", "007", 1_000_000, 6)]


def test_busts_and_corrections_are_not_more_fills(tmp_path):
    got = events(tmp_path, FILL | {20: 1}, FILL | {20: 2}, FILL | {150: "H"}, FILL | {150: "G"})
    assert {row[0] for row in got} == {"bust"}


def test_a_trade_on_another_exchange_only_shrinks_the_order(tmp_path):
    got = events(tmp_path, FILL | {30: "XCBO"}, FILL | {30: "XCBO", 151: 0})
    assert got == [("replace", "007", 1_050_000, 6), ("cancel", "007", None, None)]


def test_what_is_no_order_event_is_filtered(tmp_path):
    others = [{35: 0}, {35: 9}, {150: 8}, {150: 0, 167: "MLEG"}, {150: 0, 55: "QAAA"}, FILL | {30003: "Y"}]
    assert events(tmp_path, *others, {150: 0, 49: "BROKER", 207: "XCBO"}) == []


def test_a_fill_that_two_sessions_copied_counts_once(tmp_path):
    deal = FILL | {9483: "D1"}
    loaded = load(tmp_path, {"a.log": log(deal, deal | {54: 2}), "b.log": log(deal | {17: "other"})})
    assert loaded.rows("orders", "side") == [("buy",), ("sell",)]


def test_the_venue_may_come_from_a_setting(tmp_path):
    files = {"drop.log": log({150: 0, 49: "BROKER"})}
    assert "fix_venue" in load(tmp_path, files).rejected["reason"][0]
    assert load(tmp_path, files, fix_venue="AMXO").rows("orders", "venue") == [("AMXO",)]


def test_a_broken_message_is_rejected_and_a_cut_log_fails(tmp_path):
    first, second, third = log({150: 0}, {150: "Z"}, FILL)
    loaded = load(
        tmp_path, {"drop.log": [first, second, third[:-12] + first.replace("007", "8"), third[25:]]}
    )
    assert loaded.rejected.select("line", "symbol").rows() == [(2, CALL), (3, CALL), (4, CALL)]
    for length in (3, 40, -3):
        with pytest.raises(InputError, match="middle of the message on line 2"):
            load(tmp_path, {"drop.log": f"{first}\n{third[:length]}"})


def test_stamps_of_different_precision_are_put_in_order_of_time(tmp_path):
    restated = {150: "D", 151: 6, 60: "20160815-13:30:00.125001"}
    assert [row[0] for row in events(tmp_path, {150: 0}, restated)] == ["new", "replace"]


def test_a_time_that_is_none_is_rejected_beside_those_that_are(tmp_path):
    times = ["20160815-13:30:00", str(utc(OPEN) + 1), "20160230-13:30:00.000", "20160815-13:30:60.000"]
    loaded = load(tmp_path, {"drop.log": log(*({150: 0, 60: time} for time in times))})
    assert loaded.rows("orders", "ts") == [(OPEN,), (OPEN + 1,)]
    assert loaded.rejected["line"].to_list() == [3, 4]


def test_history_and_rejected_text_reach_across_blocks(tmp_path, monkeypatch):
    monkeypatch.setattr(messages, "_BLOCK_ROWS", 1)
    monkeypatch.setattr(day, "_IN_MEMORY_BYTES", 1)
    wide = {58: "x" * 5000}
    first, replaced, bad = log({150: 0} | wide, {150: 5, 37: "8", 11: "c2", 41: "c1"} | wide, {150: "Z"})
    loaded = load(tmp_path, {"drop.log": [first, replaced, "The logger's own line", first, bad]})
    assert loaded.rows("orders", "event", "order_id", "line") == [("new", "007", 1), ("replace", "007", 2)]
    assert loaded.rejected.select("line", "text").rows() == [(5, bad.replace("\x01", "|")[:-1])]
    assert loaded.filtered == {"orders": 1}


def test_a_temporary_folder_that_cannot_be_written_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(day, "_IN_MEMORY_BYTES", 1)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "absent"))
    with pytest.raises(FirstprintError, match="TMPDIR"):
        load(tmp_path, {"drop.log": log({150: 0})})


FIELD = st.tuples(
    st.sampled_from(["1=", "11=", "011=", "30003=", "1", "=", ""]), st.text("1=<é", max_size=20)
)


@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(lines=st.lists(st.lists(FIELD.map("".join), max_size=5).map("\x01".join), min_size=1, max_size=5))
def test_each_tag_has_its_first_value_whatever_its_length(lines):
    lines = lines * (fields._SPANS_AT_ONCE // len(lines) + 1)
    lengths = np.array([len(line.encode()) for line in lines])
    ends = np.cumsum(lengths + 1) - 1
    tags = {"a": 1, "b": 11, "c": 30003}
    found = fields.Text("\n".join(lines).encode()).tag_values(ends - lengths, ends, tags)
    for name, tag in tags.items():
        values = (re.search(f"\x01{tag}=([^\x01]+)", line) for line in lines)
        assert found[name].equals(pl.Series([value and value[1] for value in values], dtype=pl.String))


EVENTS = st.fixed_dictionaries(
    {
        "ts": st.integers(OPEN - 10**15, OPEN + 10**13),
        "venue": st.sampled_from(["ARCO", "AMXO"]),
        "symbol": st.sampled_from([CALL, PUT, "Q.A1170120C01234125"]),
        "order_id": st.text("0123456789AZaz=-", min_size=1, max_size=12).filter(lambda text: text[0] != "="),
        "event": st.sampled_from(["new", "replace", "fill", "auction_fill", "bust"]),
        "side": st.sampled_from(["buy", "sell"]),
        "price": st.integers(1, 10**11),
        "quantity": st.integers(1, 10**6),
        "capacity": st.sampled_from([None, "customer", "professional"]),
    }
)


@settings(max_examples=12, derandomize=True, deadline=None, database=None)
@given(
    rows=st.lists(EVENTS, min_size=1, max_size=12),
    version=st.sampled_from(["4.2", "4.4"]),
    between=st.sampled_from(["\x01", "|", "^A"]),
    lead=st.sampled_from(["\n", "\r\n20160815-13:30:00.000 : ", ""]),
    random=st.randoms(use_true_random=False),
)
def test_events_survive_any_tag_order_framing_and_resends(
    tmp_path_factory, rows, version, between, lead, random
):
    written = []
    for number, row in enumerate(rows):
        unsaid = {"type": "limit", "tif": None, "contingency": None, "participant": "FIRM1"}
        tags = list((fix_tags(row | unsaid, number, version) | {58: "text 44=9 8=1", 1044: 9}).items())
        random.shuffle(tags)
        written.append(dict(tags))
    noise = [random.choice(written) | {43: "Y"}, {35: 0, 34: 99}]
    content = lead + lead.join(fix_message(tags, version, between) for tags in written + noise)
    loaded = load(tmp_path_factory.mktemp("fix"), {"log": content}, fix_auction_codes="OPEN")
    assert loaded.feeds["orders"].select(pl.col(*rows[0])).to_dicts() == rows
    assert loaded.filtered == {"orders": 2}
