import json
from datetime import date
from functools import partial

import databento_dbn as db
import pytest
import zstandard

from firstprint.errors import InputError
from tests.archive.formats.vendor_days import CALL, OPEN, PUT, load, utc
from tests.archive.formats.vendor_dbn import (
    as_csv,
    as_json,
    as_parquet,
    dbn,
    definitions,
    ids_of,
    metadata,
    raw_symbol,
    record,
)

QUOTES = [
    {"ts": OPEN + 123_456_789, "symbol": CALL, "bid": 1_050_000, "ask": 1_100_000},
    {"ts": OPEN + 123_456_790, "symbol": PUT, "bid": None, "ask": 50_000},
]
TRADE = {"ts": OPEN + 7, "symbol": CALL, "venue": "ARCO", "price": 1_070_000, "size": 3}
IDS = ids_of(QUOTES)
ENCODERS = {
    "dbn": bytes,
    "csv": as_csv,
    "json": as_json,
    "raw json": partial(as_json, pretty=False),
    "parquet": as_parquet,
    "raw parquet": partial(as_parquet, pretty=False),
}
ENCODINGS = pytest.mark.parametrize("encode", ENCODERS.values(), ids=ENCODERS)


def quotes_of(loaded):
    return loaded.feeds["opra_quotes"].select("ts", "symbol", "bid", "ask").to_dicts()


@pytest.mark.parametrize("version", [1, 2, 3])
def test_each_version_is_read_by_its_own_mappings_or_by_definitions(tmp_path, version):
    files = {"own": dbn("cmbp-1", QUOTES, version=version), "z": definitions(IDS, version)}
    loaded = load(tmp_path, files | {"unmapped": dbn("cmbp-1", QUOTES, mapped=False, version=version)})
    assert quotes_of(loaded) == QUOTES * 2


@pytest.mark.parametrize(
    "symbol_map",
    [
        as_csv(definitions(IDS), symbols=False),
        as_json(definitions(IDS), symbols=False),
        ["raw_symbol,instrument_id,date", *(f"{raw_symbol(s)},{n},2016-08-15" for s, n in IDS.items())],
        json.dumps(
            {"result": {s: [{"d0": "2016-08-15", "d1": "2016-08-16", "s": str(n)}] for s, n in IDS.items()}}
        ),
    ],
    ids=["definitions", "in json", "symbology.csv", "symbology.json"],
)
def test_a_csv_without_symbols_takes_them_from_a_map(tmp_path, symbol_map):
    raw = as_csv(dbn("cmbp-1", QUOTES), pretty=False, symbols=False)
    loaded = load(tmp_path, {"q": raw, "map": symbol_map, "manifest.json": '{"job_id": "1", "files": []}'})
    assert quotes_of(loaded) == QUOTES
    assert not loaded.unrecognised


def test_another_days_ids_are_never_used(tmp_path):
    with pytest.raises(InputError, match=r"record 1: instrument_id 700 .* definition file"):
        load(tmp_path, {"q": dbn("cmbp-1", QUOTES, day=date(2016, 8, 12))})


@ENCODINGS
def test_only_the_consolidated_rows_of_mbp_1_are_the_nbbo(tmp_path, encode):
    rows = [QUOTES[0] | {"venue": "ARCO", "bid": 10_000}, *QUOTES, TRADE, TRADE | {"venue": "XCBO"}]
    loaded = load(tmp_path, {"q": encode(dbn("mbp-1", rows))})
    assert quotes_of(loaded) == QUOTES
    assert loaded.rows("opra_trades", "ts", "venue", "price", "size") == [(OPEN + 7, "ARCO", 1_070_000, 3)]
    assert (loaded.filtered, loaded.sampled) == ({"opra_trades": 4, "opra_quotes": 3}, set())


@ENCODINGS
@pytest.mark.parametrize(("schema", "lag"), [("tcbbo", 0), ("tbbo", 0), ("cbbo-1s", 210_000)])
def test_quotes_at_trades_or_intervals_are_samples(tmp_path, encode, schema, lag):
    loaded = load(tmp_path, {"q": encode(dbn(schema, [QUOTES[0] | TRADE]))})
    assert loaded.sampled == {"opra_quotes"}
    assert loaded.rows("opra_quotes", "ts", "bid") == [(OPEN + 7 + lag, 1_050_000)]


def test_a_print_in_two_schemas_counts_once(tmp_path):
    files = {
        "q": dbn("cmbp-1", [*QUOTES, TRADE, TRADE | {"symbol": PUT}]),
        "t": dbn("trades", [TRADE, TRADE]),
    }
    assert load(tmp_path, files).rows("opra_trades", "symbol", "file") == [
        (PUT, "2016-08-15/q"),
        (CALL, "2016-08-15/t"),
        (CALL, "2016-08-15/t"),
    ]


