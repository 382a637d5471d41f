import io

import polars as pl
import pytest

from firstprint.errors import InputError
from tests.archive.formats import vendor_text as text
from tests.archive.formats.vendor_days import CALL, OPEN, load

SERIES = "QAAA,2016-09-16,25.000,CALL"
STOCK = {"ts": OPEN + 5, "symbol": "QAAA B", "market": "XNYS", "price": 25_000_000, "size": 500_000}
TICKS = ("09:30:00", "09:30:00.013")
FLAT = f"root,expiration,strike,right,ms_of_day,{text.THETA_TRADE},ms_of_day2,{text.THETA_QUOTE},date"


def quotes(*clocks, conditions=(50, 50)):
    rows = (f"{SERIES},2016-08-15T{c},1,5,1.05,{conditions[0]},1,5,1.10,{conditions[1]}" for c in clocks)
    return [f"{text.THETA_SERIES},timestamp,{text.THETA_QUOTE}", *rows]


def flat(strike, ms=34_200_007):
    trade, quote = "1,255,255,255,255,18,3,7,1.07", "34200001,1,5,1.05,50,1,5,1.1,50"
    return f"QAAA,20160916,{strike},C,{ms},{trade},{quote},20160815"


@pytest.mark.parametrize("zone", ["", "-0400", "-04:00"])
@pytest.mark.parametrize(
    ("clocks", "sampled"),
    [
        (("09:30:00", "09:31:00"), True),
        (("09:30:00", "09:30:00.1", "09:30:00.200", "09:30:00.300"), True),
        ([f"09:{minute}:00.123" for minute in range(30, 42)], True),
        (("09:30:00.913",), True),
        (TICKS, False),
        (("09:30:00", "09:30:00.010", "09:30:00.250", "09:30:03"), False),
    ],
)
def test_samples_are_told_from_ticks(tmp_path, clocks, sampled, zone):
    assert bool(load(tmp_path, {"q": quotes(*(clock + zone for clock in clocks))}).sampled) == sampled


def test_one_quote_for_each_series_is_samples_and_so_is_a_file_with_the_close(tmp_path):
    header, first, second = quotes(*TICKS)
    at_time = [header, first, second.replace("CALL", "PUT")]
    end_of_day = [f"{header},close", f"{first},1", f"{second},1"]
    assert [part.sampled for part in load(tmp_path, {"a": at_time, "b": end_of_day}).archive.parts] == [
        True,
        True,
    ]


def test_the_setting_has_the_last_word_on_any_file_of_quotes(tmp_path):
    files = {"a1": quotes("09:30:00"), "b1": quotes(*TICKS), "b2": ["ts,symbol,bid,ask,bid_size"]}
    loaded = load(tmp_path, files, quote_files={"a*": "ticks", "b*": "samples"})
    assert [part.sampled for part in loaded.archive.parts] == [False, True, True]


@pytest.mark.parametrize(
    ("code", "sides"),
    [
        *((code, (None, None)) for code in (2, 17, 21, 28, 36, 66)),
        (70, (None, 1_100_000)),
        (58, (1_050_000, None)),
        (16, (1_050_000, 1_100_000)),
    ],
)
def test_a_side_that_is_not_firm_is_no_price(tmp_path, code, sides):
    loaded = load(tmp_path, {"q": quotes("09:30:00.013", conditions=(code, code))})
    assert (loaded.rows("opra_quotes", "bid", "ask"), loaded.unknown) == ([sides], {})


def test_nan_is_no_price_in_text_and_in_parquet(tmp_path):
    lines = [line.replace("1.05", "NaN") for line in quotes(*TICKS)]
    frame = pl.read_csv("\n".join(lines).encode(), try_parse_dates=True).with_columns(
        pl.col("timestamp").dt.replace_time_zone("America/New_York"),
        pl.col("bid", "bid_condition").cast(pl.Float64),
        pl.col("symbol", "right").cast(pl.Categorical),
    )
    frame.write_parquet(parquet := io.BytesIO())
    loaded = load(tmp_path, {"a": lines, "b": parquet.getvalue()})
    expected = [(OPEN, CALL, None, 1_100_000), (OPEN + 13_000_000, CALL, None, 1_100_000)]
    assert (loaded.rows("opra_quotes", "ts", "symbol", "bid", "ask"), loaded.sampled) == (expected * 2, set())


@pytest.mark.parametrize(("strike", "read"), [("25.0", 25), ("25", 25), ("250000", 250), ("4705", 4705)])
def test_a_flat_file_has_a_date_milliseconds_and_either_unit_of_strike(tmp_path, strike, read):
    loaded = load(tmp_path, {"f": [FLAT, flat(strike), flat(strike, ms=99_999_999)]})
    symbol = f"{CALL[:-8]}{read:05d}000"
    assert loaded.rows("opra_trades", "ts", "symbol") == [(OPEN + 7_000_000, symbol)]
    assert loaded.rows("opra_quotes", "ts") == [(OPEN + 1_000_000,)] * 2
    assert loaded.rejected["reason"].to_list() == ["date '20160815' and ms_of_day '99999999' are not a time"]


def test_a_strike_in_doubt_is_settled_by_the_listings_or_refused(tmp_path):
    with pytest.raises(InputError, match="dollars or tenths of a cent"):
        load(tmp_path, {"f": [FLAT, flat(25000)]})
    loaded = load(tmp_path, {"listings.csv": ["venue,symbol", f"ARCO,{CALL}"]})
    assert loaded.rows("opra_trades", "symbol") == [(CALL,)]


def test_an_official_price_is_no_trade(tmp_path):
    header, row = text.theta_stock_trades([STOCK])
    rows = [row.replace("255,0,", f"255,{code},") for code in (62, 66, 51)]
    assert load(tmp_path, {"t": [header, *rows]}).rows("underlying_trades", "line") == [(2,)]


@pytest.mark.parametrize(
    ("name", "ticker"),
    [
        ("QAAA.B_STOCK_20160815.csv", "QAAA.B"),
        ("QAAA/trades.csv", "QAAA"),
        ("first.csv", "QAAC"),
        ("QAAA_2016-08-15T09:30:00Z_1M.csv", "QAAA"),
        ("T_20160815T093000.csv", "T"),
        ("20160815_PM.csv", "PM"),
        ("QAAA_QAAB", None),
        ("qaaa_20160815T093000.csv", None),
        ("qaaa_20160815_0930_ET.csv", None),
    ],
)
def test_a_stock_file_is_named_for_its_ticker(tmp_path, name, ticker):
    lines = [row.partition(",")[2] for row in text.theta_stock_trades([STOCK])]
    loaded = load(tmp_path, {name: lines}, thetadata_tickers={"fir*": "QAAC"})
    if ticker:
        assert loaded.rows("underlying_trades", "symbol", "market") == [(ticker, "XNYS")]
    else:
        assert "does not say which stock" in loaded.unrecognised[0]


def test_a_file_saved_again_with_decimal_commas_and_the_day_first_is_the_same(tmp_path):
    lines = [line.replace(",", ";").replace("2016-08-15T", "15/08/2016 ") for line in quotes(*TICKS)]
    lines = [line.replace("25.000", "25,000").replace(";1.", ";1,") for line in lines]
    loaded = load(tmp_path, {"q": lines})
    assert (loaded.rows("opra_quotes", "symbol", "bid"), loaded.sampled) == ([(CALL, 1_050_000)] * 2, set())
