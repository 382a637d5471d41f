"""The optional columns and feeds, dotted roots, and unknown values in native files."""

import polars as pl

from firstprint.archive.unknown import count_unknown
from firstprint.quality.codes import measure_codes
from tests.archive.formats.vendor_days import CALL, OPEN, load

AT = "2016-08-15 09:30:00"
ORDERS = "ts,venue,symbol,order_id,event,side,type,price,quantity"


def test_the_optional_input_is_read_from_native_files(tmp_path):
    files = {
        "classes.csv": ["root,underlying,primary_market,increments", "QAAA,QAAA,Index,penny"],
        "listings.csv": ["venue,symbol,listed_at", f"ARCO,{CALL},{AT}", f"AMXO,{CALL},"],
        "status.csv": ["ts,venue,symbol,status", f"{AT},ARCO,{CALL},resume"],
        "opra_trades.csv": ["ts,venue,symbol,price,size,condition", f"{AT},ARCO,{CALL},1,1,complex"],
        "orders.csv": [f"{ORDERS},display_quantity,reason", f"{AT},ARCO,{CALL},1,cancel,,,,,2,Self Trade"],
        "unnamed.csv": ["ts,venue,root,multiplier", f"{AT},ARCO,qaaa,3"],
    }
    loaded = load(tmp_path, files)
    assert loaded.rows("classes", "primary_market") == [("index",)]
    assert loaded.rows("listings", "listed_at") == [(OPEN,), (None,)]
    assert loaded.rows("status", "status") + loaded.rows("opra_trades", "condition") == [
        ("resume",),
        ("complex",),
    ]
    assert loaded.rows("orders", "display_quantity", "reason") == [(2, "self_trade")]
    assert loaded.rows("width_multipliers", "ts", "root", "multiplier") == [(OPEN, "QAAA", 3)]
    assert not loaded.unknown
    assert not any(part.no_conditions for part in loaded.archive.parts)


def test_a_mapping_gives_cancel_reasons_and_one_that_it_lacks_costs_no_row(tmp_path):
    rows = [f"{AT},ARCO,{CALL},1,cancel,,,,,{why}" for why in ("S", "fat finger", "")]
    mapping = {"columns": {"reason": "Why"}, "values": {"reason": {"S": "system"}}}
    loaded = load(tmp_path, {"orders.csv": [f"{ORDERS},Why", *rows]}, feeds={"orders": mapping})
    assert loaded.rows("orders", "reason") == [("system",), (None,), (None,)]
    assert loaded.unknown == {("feeds.orders.values.reason", "fat finger"): 1}


def test_an_unknown_venue_or_market_is_named_and_a_known_one_is_not(tmp_path):
    prints = [f"{AT},{venue},{CALL},1,1" for venue in ("CBOE", "ARCAOPT")]
    trades = [f"{AT},QAAA,{market},1,1" for market in ("NYSE", "EDGX", "NEW YORK")]
    files = {
        "opra_trades.csv": ["ts,venue,symbol,price,size", *prints],
        "underlying_trades.csv": ["ts,symbol,market,price,size", *trades],
    }
    assert load(tmp_path, files).unknown == {
        ("feeds.opra_trades.values.venue", "ARCAOPT"): 1,
        ("feeds.underlying_trades.values.market", "NEW YORK"): 1,
    }


def test_the_gate_is_told_each_field_value_count_and_setting():
    unknown = count_unknown(pl.Series(["9", "8", "9"]), "tag 30", "vendor_codes.a", "left out")
    unknown += count_unknown(pl.Series(["Z"]), "tag 150", "vendor_codes.b", "not read", blocks=True)
    assert {name: tally.brief for name, tally in measure_codes(unknown).items()} == {
        "codes.are_known": "tag 30 has '9' in 2 rows, '8' in 1 row, left out (setting: vendor_codes.a)",
        "codes.can_be_read_safely": "tag 150 has 'Z' in 1 row, not read (setting: vendor_codes.b)",
    }


def test_a_root_is_spelled_as_the_classes_spell_it_or_else_with_no_dot(tmp_path):
    tail = CALL[-15:]
    rows = [f"{AT},ARCO,{root}{tail},open" for root in ("QAA.A", "QAAA", "QAAB", "QAA.B", "QAA.C")]
    files = {
        "classes.csv": [
            "root,underlying,primary_market,increments",
            "QAAA,A,XNYS,penny",
            "QAA.B,B,XNYS,penny",
        ],
        "status.csv": ["ts,venue,symbol,status", *rows, f"never,ARCO,QAA.A{tail},open"],
    }
    loaded = load(tmp_path, files)
    roots = ["QAAA", "QAAA", "QAA.B", "QAA.B", "QAAC"]
    assert loaded.rows("status", "root", "symbol") == [(root, root + tail) for root in roots]
    assert loaded.rejected["symbol"].to_list() == [CALL]
