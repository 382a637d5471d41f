"""Which of Daily TAQ's rows count, in both of its layouts."""

import pytest

from firstprint.errors import InputError
from tests.archive.formats import vendor_text as text
from tests.archive.formats.vendor_days import OPEN, load

BID, ASK = 25_000_000, 25_010_000
BOTH, NONE = (BID, ASK), (None, None)
QUOTES = f"{text.TAQ_QUOTE}|Source_Of_Quote|LULD_BBO_Indicator|Security_Status_Indicator"


def quote(condition="R", sizes=(1, 1), source="C", band="", status=""):
    return f"093000000000000|N|QAAA|25|{sizes[0]}|25.01|{sizes[1]}|{condition}|1|{source}|{band}|{status}"


def fixed_quote(time, condition="R"):
    return (
        f"{time}N{'QAAA':<6}{'B':<10}{250000:011}{3:07}{250100:011}{4:07}{condition}    NN{1:016}12AC       "
    )


def fixed_trade(time, condition=" O  "):
    return f"{time}N{'QAAA':<16}{condition}{500:09}{250050:011}N00{1:016}C "


@pytest.mark.parametrize(
    ("row", "own", "protected"),
    [
        (quote(), BOTH, BOTH),
        (quote(sizes=(0, 1)), (None, ASK), (None, ASK)),
        *((quote(condition), NONE, NONE) for condition in "CLNU4"),
        (quote("E"), (None, ASK), (None, ASK)),
        (quote("F"), (BID, None), (BID, None)),
        (quote("F", source="N"), NONE, NONE),
        (quote("A"), BOTH, (BID, None)),
        (quote("B"), BOTH, (None, ASK)),
        *((quote(condition), BOTH, NONE) for condition in "HW"),
        (quote(band="A"), (None, ASK), (None, ASK)),
        (quote(" ", status="P"), NONE, NONE),
    ],
)
def test_which_sides_are_the_markets_quote_and_which_are_protected(tmp_path, row, own, protected):
    loaded = load(tmp_path, {"q": [QUOTES, row]})
    assert loaded.rows("underlying_quotes", "bid", "ask") == [own]
    assert (loaded.rows("equity_quotes", "bid", "ask"), loaded.unknown) == ([protected], {})


def test_an_indication_or_a_band_leaves_the_quote_as_it_was(tmp_path):
    news = [quote(" ", (0, 0), status=status) for status in "G09"]
    loaded = load(tmp_path, {"q": [QUOTES, quote(), *news, quote("0", (0, 0))]})
    assert loaded.rows("equity_quotes", "bid", "ask") == [BOTH]


def test_an_unknown_condition_or_market_is_named(tmp_path):
    loaded = load(tmp_path, {"q": [QUOTES, quote("?"), quote().replace("|N|", "|R|")]})
    assert loaded.rows("equity_quotes", "market", "bid") == [("XNYS", None), ("XXXX", BID)]
    assert set(loaded.unknown) == {
        ("vendor_codes.taq_quote_conditions", "?"),
        ("vendor_codes.taq_markets", "R"),
    }


def test_official_prices_are_no_trades(tmp_path):
    rows = [
        f"093000000000000|N|QAAA|{each}|100|25|00|1" for each in (" O  ", "   Q", "@  M", " 9  ", "", "@ J ")
    ]
    loaded = load(tmp_path, {"t_20160815_20230105T120000": [text.TAQ_TRADE, *rows]})
    assert loaded.rows("underlying_trades", "line", "ts") == [(2, OPEN), (6, OPEN), (7, OPEN)]
    assert loaded.unknown == {("vendor_codes.taq_sale_conditions", "J"): 1}


@pytest.mark.parametrize(
    ("time", "nanos", "tail"), [("093000123", 123_000_000, 0), ("093000123456", 123_456_000, 32)]
)
def test_fixed_width_files_are_read(tmp_path, time, nanos, tail):
    def file(*rows):
        return "".join(f"{row}{'0' * tail}\r\n" for row in rows)

    header = " N08152016 Record Count :    2   \r\n"
    files = {
        "q": header + file(fixed_quote(time), fixed_quote(time, "U")),
        "t": header + file(fixed_trade(time), fixed_trade(time, "   Q")),
        "nbbo": header + file(*[fixed_quote(time) + "0" * 49] * 2),
    }
    loaded = load(tmp_path, files)
    assert loaded.rows("equity_quotes", "symbol", "market", "bid", "ask") == [
        ("QAAA B", "XNYS", *BOTH),
        ("QAAA B", "XNYS", *NONE),
    ]
    assert loaded.rows("underlying_trades", "ts", "symbol", "price", "size") == [
        (OPEN + nanos, "QAAA", 25_005_000, 500_000_000)
    ]
    assert not loaded.unrecognised


def test_a_fixed_width_file_must_be_whole_and_another_layout_is_named(tmp_path):
    header, row = " N08152016 Record Count :    2", fixed_trade("093000123")
    assert load(tmp_path, {"t": [header, row, row[:40]]}).rejected.select("line", "symbol").rows() == [
        (3, "QAAA")
    ]
    with pytest.raises(InputError, match="counts 2 rows, and there are 1"):
        load(tmp_path, {"t": [header, row]})
    with pytest.raises(InputError, match="ends in the middle of the row on line 3"):
        load(tmp_path, {"t": f"{header}\n{row}\n{row[:40]}"})
    assert "fixed-width Daily TAQ" in load(tmp_path, {"t": [header, "A000000000 QAAA"]}).unrecognised[0]
