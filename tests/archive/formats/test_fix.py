"""What each execution report means."""

import pytest

from tests.archive.formats.fix_logs import FILL, column, events, log, unknown_codes
from tests.archive.formats.vendor_days import CALL, OPEN, load, utc
from tests.archive.formats.vendor_text import fix_message

NEW = {150: 0}
TERMS = {55: "QAAA", 167: "OPT", 200: "201609", 205: 16, 201: 1, 202: 25}
BROKER = {49: "BROKER"}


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


def test_what_is_no_order_event_is_filtered(tmp_path):
    others = [{35: 0}, {35: 9}, {150: 8}, {150: 0, 167: "MLEG"}, {150: 0, 55: "QAAA"}, FILL | {30003: "Y"}]
    assert events(tmp_path, *others, {150: 0, 49: "BROKER", 207: "XCBO"}) == []


def test_the_venue_may_come_from_a_setting(tmp_path):
    files = {"drop.log": log({150: 0, 49: "BROKER"})}
    assert "fix_venue" in load(tmp_path, files).rejected["reason"][0]
    assert load(tmp_path, files, fix_venue="AMXO").rows("orders", "venue") == [("AMXO",)]


def test_a_time_that_is_none_is_rejected_beside_those_that_are(tmp_path):
    times = ["20160815-13:30:00", str(utc(OPEN) + 1), "20160230-13:30:00.000", "20160815-13:30:60.000"]
    loaded = load(tmp_path, {"drop.log": log(*({150: 0, 60: time} for time in times))})
    assert loaded.rows("orders", "ts") == [(OPEN,), (OPEN + 1,)]
    assert loaded.rejected["line"].to_list() == [3, 4]


def test_a_carried_order_is_new_and_a_repriced_one_lives_with_the_size_in_tag_38(tmp_path):
    repriced = {150: "D", 378: 3, 14: 4, 44: "1.00"}
    pillar, standard = repriced | {38: 6, 151: 0}, repriced | {38: 10, 151: 6}
    got = events(tmp_path, {150: "D", 378: 1, 151: 6}, pillar, standard, standard | {151: 0, 39: 4})
    assert got[0] == ("new", "007", 1_050_000, 6)
    assert got[1:] == [("replace", "007", 1_000_000, 6)] * 2 + [("cancel", "007", None, None)]


@pytest.mark.parametrize(("version", "busts"), [("4.2", 2), ("4.3", 4), ("4.4", 4)])
def test_g_and_h_are_busts_only_from_4_3(tmp_path, version, busts):
    reports = FILL | {20: 1}, FILL | {20: 2}, FILL | {150: "H"}, FILL | {150: "G"}
    assert column(tmp_path, "event", *reports, version=version) == ["bust"] * busts


@pytest.mark.parametrize("version", ["4.2", "4.4"])
def test_states_that_leave_the_book_as_it_was_are_ordinary(tmp_path, version):
    assert events(tmp_path, *({150: code} for code in "678ABEIJKLMNPQSTUVWX"), version=version) == []


def test_a_suspended_order_is_off_the_book_until_it_is_restated(tmp_path):
    got = column(tmp_path, "event", NEW, {150: 9}, {150: "D"}, {150: "D"}, {150: 4}, {150: "D"})
    assert got == ["new", "cancel", "new", "replace", "cancel", "replace"]


def test_a_triggered_stop_is_contingent_no_longer(tmp_path):
    got = events(tmp_path, NEW | {40: 4}, {150: "L", 40: 4}, version="4.4", show="event contingency")
    assert got == [("new", "stop"), ("new", None)]


def test_every_order_type_is_read_and_only_plain_ones_can_join_an_auction(tmp_path):
    codes = "123456789ABCDEFGHIJKLMPQRS"
    got = events(tmp_path, *(NEW | {40: code} for code in codes), show="type contingency")
    plain = {code: kind for code, (kind, contingency) in zip(codes, got, strict=True) if not contingency}
    assert plain == {"1": "market", "K": "market", "2": "limit", "7": "limit", "I": "limit"}
    assert got[2:5] == [("market", "stop"), ("limit", "stop"), ("market", "at_the_close")]


