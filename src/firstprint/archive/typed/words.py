"""Choices, flags, venues, markets and free text."""

from collections.abc import Mapping
from functools import reduce
from operator import add

import polars as pl

from firstprint.archive.limits import MAX_TEXT_LENGTH
from firstprint.archive.typed.engine import by_distinct, evaluate, fall_back, where
from firstprint.archive.typed.numbers import read_numbers
from firstprint.market.feeds import INDEX
from firstprint.market.tables import Column
from firstprint.market.venues import AMERICAN_OPTIONS, ARCA_OPTIONS, OPTION_VENUE_SPELLINGS

# Only spellings that can mean one thing. Digits need a mapping: 1 is a buy in FIX and a sell elsewhere.
_SPELLINGS: dict[str, dict[str, str]] = {
    "venue": {
        **OPTION_VENUE_SPELLINGS,
        **dict.fromkeys(("NYSE_ARCA", "NYSE_ARCA_OPTIONS"), ARCA_OPTIONS),
        **dict.fromkeys(
            ("NYSE_AMERICAN", "NYSE_AMERICAN_OPTIONS", "NYSE_AMEX", "NYSE_MKT"), AMERICAN_OPTIONS
        ),
    },
    "side": {"B": "buy", "S": "sell", "BID": "buy", "ASK": "sell", "OFFER": "sell"},
    "type": {"LMT": "limit", "MKT": "market"},
    "event": {"CANCELED": "cancel", "CANCELLED": "cancel", "REPLACED": "replace"},
    "status": {"OPENED": "open", "HALTED": "halt", "RESUMED": "resume"},
    "condition": {"RE_OPENING": "reopening", "MULTI_LEG": "complex", "MULTILEG": "complex"},
}
_FLAGS = {
    **dict.fromkeys(("TRUE", "T", "YES", "Y", "1", "1.0"), "true"),
    **dict.fromkeys(("FALSE", "F", "NO", "N", "0", "0.0"), "false"),
}
_STOCK_MARKETS = {
    **dict.fromkeys(("N", "NYSE"), "XNYS"),
    **dict.fromkeys(("P", "ARCA", "NYSE_ARCA"), "ARCX"),
    **dict.fromkeys(("A", "AMEX", "NYSE_AMERICAN", "NYSE_MKT"), "XASE"),
    **dict.fromkeys(("Q", "T", "NASDAQ", "XNGS", "XNMS", "XNCM"), "XNAS"),
    "Z": "BATS",
}
# The other options exchanges, by OPRA's letter, MIC or usual name.
_OTHER_VENUES = (
    "[BCDEGHIJMPQSTUWXZ]|XBOX|XCBO|C2OX|EMLD|EDGO|GMNI|XISX|MCRY|XMIO|MPRL|SPHR|XNDQ|XBXO|MXOP|XPHL|XPHO|BATO"
    "|BOX|CBOE|C2|EDGX|ISE|GEMX|MRX|MIAX|PEARL|NOM|NASDAQ|BX|MEMX|PHLX|BATS|BZX|V|IEX|MX2|EMERALD|SAPPHIRE|OPRA|OTHER"
)
_MARKET_CODE = "^[A-Z0-9][A-Z0-9 _-]{0,19}$"
_NAME = "^[A-Za-z0-9$^.][A-Za-z0-9$^./+=#*!%@~:_ -]{0,23}$"  # markets add suffixes to tickers in many ways
_LARGEST_WHOLE_FLOAT = 2**53


def read_choices(values: pl.Series, column: Column) -> pl.Series:
    spellings = {choice.upper(): choice for choice in column.choices} | _SPELLINGS.get(column.name, {})

    def loosely(text: pl.Series) -> pl.Series:
        return by_distinct(text, lambda codes: _meanings(codes, spellings).cast(column.dtype))

    if values.dtype == column.dtype:
        return values
    if values.dtype != pl.String:
        return by_distinct(values, lambda text: fall_back(_exact_choices(text, column), text, loosely))
    return fall_back(_exact_choices(values, column), values, loosely)


def _exact_choices(text: pl.Series, column: Column) -> pl.Series:
    # Comparing with each of a few choices is several times faster than the hashing that a cast does.
    numbered = ((text == choice).cast(pl.UInt8) * number for number, choice in enumerate(column.choices, 1))
    return pl.Series([None, *column.choices], dtype=column.dtype).gather(reduce(add, numbered))


def read_flags(values: pl.Series) -> pl.Series:
    if values.dtype == pl.Boolean:
        return values
    return by_distinct(values, lambda text: _meanings(text, _FLAGS) == "true")


def is_other_venue(values: pl.Series, *, any_name: bool) -> pl.Series:
    """Whether each value, which is neither of our venues, is another exchange rather than a slip."""
    pattern = "[A-Z][A-Z0-9 _.-]*" if any_name else _OTHER_VENUES
    return by_distinct(values, lambda text: text.str.contains(rf"(?i)^\s*(?:{pattern})\s*$")).fill_null(False)


def read_text(values: pl.Series, column: Column) -> pl.Series:
    if values.dtype.is_integer():
        return values.cast(pl.String)
    if values.dtype.is_numeric():  # ids that a data frame has turned into 1570.0
        limit = _LARGEST_WHOLE_FLOAT - 1 if values.dtype.is_float() else 2**63 - 1
        return read_numbers(values, 0, limit).cast(pl.String)
    match column.name:
        case "market":
            return by_distinct(values, _markets)
        case "primary_market":
            return by_distinct(values, lambda text: _markets(text).replace(INDEX.upper(), INDEX))
        case "symbol" | "underlying":
            return by_distinct(values, lambda text: _names(evaluate("ticker(value)", text)))
        case "root":
            return by_distinct(values, lambda text: _names(_trim(text).str.to_uppercase()))
        case "codes":
            return by_distinct(values, lambda text: evaluate("exception_codes(value)", _trim(text)))
    return _trim(values) if values.dtype == pl.String else by_distinct(values, _trim)


def is_blank(values: pl.Series) -> pl.Series:
    """Whether each value says nothing: null, spaces, NaN in a float column, or a database's word for null."""
    if values.dtype.is_float():
        return values.is_nan().fill_null(True)
    return by_distinct(values, lambda text: text.str.contains(r"^\s*(?:NULL|null|\\N)?\s*$")).fill_null(True)


def _meanings(text: pl.Series, spellings: Mapping[str, str]) -> pl.Series:
    return evaluate("meaning(value, ?, ?)", text, list(spellings), list(spellings.values()))


def _markets(text: pl.Series) -> pl.Series:
    code = _trim(text).str.to_uppercase()
    return _meanings(text, _STOCK_MARKETS).fill_null(where(code.str.contains(_MARKET_CODE), code))


def _names(text: pl.Series) -> pl.Series:
    return where(text.str.contains(_NAME), text)


def _trim(text: pl.Series) -> pl.Series:
    text = text.str.strip_chars()
    if text.str.starts_with("=").any():
        text = evaluate("trimmed(value)", text)
    null = (text == "NULL") | (text == "null") | (text == r"\N")
    return where(text.str.len_bytes().is_between(1, MAX_TEXT_LENGTH) & ~null, text)
