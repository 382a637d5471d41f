"""Code tables; and Massive, Cboe, Daily TAQ and NYSE's mapping file."""

import pytest

from firstprint.errors import InputError, UsageError
from firstprint.market.clock import DAY
from firstprint.settings import load_settings
from tests.archive.formats import vendor_text as text
from tests.archive.formats.vendor_days import CALL, OPEN, PUT, load, utc

TRADE = {"ts": OPEN, "symbol": CALL, "venue": "ARCO", "price": 1_070_000, "size": 3, "condition": "regular"}
STOCK = {"ts": OPEN + 5, "symbol": "QAAA B", "market": "XNYS", "price": 25_000_000, "size": 500_000}
CLASS = {"root": "QAAA", "underlying": "QAAA B", "primary_market": "XNYS", "increments": "penny"}
LISTINGS = [{"venue": "ARCO", "symbol": CALL}, {"venue": "AMXO", "symbol": PUT}]
CLASSES_CSV = ["root,underlying,primary_market,increments", "QAAA,QAAA.B,XNYS,standard"]


@pytest.mark.parametrize("write", [text.theta_trades, text.massive_trades, text.cboe_trades])
def test_conditions_are_translated(tmp_path, write):
    conditions = ["regular", "reopening", "cancel", "complex"]
    loaded = load(tmp_path, {"t": write([TRADE | {"condition": each} for each in conditions])})
    assert loaded.feeds["opra_trades"]["condition"].to_list() == conditions


def test_another_venue_is_filtered_and_a_garbled_code_is_rejected(tmp_path):
    fields = [("", 302), ("", 313), ('"219,201"', 313), ("209", "3x3"), ("what", 313), ("what", 302)]
    rows = [f"O:{CALL},{conditions},0,{venue},1.07,{utc(OPEN)},3" for conditions, venue in fields]
    loaded = load(tmp_path, {"t": [text.MASSIVE_TRADE, *rows]})
    assert loaded.rows("opra_trades", "line", "condition") == [(3, "regular"), (4, "cancel")]
    assert loaded.filtered == {"opra_trades": 2}
    assert loaded.rejected.select("line", "symbol", "reason").rows() == [
        (5, CALL, "venue '3x3' is not a code"),
        (6, CALL, "condition 'what' is not a code"),
    ]


def test_a_code_table_can_be_corrected(tmp_path):
    codes = {"cboe_venues": {"7": "AMXO"}, "cboe_conditions": {"18": "opening"}}
    loaded = load(tmp_path, {"t": text.cboe_trades([TRADE])}, vendor_codes=codes)
    assert loaded.rows("opra_trades", "venue", "condition") == [("AMXO", "opening")]
    with pytest.raises(UsageError, match="code 7 of cboe_venues must mean ARCO or AMXO or other"):
        load_settings({"vendor_codes": {"cboe_venues": {"7": "Arca"}}})


def test_a_cboe_row_that_stops_short_is_rejected_and_a_cut_file_fails(tmp_path):
    header, first, second = text.cboe_trades([TRADE, TRADE])
    short = ",".join(first.split(",")[:10])
    assert set(load(tmp_path, {"t": [header, short, second]}).rejected["line"]) == {2}
    with pytest.raises(InputError, match="cut short"):
        load(tmp_path, {"t": f"{header}\n{second}\n{short}"})


def test_massive_stock_quotes_are_consolidated(tmp_path):
    lines = [f"{text.MASSIVE_QUOTE},tape", f"QAAA,12,25.01,1,11,0,0,1,{utc(OPEN)},1"]
    assert load(tmp_path, {"q": lines}).rows("underlying_quotes", "market", "bid", "ask") == [
        (None, None, 25_010_000)
    ]


def test_taq_tickers_are_spelled_as_the_classes_spell_them(tmp_path):
    loaded = load(tmp_path, {"t": text.taq_trades([STOCK]), "classes.csv": CLASSES_CSV})
    assert loaded.rows("underlying_trades", *STOCK) == [tuple((STOCK | {"symbol": "QAAA.B"}).values())]


def test_taq_skips_cancel_records_and_rejects_what_is_not_a_time(tmp_path):
    header, row, _ = text.taq_trades([STOCK])
    loaded = load(tmp_path, {"t": [header, row, row.replace("|00|", "|10|"), row[1:], "END|20160815|3"]})
    assert (loaded.rows("underlying_trades", "ts"), loaded.filtered) == (
        [(OPEN + 5,)],
        {"underlying_trades": 1},
    )
    assert loaded.rejected.select("line", "symbol").rows() == [(4, "QAAA B")]


def test_the_taq_trailer_must_agree_on_count_and_date(tmp_path):
    lines = text.taq_trades([STOCK] * 300)
    assert load(tmp_path, {"t": lines + lines}, batch_rows=70).feeds["underlying_trades"].height == 600
    with pytest.raises(InputError, match="counts 300 rows, and there are 299"):
        load(tmp_path, {"t": lines[:1] + lines[2:]})
    with pytest.raises(InputError, match="dated 20160815 in its END row"):
        load(tmp_path / "other", {"TRADE_20160812": lines})