@pytest.mark.parametrize("batch_rows", [7, 10_000])
def test_a_live_capture_mixes_records_of_several_lengths(tmp_path, batch_rows):
    kind, ts = db.SType.RAW_SYMBOL, utc(OPEN)
    mapping = db.SymbolMappingMsg(0, 700, ts, kind, CALL, kind, raw_symbol(CALL), ts, ts)
    quotes = [QUOTES[0] | {"ts": OPEN + n} for n in range(600)]
    records = [bytes(record("cmbp-1", quote, 700)) for quote in quotes]
    records.insert(300, bytes(db.SystemMsg(ts, "Heartbeat")))
    loaded = load(tmp_path, {"live": metadata(None) + bytes(mapping) + b"".join(records)}, batch_rows)
    assert quotes_of(loaded) == quotes
    assert (loaded.filtered["opra_quotes"], loaded.feeds["opra_quotes"]["line"][-1]) == (2, 602)


@pytest.mark.parametrize(
    "damage",
    [
        lambda whole: whole[:-1],
        lambda whole: whole[:-75],
        lambda whole: whole[:50],
        lambda whole: whole[:5],
        lambda whole: whole + bytes(80),
        lambda whole: whole + b"\x05\xb1" + bytes(18),
        lambda whole: zstandard.compress(whole)[:-4],
        lambda _: definitions(IDS)[:-9],
    ],
)
def test_a_cut_or_damaged_file_fails_the_day(tmp_path, damage):
    with pytest.raises(InputError, match="q is cut short or damaged"):
        load(tmp_path, {"q": damage(dbn("cmbp-1", QUOTES))})


def test_a_record_with_no_time_is_rejected(tmp_path):
    whole = dbn("cmbp-1", QUOTES)
    loaded = load(tmp_path, {"q": whole[:-72] + b"\xff" * 8 + whole[-64:]})
    assert loaded.rejected.select("line", "symbol").rows() == [(2, PUT)]


@ENCODINGS
def test_stock_quotes_serve_triggers_and_pegs(tmp_path, encode):
    quote = {"ts": OPEN, "symbol": "QAAA", "market": "XNAS", "bid": 25_000_000, "ask": 25_010_000}
    loaded = load(tmp_path, {"q": encode(dbn("mbp-1", [quote], dataset="XNAS.ITCH"))})
    for feed in ("underlying_quotes", "equity_quotes"):
        assert loaded.rows(feed, *quote) == [tuple(quote.values())]


def test_unused_schemas_are_accounted_for_and_futures_are_not_stocks(tmp_path):
    future = db.TradeMsg(1, 5, 1, 1, 1, db.Action.TRADE, db.Side.NONE, 0, 1)
    files = {"s": metadata("statistics"), "f": metadata("trades", dataset="GLBX.MDP3") + bytes(future)}
    loaded = load(tmp_path, files)
    assert not loaded.archive.parts
    (why,) = loaded.unrecognised
    assert why.startswith("it is from Databento's GLBX.MDP3, not OPRA or a US stock market")


def test_prints_have_no_conditions_and_an_unknown_publisher_is_named(tmp_path):
    whole = bytearray(dbn("trades", [TRADE, TRADE]))
    whole[-46] = 250
    loaded = load(tmp_path, {"t": bytes(whole)})
    assert [part.no_conditions for part in loaded.archive.parts] == [True]
    assert loaded.unknown == {("vendor_codes.databento_venues", "250"): 1}
    mapped = load(tmp_path, vendor_codes={"databento_venues": {"250": "AMXO"}})
    assert (mapped.rows("opra_trades", "venue"), mapped.unknown) == ([("ARCO",), ("AMXO",)], {})


@pytest.mark.parametrize("encode", [bytes, as_json], ids=["dbn", "json"])
def test_a_live_capture_of_several_schemas_gives_each_print_once(tmp_path, encode):
    kind, ts, put = db.SType.RAW_SYMBOL, utc(OPEN), TRADE | {"symbol": PUT}
    names = [db.SymbolMappingMsg(0, n, ts, kind, s, kind, raw_symbol(s), ts, ts) for s, n in IDS.items()]
    rows = [
        ("cbbo-1s", QUOTES[1]),
        ("cmbp-1", QUOTES[0]),
        ("cmbp-1", put),
        ("cmbp-1", TRADE),
        ("trades", TRADE),
    ]
    records = [*names, *(record(schema, row, IDS[row["symbol"]]) for schema, row in rows)]
    capture = metadata(None) + b"".join(map(bytes, records))
    loaded = load(tmp_path, {"live": capture if encode is bytes else encode(capture, symbols=False)})
    assert loaded.rows("opra_trades", "symbol", "line") == [(PUT, 5), (CALL, 7)]
    assert (quotes_of(loaded), loaded.sampled) == (QUOTES[:1], set())
    assert loaded.filtered == {"opra_trades": 5, "opra_quotes": 6}


@ENCODINGS
def test_an_odd_lot_times_a_trigger_and_is_not_protected(tmp_path, encode):
    quote = {"ts": OPEN, "symbol": "QAAA", "market": "XNAS", "bid": 25_000_000, "ask": 25_010_000}
    rows = [quote | {"bid_size": 100, "ask_size": 99}]
    loaded = load(tmp_path, {"q": encode(dbn("mbp-1", rows, dataset="XNAS.ITCH"))})
    assert loaded.rows("underlying_quotes", "bid", "ask") == [(25_000_000, 25_010_000)]
    assert loaded.rows("equity_quotes", "bid", "ask") == [(25_000_000, None)]
