"""Compressions, Parquet, JSON Lines and workbooks: whole, cut and beyond the limits."""

import bz2
import gzip
import io
import lzma
import pickle
import zipfile
from datetime import datetime
from decimal import Decimal

import polars as pl
import pytest
import xlsxwriter
import zstandard

from firstprint.archive.formats.native import parquet
from firstprint.errors import InputError
from tests.archive.files import (
    CALL,
    OPEN,
    ORDER_HEADER,
    ORDER_ROWS,
    ORDERS_CSV,
    archive_of,
    deliver,
    order_frame,
    quotes_csv,
    read,
)

UTC_OPEN = 1_471_267_800 * 10**9


def zipped(data):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as bundle:
        bundle.writestr("inner.csv", data)
    return buffer.getvalue()


def written(write):
    write(buffer := io.BytesIO())
    return buffer.getvalue()


def workbook(**sheets):
    with xlsxwriter.Workbook(buffer := io.BytesIO(), {"default_date_format": "yyyy-mm-dd hh:mm:ss"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return buffer.getvalue()


PACKERS = {
    "gz": gzip.compress,
    "zst": zstandard.compress,
    "bz2": bz2.compress,
    "xz": lzma.compress,
    "zip": zipped,
}
FILES = {
    **{name: pack(ORDERS_CSV.encode()) for name, pack in PACKERS.items()},
    "parquet": written(order_frame().write_parquet),
    "jsonl": written(order_frame().write_ndjson),
    "xlsx": written(order_frame().write_excel),
}
QUOTE_TITLES = ["ts", "symbol", "bid", "ask"]


@pytest.mark.parametrize("kind", FILES)
def test_every_kind_of_file_gives_the_same_rows_whatever_its_name(tmp_path, kind):
    assert read(tmp_path, "it's [a] *=.dat", FILES[kind]).orders == ORDER_ROWS


@pytest.mark.parametrize("kind", FILES)
def test_a_cut_file_fails_the_day(tmp_path, kind):
    whole = FILES[kind]
    for length in (len(whole) // 2, len(whole) - 3):
        with pytest.raises(InputError, match=f"orders.{kind} is cut short"):
            read(tmp_path, f"orders.{kind}", whole[:length])


@pytest.mark.parametrize("pack", [gzip.compress, zstandard.compress])
def test_every_member_of_a_stream_is_read_and_a_cut_in_the_last_is_noticed(tmp_path, pack):
    joined = pack(quotes_csv(25_000).encode()) + pack(quotes_csv(10).encode())
    loaded = read(tmp_path, "opra_quotes.csv", joined)
    assert (loaded.rows.height, loaded.rejected.height) == (25_010, 0)
    with pytest.raises(InputError, match="cut short"):
        read(tmp_path, "opra_quotes.csv", joined[:-5])


@pytest.mark.parametrize("kept", [12, 40, -4, -2])
def test_plain_text_that_stops_inside_a_row_is_cut(tmp_path, kept):
    row = f"2016-08-15 09:30:00.1,ARCO,{CALL},open"
    with pytest.raises(InputError, match=r"cut short.*line 3"):
        read(tmp_path, "status.csv", f"ts,venue,symbol,status\n{row}\n{row[:kept]}")


def test_a_whole_last_row_needs_no_line_ending(tmp_path):
    assert read(tmp_path, "orders.csv", ORDERS_CSV.rstrip()).orders == ORDER_ROWS


@pytest.mark.parametrize("content", ["", ORDER_HEADER, ORDER_HEADER + "\r\n", gzip.compress(b"", mtime=0)])
def test_a_file_with_no_rows_is_an_empty_feed(tmp_path, content):
    assert read(tmp_path, "orders.csv", content).orders == []


def test_zero_bytes_are_a_cut_in_a_packed_file_or_one_part_of_several(tmp_path):
    with pytest.raises(InputError, match="cut short"):
        read(tmp_path, "orders.csv.gz", "")
    archive = archive_of(deliver(tmp_path, "orders-1.csv", ORDERS_CSV), deliver(tmp_path, "orders-2.csv", ""))
    with pytest.raises(InputError, match=r"orders-2\.csv is empty"):
        list(archive.batches(archive.parts[1]))


@pytest.mark.parametrize("kind", ["csv", "parquet", "paged parquet", "jsonl"])
def test_batches_are_bounded_and_lines_run_on(tmp_path, monkeypatch, kind):
    frame = pl.read_csv(quotes_csv(250).encode(), infer_schema=False)
    monkeypatch.setattr(parquet, "_WHOLE_GROUP_ROWS", 100)
    content = {
        "csv": quotes_csv(250),
        "parquet": written(lambda to: frame.write_parquet(to, row_group_size=40)),
        "paged parquet": written(frame.write_parquet),
        "jsonl": written(frame.write_ndjson),
    }[kind]
    loaded = read(tmp_path, "opra_quotes", content, batch_rows=100)
    assert max(loaded.batch_sizes) <= 100
    assert loaded.rows["ts"].to_list() == [OPEN + n for n in range(1, 251)]
    assert (loaded.rows["line"] - (kind == "csv")).to_list() == list(range(1, 251))


@pytest.mark.parametrize(
    "ts",
    [
        pl.Series([UTC_OPEN + 10**6]),
        pl.Series([UTC_OPEN + 10**6], dtype=pl.UInt64),
        *(
            pl.Series([datetime(2016, 8, 15, 9, 30, 0, 1000)], dtype=pl.Datetime(u))
            for u in ("ms", "us", "ns")
        ),
        pl.Series([UTC_OPEN + 10**6], dtype=pl.Datetime("ns", "UTC")).dt.convert_time_zone("Asia/Tokyo"),
    ],
    ids=lambda ts: str(ts.dtype),
)
def test_parquet_times_of_any_type(tmp_path, ts):
    frame = pl.DataFrame({"ts": ts, "symbol": [CALL], "bid": [1], "ask": [2]})
    loaded = read(tmp_path, "opra_quotes.parquet", written(frame.write_parquet))
    assert loaded.rows.select("ts", "bid", "ask").rows() == [(OPEN + 10**6, 1_000_000, 2_000_000)]


@pytest.mark.parametrize(
    ("bids", "kept"),
    [
        (pl.Series([1.15, float("nan"), 0.1 + 0.2, float("inf")]), [1_150_000, None]),
        (pl.Series([1.15, None, 1e-7, 1e30], dtype=pl.Float32), [1_150_000, None]),
        (
            pl.Series(
                [Decimal(text) for text in ("1.15", "0", "1.0000001", "1e20")], dtype=pl.Decimal(38, 9)
            ),
            [1_150_000, None],
        ),
        (pl.Series(["1.15", "", "x", "1.0000001"], dtype=pl.Categorical), [1_150_000, None]),
    ],
    ids=["double", "float", "decimal", "dictionary"],
)
def test_parquet_prices_are_exact_or_rejected(tmp_path, bids, kept):
    frame = pl.DataFrame({"bid": bids}).with_columns(ts=UTC_OPEN, symbol=pl.lit(CALL), ask=None)
    loaded = read(tmp_path, "opra_quotes.parquet", written(frame.write_parquet))
    assert loaded.rows["bid"].to_list() == kept
    assert loaded.rejected.select("line", "symbol").rows() == [(3, CALL), (4, CALL)]


def test_a_parquet_time_beyond_any_calendar_is_rejected(tmp_path):
    ts = pl.Series([OPEN // 1000, 2**62]).cast(pl.Datetime("us"))
    frame = pl.DataFrame({"ts": ts}).with_columns(symbol=pl.lit(CALL), bid=1, ask=2)
    loaded = read(tmp_path, "opra_quotes.parquet", written(frame.write_parquet))
    assert (loaded.rows["ts"].to_list(), loaded.rejected["line"].to_list()) == ([OPEN], [2])


@pytest.mark.parametrize("dtype", [pl.Int32, pl.Float64, pl.Decimal(18, 0)])
def test_numeric_ids_become_their_digits(tmp_path, dtype):
    frame = order_frame().with_columns(pl.col("order_id").cast(pl.Int64).cast(dtype))
    assert read(tmp_path, "orders", written(frame.write_parquet)).rows["order_id"].to_list() == [
        "7",
        "8",
        "7",
    ]


def test_json_numbers_never_pass_through_a_float(tmp_path):
    line = f'{{"ts": {UTC_OPEN + 1}, "symbol": "{CALL}", "bid": %s, "ask": null}}\n'
    loaded = read(
        tmp_path, "opra_quotes.jsonl", line % "1.15" + line % "1.15000000000000000001" + line % "oops"
    )
    assert loaded.rows.select("ts", "bid").rows() == [(OPEN + 1, 1_150_000)]
    assert loaded.rejected.select("line", "symbol").rows() == [(2, CALL), (3, CALL)]


def test_a_json_key_that_first_appears_far_down_is_read(tmp_path):
    line = f'{{"ts": {UTC_OPEN + 1}, "symbol": "{CALL}", "bid": 1, "ask": 2%s}}\n'
    loaded = read(tmp_path, "opra_quotes.jsonl", line % "" * 1500 + line % ', "Bid Size": 5')
    assert loaded.rows["bid_size"].tail(2).to_list() == [None, 5]


def test_a_sheet_keeps_its_row_numbers_and_an_error_cell_is_not_an_empty_one(tmp_path):
    when = datetime(2016, 8, 15, 9, 30, 0, 125_000)
    with xlsxwriter.Workbook(tmp_path / "opra_quotes.xlsx", {"default_date_format": "yyyy-mm-dd"}) as book:
        sheet = book.add_worksheet()
        for number, row in {
            1: ["Quotes"],
            3: QUOTE_TITLES,
            4: [when, CALL, 1.15, 2],
            6: [when, CALL, 1],
        }.items():
            sheet.write_row(number, 1, row)
        sheet.write_formula(6, 4, "=NA()", None, "#N/A")
    loaded = read(tmp_path, "opra_quotes.xlsx")
    assert loaded.rows.select("ts", "bid", "line").rows() == [(OPEN + 125_000_000, 1_150_000, 5)]
    assert loaded.rejected["line"].to_list() == [7]


def test_a_date_cell_finer_than_milliseconds_is_reported(tmp_path):
    content = workbook(quotes=[QUOTE_TITLES, [datetime(2016, 8, 15, 9, 30, 0, 125_400), CALL, 1, 2]])
    with pytest.raises(InputError, match=r"line 2: ts .* is a date cell"):
        read(tmp_path, "opra_quotes.xlsx", content)


def test_a_workbook_may_hold_a_feed_on_each_sheet(tmp_path):
    status = [["ts", "venue", "symbol", "status"], ["2016-08-15 09:30:00", "ARCO", CALL, "open"]]
    content = workbook(Notes=[["hello"]], Status=status, Listings=[["venue", "symbol"], ["AMXO", CALL]])
    archive = archive_of(deliver(tmp_path, "day.xlsx", content))
    venues = {part.feed: next(archive.batches(part)).rows["venue"].item() for part in archive.parts}
    assert venues == {"status": "ARCO", "listings": "AMXO"}


def test_one_feed_on_two_sheets_is_not_half_read(tmp_path):
    content = workbook(one=[["venue", "symbol"], ["ARCO", CALL]], two=[["venue", "symbol"], ["AMXO", CALL]])
    with pytest.raises(InputError, match="several sheets: one, two"):
        read(tmp_path, "listings.xlsx", content)
    chosen = read(tmp_path, "listings.xlsx", feeds={"listings": {"sheet": "two"}})
    assert chosen.rows["venue"].to_list() == ["AMXO"]


def test_a_sheet_that_spans_too_many_cells_is_refused(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "orders.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "ts")
        sheet.write("ZZ100000", "far")
    with pytest.raises(InputError, match="30,000,000 cells"):
        read(tmp_path, "orders.xlsx")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lambda: ORDERS_CSV + "x" * 2_000_000 + "\n", "line 5, is longer than the limit"),
        (lambda: "x" * 2_000_000, "line 1, is longer than the limit"),
        (lambda: ORDER_HEADER + ",x" * 1000 + "\n", "over the limit of 1,000"),
        (lambda: ORDER_HEADER + ",Price\n", "two columns named price"),
    ],
)
def test_a_file_beyond_a_limit_is_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, "orders.csv", content())


def test_a_stream_that_expands_beyond_reason_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("firstprint.archive.files.streams.EXPANSION_FLOOR_BYTES", 2_000_000)
    with pytest.raises(InputError, match="expands to over 1,000 times"):
        read(tmp_path, "orders.csv.zst", zstandard.compress(ORDERS_CSV.encode() + b"\n" * 3_000_000))


def test_an_archive_can_be_sent_to_another_process(tmp_path):
    archive = pickle.loads(pickle.dumps(archive_of(deliver(tmp_path, "orders.csv", ORDERS_CSV))))
    assert next(archive.batches(archive.parts[0])).rows.height == 3


@pytest.mark.parametrize("writer", ["polars", "arrow"])
def test_repetitive_parquet_text_is_read_through_its_dictionaries(tmp_path, writer):
    halves = [pl.concat([order_frame().slice(row, 2)] * 300) for row in (0, 1)]
    frame = pl.concat([*halves, order_frame().head(1).with_columns(side=pl.lit("up"))])
    frame = frame.with_columns(cross_id=pl.lit(None, pl.String))
    content = written(lambda to: frame.write_parquet(to, row_group_size=600, use_pyarrow=writer == "arrow"))
    loaded = read(tmp_path, "orders.parquet", content)
    assert loaded.rows.select(ORDER_HEADER.split(",")).rows() == ORDER_ROWS[:2] * 300 + ORDER_ROWS[1:] * 300
    assert loaded.rejected.select("line", "reason").rows() == [(1201, "side 'up' is not one of buy, sell")]