def test_a_mapping_file_gives_standard_series_and_one_class_for_each_root(tmp_path):
    arca, american = (text.nyse_mapping(venue, [CLASS], LISTINGS) for venue in ("ARCO", "AMXO"))
    others = ["50|5|4|2|0|100|160916|C|25.5|4|QAAA B|1QAAA|0|1|0", "60|9|4|2|2|900|1|B|O|901|1|S|O"]
    loaded = load(tmp_path, {"a": arca + others, "b": american})
    assert loaded.rows("listings", "venue", "symbol") == [("ARCO", CALL), ("AMXO", PUT)]
    assert loaded.rows("classes", *CLASS) == [tuple(CLASS.values())]
    assert loaded.filtered == {"classes": 5, "listings": 4}
    assert load(tmp_path, {"classes.csv": CLASSES_CSV}).rows("classes", "increments") == [("standard",)]


def test_a_mapping_in_message_order_takes_a_missing_market_from_the_taq_master(tmp_path):
    mapping = ["3|7|QAAA B|4|2| |4|C|100|0|0|1|Y", "50|1|0|4|2|QAAA|QAAA B|7|4|100|160916|1|25|0"]
    master = ["Symbol|Security_Description|CUSIP|Listed_Exchange", "QAAA B|Simulated|0|N", "END|20160815|1|"]
    loaded = load(tmp_path, {"m": mapping, "master": master})
    assert loaded.rows("classes", *CLASS) == [tuple(CLASS.values())]
    assert loaded.rows("listings", "symbol") == [(CALL,)]


def test_a_mapping_row_that_fits_no_layout_fails_the_day(tmp_path):
    with pytest.raises(InputError, match="line 3: its fields are not in an order"):
        load(tmp_path, {"m": [*text.nyse_mapping("ARCO", [CLASS], LISTINGS), "50|2|4|2|0|100|1609"]})


def test_a_mapping_file_marks_an_index_and_names_what_it_does_not_know(tmp_path):
    series = "50|1|4|2|{0}|100|160916|C|25|4|{1}|{1}|0|{2}|0"
    lines = ["3|1|QIDX|4|2| |4|X|5|1|1|1", "3|2|QAAA|4|2|R|4|C|5|1|1|1"]
    lines += [series.format(1, "QIDX", 0), series.format(2, "QAAA", 7)]
    loaded = load(tmp_path, {"m": lines})
    assert loaded.rows("classes", "primary_market") == [("index",), (None,)]
    assert loaded.unknown == {
        ("vendor_codes.taq_markets", "R"): 1,
        ("vendor_codes.nyse_series_types", "7"): 1,
    }
    with pytest.raises(InputError, match=r"PriceResolution '9' is not in .*nyse_increments"):
        load(tmp_path, {"m": [lines[0].replace("X|5", "X|9"), lines[2]]})


@pytest.mark.parametrize(
    ("write", "vendor"),
    [(text.theta_trades, "thetadata"), (text.massive_trades, "massive"), (text.cboe_trades, "cboe")],
)
def test_unknown_codes_are_counted_unless_their_rows_are_another_venues(tmp_path, monkeypatch, write, vendor):
    for codes in (text.THETA_CODES, text.MASSIVE_CODES):
        monkeypatch.setitem(codes, "new", 999)
    rows = [TRADE, *[TRADE | {"condition": "new"}] * 2, TRADE | {"venue": "new", "condition": "new"}]
    loaded = load(tmp_path, {"t": write(rows)}, batch_rows=2)
    assert loaded.rows("opra_trades", "condition") == [("regular",)] * 3
    assert loaded.unknown == {
        (f"vendor_codes.{vendor}_venues", "999"): 1,
        (f"vendor_codes.{vendor}_conditions", "999"): 2,
    }


def test_cboe_numbers_its_complex_orders_in_its_own_way(tmp_path, monkeypatch):
    monkeypatch.setitem(text.THETA_CODES, "x", 125)
    rows = [TRADE | {"condition": "x"}]
    loaded = load(tmp_path, {"a": text.cboe_trades(rows), "b": text.theta_trades(rows)})
    assert loaded.rows("opra_trades", "condition") == [("complex",), ("regular",)]


def test_cboe_dates_may_be_as_a_spreadsheet_saves_them(tmp_path):
    lines = [line.replace("2016-09-16", "9/2/2016") for line in text.cboe_trades([TRADE])]
    with pytest.raises(InputError, match="could have the month or the day first"):
        load(tmp_path, {"t": lines})
    loaded = load(tmp_path, {"t": [line.replace("2016-08-15", "8/15/2016") for line in lines]})
    assert loaded.rows("opra_trades", "ts", "symbol") == [(OPEN, "QAAA160902C00025000")]


def test_cboes_hours_since_the_last_close_are_filtered_and_an_earlier_day_is_not(tmp_path):
    stamps = [OPEN - 3 * DAY, OPEN - DAY, OPEN]
    loaded = load(tmp_path, {"t": text.cboe_trades([TRADE | {"ts": ts} for ts in stamps])})
    assert loaded.rows("opra_quotes", "ts") == [(OPEN - 3 * DAY,), (OPEN,)]


def test_massive_prints_with_no_condition_in_the_whole_file_say_so(tmp_path):
    header, row = text.massive_trades([TRADE])
    loaded = load(tmp_path, {"a": [header, row], "b": [header, row.replace(",209,", ",,")]})
    assert [part.no_conditions for part in loaded.archive.parts] == [False, True]


def test_massive_official_prices_are_no_trades(tmp_path):
    header, row = text.massive_stock_trades([STOCK])
    rows = [row.replace("12,37", codes) for codes in ("17,41", "41,16", "15", "38", "12,777")]
    loaded = load(tmp_path, {"t": [header, *rows]})
    assert loaded.rows("underlying_trades", "line") == [(2,), (6,)]
    assert loaded.unknown == {("vendor_codes.massive_stock_conditions", "777"): 1}