def test_without_tag_40_the_price_shows_the_type(tmp_path):
    orders = {37: 1}, {37: 2, 44: None}, {37: 3, 44: "0.00"}, {37: 4, 11: "c4", 150: "D"}, {37: 1, 150: 5}
    got = events(tmp_path, *(NEW | {40: None} | each for each in orders), show="type price")
    limit, market = ("limit", 1_050_000), ("market", None)
    assert got == [limit, market, market, limit, (None, 1_050_000)]


def test_without_tag_60_the_time_is_when_the_report_was_first_sent(tmp_path):
    sent = NEW | {60: None, 52: "20160815-13:30:00.001"}
    resent = sent | {43: "Y", 52: "20160815-15:00:00.000", 122: sent[52]}
    reports = (
        sent,
        resent | {17: "E0"},
        resent | {37: 8},
        sent | {37: 9, 20009: "20160815-13:30:00.001000007"},
    )
    assert column(tmp_path, "ts", *reports) == [OPEN + 1_000_000, OPEN + 1_000_000, OPEN + 1_000_007]


@pytest.mark.parametrize("mark", [{30: "XCBO"}, {30: "AMXO"}, {851: 3}, {30: "ARCO", 9730: "XC"}])
def test_a_trade_on_another_exchange_only_shrinks_the_order(tmp_path, mark):
    away = FILL | mark
    got = events(tmp_path, away, away | {151: None}, away | {151: 0}, away | {20: 1}, fix_routed_codes="XC")
    assert got == [("replace", "007", 1_050_000, 6)] * 2 + [("cancel", "007", None, None)]


def test_a_venue_is_known_by_its_usual_names(tmp_path):
    named = {30: "ARCA"}, {207: "AMEX"}, {100: "N"}, {49: "A"}, {49: "CBOE"}, {100: "XISX", 207: "ARCO"}
    got = events(tmp_path, *(FILL | BROKER | each for each in named), show="venue event", fix_venue="ARCO")
    assert got == [("ARCO", "fill"), ("AMXO", "fill"), ("ARCO", "fill"), ("ARCO", "fill")]


@pytest.mark.parametrize(
    ("tag", "report", "table", "meaning", "event"),
    [
        (30, FILL, "fix_venues", "ARCO", "fill"),
        (30, FILL | BROKER, "fix_venues", "other", "replace"),
        (100, NEW | BROKER, "fix_venues", "none", "new"),
        (207, NEW | BROKER, "fix_venues", "AMXO", "new"),
        (150, NEW, "fix_exec_types", "cancel", "cancel"),
        (40, NEW, "fix_order_types", "limit", "new"),
        (59, NEW, "fix_times_in_force", "gtc", "new"),
    ],
)
def test_an_unknown_code_is_rejected_and_counted_until_it_is_mapped(
    tmp_path, tag, report, table, meaning, event
):
    report = report | {tag: "ZZ"}
    loaded = load(tmp_path, {"drop.log": log(report, report, report)}, fix_venue="ARCO")
    assert loaded.feeds["orders"].is_empty()
    why = f"tag {tag} has the unknown code 'ZZ'; give its meaning in vendor_codes.{table}"
    assert loaded.rejected.select("symbol", "reason").rows() == [(CALL, why)] * 3
    assert unknown_codes(loaded) == [(f"FIX tag {tag}", "ZZ", f"vendor_codes.{table}", 3)]
    mapped = {table: {"ZZ": meaning}}
    assert column(tmp_path, "event", report, fix_venue="ARCO", vendor_codes=mapped) == [event]


def test_a_lone_letter_is_not_taken_for_another_exchange(tmp_path):
    loaded = load(tmp_path, {"drop.log": log(FILL | BROKER | {30: "P"})})
    assert unknown_codes(loaded) == [("FIX tag 30", "P", "vendor_codes.fix_venues", 1)]


def test_capacity_comes_from_tags_204_528_and_529(tmp_path):
    cases = [
        ({204: 8, 528: "A"}, "professional"),
        ({528: "A"}, "customer"),
        ({528: "P"}, "firm"),
        ({528: "W"}, "broker_dealer"),
        ({528: "A", 529: "1 5"}, "market_maker"),
        ({204: 1, 529: 5}, "market_maker"),
        ({528: "A", 529: 4}, "broker_dealer"),
        ({204: 7}, None),
        ({528: "Z"}, None),
    ]
    loaded = load(tmp_path, {"drop.log": log(*(NEW | tags for tags, _ in cases), version="4.4")})
    assert loaded.feeds["orders"]["capacity"].to_list() == [capacity for _, capacity in cases]
    assert unknown_codes(loaded) == [
        ("FIX tag 204", "7", "vendor_codes.fix_capacities", 1),
        ("FIX tag 528", "Z", "vendor_codes.fix_order_capacities", 1),
    ]


