"""Finding FIX messages in a log, and their fields in them."""

import re

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from firstprint.archive.formats.fix import fields, messages
from firstprint.errors import InputError
from tests.archive.formats.fix_logs import FILL, log
from tests.archive.formats.vendor_days import CALL, OPEN, PUT, load
from tests.archive.formats.vendor_text import fix_message, fix_tags


@pytest.mark.parametrize(("name", "count"), [("drop.log", 25), ("orders.log", 25), ("orders.csv", 25_000)])
def test_a_log_may_start_with_any_number_of_other_lines(tmp_path, name, count):
    preamble = [f"08:00:00,001|INFO|1=up|starting component {n}" for n in range(count)]
    loaded = load(tmp_path, {name: [*preamble, log({150: 0})[0].replace("\x01", "|")]})
    assert loaded.rows("orders", "event", "line") == [("new", count + 1)]
    assert loaded.rejected.is_empty()


def test_a_table_that_quotes_a_message_far_down_is_still_a_table(tmp_path):
    row = f"2016-08-15T09:30:00,ARCO,{CALL},halt,"
    lines = ["ts,venue,symbol,status,note", *[row] * 30, row + log({150: 0})[0].replace("\x01", "|")]
    assert [part.feed for part in load(tmp_path, {"status.csv": lines}).archive.parts] == ["status"]


def test_short_lines_and_messages_are_taken_a_few_at_a_time(tmp_path, monkeypatch):
    monkeypatch.setattr(messages, "_MOST_PIECES", 3)
    *good, bad = log(*[{150: 0}] * 5, {150: "Z"})
    loaded = load(tmp_path, {"drop.log": [good[0], *["x"] * 7, "".join(good[1:]), "", bad]})
    assert loaded.feeds["orders"]["line"].to_list() == [1, 9, 9, 9, 9]
    assert loaded.rejected.select("line", "text").rows() == [(11, bad.replace("\x01", "|")[:-1])]


def test_a_broken_message_is_rejected_and_a_cut_log_fails(tmp_path):
    first, second, third = log({150: 0}, {150: "Z"}, FILL)
    loaded = load(
        tmp_path, {"drop.log": [first, second, third[:-12] + first.replace("007", "8"), third[25:]]}
    )
    assert loaded.rejected.select("line", "symbol").rows() == [(2, CALL), (3, CALL), (4, CALL)]
    for length in (3, 40, -3):
        with pytest.raises(InputError, match="middle of the message on line 2"):
            load(tmp_path, {"drop.log": f"{first}\n{third[:length]}"})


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
        "symbol": st.sampled_from([CALL, PUT, "QA1170120C01234125"]),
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
