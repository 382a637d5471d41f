"""Loaded rows (dicts), written by Databento's own encoder and transcoder."""

import io
from datetime import timedelta
from types import SimpleNamespace

import databento_dbn as db
import numpy as np
import polars as pl

from tests.archive.formats.vendor_days import DAY, OPEN, utc

PUBLISHERS = {
    "ARCO": 29,
    "AMXO": 20,
    "XCBO": 22,
    "XNYS": 9,
    "ARCX": 43,
    "XNAS": 2,
    "XASE": 11,
    "BATS": 5,
    "EDGX": 8,
}


def raw_symbol(symbol):
    return f"{symbol[:-15]:<6}{symbol[-15:]}" if len(symbol) > 15 else symbol


def ids_of(*row_lists):
    return {
        symbol: 700 + n for n, symbol in enumerate(sorted({r["symbol"] for rows in row_lists for r in rows}))
    }


def _price(millionths):
    return db.UNDEF_PRICE if millionths is None else millionths * 1000


def record(schema, row, instrument):
    """A trade if the row has a price, else a quote."""
    publisher = PUBLISHERS.get(row.get("venue") or row.get("market"), 30)
    common = {"publisher_id": publisher, "instrument_id": instrument, "side": db.Side.NONE}
    common |= {
        "ts_event": utc(row["ts"]),
        "ts_recv": utc(row["ts"]) + 210_000,
        "price": _price(row.get("price")),
    }
    common["size"] = row.get("size", 0) // (10**6 if "market" in row else 1)
    action = db.Action.TRADE if "price" in row else db.Action.ADD
    if schema == "trades":
        return db.TradeMsg(**common, action=action, depth=0)
    sides = {"bid_px": _price(row.get("bid")), "ask_px": _price(row.get("ask"))}
    sides |= {"bid_sz": row.get("bid_size") or 0, "ask_sz": row.get("ask_size") or 0}
    if schema in ("mbp-1", "tbbo"):
        return db.MBP1Msg(**common, action=action, depth=0, levels=db.BidAskPair(**sides))
    levels = db.ConsolidatedBidAskPair(**sides)
    if schema == "cbbo-1s":
        return db.CBBOMsg(rtype=192, **common, levels=levels)
    return db.CMBP1Msg(rtype=177 if schema == "cmbp-1" else 194, **common, action=action, levels=levels)


def metadata(schema, ids=None, dataset="OPRA.PILLAR", version=3, day=DAY):
    def mapping(symbol, instrument):
        interval = SimpleNamespace(start_date=day, end_date=day + timedelta(1), symbol=str(instrument))
        return SimpleNamespace(raw_symbol=raw_symbol(symbol), intervals=[interval])

    mappings = [mapping(*pair) for pair in (ids or {}).items()]
    kinds = (db.SType.RAW_SYMBOL, db.SType.INSTRUMENT_ID, schema and db.Schema(schema))
    return db.Metadata(dataset, utc(OPEN), *kinds, mappings=mappings, version=version).encode()


def dbn(schema, rows, *, mapped=True, **options):
    ids = ids_of(rows)
    records = b"".join(bytes(record(schema, row, ids[row["symbol"]])) for row in rows)
    return metadata(schema, ids if mapped else None, **options) + records


def definitions(ids, version=3):
    message = {1: db.InstrumentDefMsgV1, 2: db.InstrumentDefMsgV2, 3: db.InstrumentDefMsg}[version]
    # The older messages' constructors want every field, so these go by the layouts that they publish.
    records = np.zeros(len(ids), message._dtypes)
    fields = {"length": message.size_hint // 4, "rtype": 19, "publisher_id": 30, "ts_recv": utc(OPEN)}
    fields |= {"instrument_id": list(ids.values()), "raw_symbol": [raw_symbol(symbol) for symbol in ids]}
    for name, value in fields.items():
        records[name] = value
    return metadata("definition", version=version) + records.tobytes()


def as_csv(binary, *, pretty=True, symbols=True, encoding=db.Encoding.CSV):
    out = io.BytesIO()
    options = {"pretty_px": pretty, "pretty_ts": pretty, "map_symbols": symbols}
    transcoder = db.Transcoder(out, encoding, db.Compression.NONE, **options)
    transcoder.write(binary)
    transcoder.flush()
    return out.getvalue()


def as_json(binary, **options):
    return as_csv(binary, encoding=db.Encoding.JSON, **options)


def as_parquet(binary, *, pretty=True):
    """With the types of the vendor's to_parquet: floats and zoned times, or else the raw integers."""
    times = dict.fromkeys(("ts_recv", "ts_event"), pl.Datetime("ns", "UTC") if pretty else pl.UInt64)
    frame = pl.read_csv(as_csv(binary, pretty=pretty), schema_overrides=times)
    prices = pl.col("^(price|..._px_00)$")
    out = io.BytesIO()
    frame.with_columns(prices.cast(pl.Float64).fill_null(float("nan")) if pretty else prices).write_parquet(
        out
    )
    return out.getvalue()