def test_a_floor_order_never_rests_but_its_trade_counts(tmp_path):
    floor = {9416: "O"}
    reports = NEW | floor, {150: 5} | floor, FILL | floor, FILL | {277: "e"}, {150: 4} | floor
    cabinet, clears_the_book = FILL | {9202: 9, 31: "0.00000001"}, NEW | {9416: "B", 59: 3}
    got = column(tmp_path, "event", *(each | {851: 4} for each in reports), cabinet, clears_the_book)
    assert got == ["fill", "fill", "new"]


def test_flex_series_other_instruments_and_bulk_acknowledgements_are_filtered(tmp_path):
    flex = {55: "1QAAA"}, {55: "2QAAA", 202: "25.1234"}, {202: "25.1234"}, {202: 0, 20030: "95.5"}
    others = {55: "ABC03M"}, {55: "ES", 200: "201609"}, {55: "7203", 461: "ESVUFR"}, TERMS | {167: "OOF"}
    bulk = {150: 4, 20027: 1, 37: None, 54: None}
    reports = [*(FILL | TERMS | each for each in flex), FILL | {55: f"1{CALL}"}]
    reports += [*(NEW | each for each in others), bulk | {55: None}, bulk | {55: "QAAA", 167: "OPT", 37: 0}]
    kept = {150: 4, 20027: 1}, NEW | {55: "[N/A]", 48: CALL}, NEW | TERMS | {202: "25.00000000"}
    assert events(tmp_path, *reports, *kept, show="event symbol") == [("cancel", CALL)] + [("new", CALL)] * 2


def test_reserve_and_imbalance_offset_orders_are_marked(tmp_path):
    orders = {111: 2}, {1138: 3}, {111: 0}, {9416: 8, 59: 2}, {9202: "Q"}
    got = events(tmp_path, *(NEW | each for each in orders), show="display_quantity contingency")
    assert got == [(2, None), (3, None), (None, None), (None, "imbalance_offset"), (None, "cross")]


def test_a_cancel_has_a_reason_only_where_that_is_certain(tmp_path):
    request = {150: 4, 11: "c2", 41: "c1"}
    cases = [
        (request, "member"),
        ({150: 4}, None),
        ({150: 4, 41: "c1"}, None),
        (request | {58: "R999: Something new"}, None),
        (request | {58: "R168: Pillar Risk Mitigation"}, "system"),
        ({150: 4, 58: "R246: Series Expired"}, "expired"),
        ({150: 4, 58: "R213: Collar"}, "protection"),
        ({150: 3}, "expired"),
        ({150: "C"}, "self_trade"),
        ({150: "C", 49: "BROKER", 207: "ARCO"}, "expired"),
        (NEW | {58: "R168"}, None),
    ]
    mapped = {"fix_cancel_reasons": {"R213": "protection"}}
    got = column(tmp_path, "reason", *(tags for tags, _ in cases), vendor_codes=mapped)
    assert got == [reason for _, reason in cases]


@pytest.mark.parametrize(
    ("message", "between", "signs"),
    [
        ({35: "i", 49: "MM1", 56: "ARCO"}, "|", [("FIX tag 35", "i", "fix_whole_book", 1)]),
        ({35: "S"}, "\\x01", [("FIX tag 35", "S", "fix_whole_book", 1)]),
        (FILL | {35: 8, 49: "ARCO", 55: CALL, 9478: 1}, "^A", [("FIX tag 9478", "1", "fix_whole_book", 1)]),
        ({35: "i", 49: "MM1", 56: "CBOE"}, "\x01", []),
        ({35: 0, 58: "35=i", 135: "S"}, "\x01", []),
    ],
)
def test_quotes_that_are_not_read_make_no_log_the_whole_book(tmp_path, message, between, signs):
    files = {"drop.log": log(NEW), "quotes.log": [fix_message(message, between=between)]}
    loaded = load(tmp_path, files, fix_whole_book=True)
    assert [part.partial_book for part in loaded.archive.parts] == [bool(signs)] * 2
    assert unknown_codes(loaded) == signs
