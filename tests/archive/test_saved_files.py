"""Files as people, Windows and spreadsheets save them."""

import csv
import io
from datetime import date

import polars as pl
import pytest

from firstprint.errors import InputError
from tests.archive.files import (
    CALL,
    OPEN,
    ORDER_HEADER,
    ORDER_LINES,
    ORDER_ROWS,
    ORDERS_CSV,
    quotes_csv,
    read,
)


def all_quoted(text):
    csv.writer(buffer := io.StringIO(), quoting=csv.QUOTE_ALL).writerows(csv.reader(text.splitlines()))
    return buffer.getvalue()


SAVED = {
    **{name: ORDERS_CSV.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")},
    "windows line endings": ORDERS_CSV.replace("\n", "\r\n") + "\x1a",
    "old mac line endings": ORDERS_CSV.replace("\n", "\r"),
    "tabs": ORDERS_CSV.replace(",", "\t"),
    "bars": ORDERS_CSV.replace(",", "|"),
    "decimal commas": ORDERS_CSV.replace(",", ";").replace("1.25", "1,25").replace("1500", "1.500"),
    "thousands and dollars": ORDERS_CSV.replace("1500", '"1,500"').replace("1.25", "$1.25"),
    "all quoted": all_quoted(ORDERS_CSV),
    "spaces": ORDERS_CSV.replace(",", " , "),
    "header case": ORDERS_CSV.replace(ORDER_HEADER, ORDER_HEADER.title().replace("_", " ")),
    "title and trailer": f"Order report, 15 August\n\n{ORDERS_CSV}\nTotal,,,,,,,,1503,,,\n(3 rows)",
    "rule under the header": ORDERS_CSV.replace("\n", "\n--,-----,---\n", 1),
    "empty rows": ORDERS_CSV.replace("\n", "\n\n,,,,,,,,,,,\n  \n"),
    "trailing delimiters": ORDERS_CSV.replace("\n", ",,\n"),
    "header on every page": "".join(f"{ORDER_HEADER}\n{line}\n" for line in ORDER_LINES),
    "database nulls": ORDERS_CSV.replace("gtc,,", "gtc,NULL,").replace("market,,", "market,\\N,"),
    "ids kept as text": ORDERS_CSV.replace(",007,", ',="007",'),
    "letters": ORDERS_CSV.replace("buy", "B")
    .replace("sell", "s")
    .replace("new", "NEW")
    .replace("AMXO", "mkt"),
    "month first": ORDERS_CSV.replace("2016-08-15 13:30:01", "8/15/2016 1:30:01 PM"),
    "day first": ORDERS_CSV.replace("2016-08-15", "15.08.2016"),
    "month name": ORDERS_CSV.replace("2016-08-15", "15-Aug-2016"),
    "compact date": ORDERS_CSV.replace("2016-08-15 ", "20160815-"),
}


@pytest.mark.parametrize("way", SAVED)
def test_a_saved_file_gives_the_clean_rows(tmp_path, way):
    assert read(tmp_path, "orders.csv", SAVED[way]).orders == ORDER_ROWS


@pytest.mark.parametrize("batch_rows", [1, 1000])
def test_lines_stay_true_past_titles_blanks_and_breaks_inside_quotes(tmp_path, batch_rows):
    reason = 'Late, "very"\n' + "long " * 900 + "\nindeed"
    row = 'ARCO,,2016-08-15 09:30:00,2016-08-15 09:40:00,wide_open,"' + reason.replace('"', '""') + '"\n'
    text = f"Notices\nvenue,root,start,end,codes,reason\n{row}\n{row}"
    loaded = read(tmp_path, "notices.csv", text, batch_rows)
    assert loaded.rows.select("line", "codes", "reason").rows() == [(n, "WIDE_OPEN", reason) for n in (3, 7)]


def test_another_code_page_must_be_named(tmp_path):
    content = ORDERS_CSV.replace("Société", "Брокер").encode("cp1251")
    with pytest.raises(InputError, match=r"line 2.*Set encoding"):
        read(tmp_path, "orders.csv", content)
    assert read(tmp_path, "orders.csv", encoding="cp1251").rows["participant"][0] == "Брокер"


def test_a_number_that_reads_two_ways_needs_a_setting(tmp_path):
    content = "symbol;median_spread\nSPY;1,250\n"
    with pytest.raises(InputError, match=r"line 2: median_spread '1,250'.*decimal_mark"):
        read(tmp_path, "median_spreads.csv", content)
    for mark, spread in ((",", 1_250_000), (".", 1_250_000_000)):
        assert read(tmp_path, "median_spreads.csv", decimal_mark=mark).rows["median_spread"].item() == spread


def test_a_stray_decimal_comma_among_points_is_rejected(tmp_path):
    loaded = read(tmp_path, "opra_quotes.csv", quotes_csv(5).replace("1.03", '"1,03"'))
    assert loaded.rejected["line"].to_list() == [5]


def test_a_date_that_reads_two_ways_follows_the_day_of_the_run_or_a_setting(tmp_path):
    content = quotes_csv(1, lambda _: "03/04/2016 09:30:00.5")
    for day in (date(2016, 3, 4), date(2016, 4, 3)):
        days = read(tmp_path, "opra_quotes.csv", content, day=day).rows["ts"].item() // (86_400 * 10**9)
        assert days == (day - date(1970, 1, 1)).days
    with pytest.raises(InputError, match=r"line 2: ts '03/04/2016.*date_order"):
        read(tmp_path, "opra_quotes.csv")
    assert read(tmp_path, "opra_quotes.csv", date_order="dmy").rows.height == 1


def nanos(n):
    return 1_471_267_800 * 10**9 + n * 7_654_321


@pytest.mark.parametrize(
    ("ts", "message"),
    [
        (lambda n: f"2016-08-15 09:30:{n // 10:02d}", "cut to whole seconds"),
        (lambda n: "8/15/2016 9:30", "cut to whole minutes"),
        (lambda n: "30:00.1", "tenths"),
        (lambda n: "1.47127E+18", "floating-point number"),
        (lambda n: "42597.39583", "count of days"),
        (lambda n: int(float(nanos(n))), "floating-point number"),
        (lambda n: nanos(n) // 10**4 * 10**4, "15 digits"),
    ],
)
def test_times_that_a_spreadsheet_damaged_are_reported(tmp_path, ts, message):
    with pytest.raises(InputError, match=rf"opra_quotes\.csv, line \d+: ts .*{message}"):
        read(tmp_path, "opra_quotes.csv", quotes_csv(200, ts), batch_rows=64)


@pytest.mark.parametrize(
    ("count", "ts"),
    [
        (30, lambda n: f"2016-08-15 09:30:{n // 2:02d}"),
        (300, lambda n: f"2016-08-15 09:30:0{n % 3}"),
        (300, lambda n: f"2016-08-15 09:{30 + n // 60}:{n % 60:02d}"),
        (300, lambda n: f"2016-08-15 09:30:{n // 10:02d}" + ".5" * (n == 299)),
        (300, lambda n: nanos(0) + n * 10**9),
    ],
    ids=["few rows", "few seconds", "one a second", "one fraction", "round counts"],
)
def test_round_times_are_not_taken_for_damage(tmp_path, count, ts):
    assert read(tmp_path, "opra_quotes.csv", quotes_csv(count, ts)).rows.height == count


def test_a_parquet_file_may_be_stamped_to_ten_microseconds(tmp_path):
    text, file = quotes_csv(200, lambda n: nanos(n) // 10**4 * 10**4), io.BytesIO()
    pl.read_csv(io.StringIO(text)).write_parquet(file)
    assert read(tmp_path, "opra_quotes.parquet", file.getvalue()).rows.height == 200


def test_a_source_that_stamps_whole_seconds_can_say_so(tmp_path):
    content = quotes_csv(200, lambda n: f"2016-08-15 09:30:{n // 10:02d}")
    feeds = {"opra_quotes": {"time_format": "%Y-%m-%d %H:%M:%S"}}
    rows = read(tmp_path, "opra_quotes.csv", content, feeds=feeds).rows
    assert rows.select("ts", "symbol").row(10) == (OPEN + 10**9, CALL)


def test_ids_that_a_spreadsheet_rounded_are_reported(tmp_path):
    with pytest.raises(InputError, match=r"line 3: order_id '1\.23457E\+15' has been rounded"):
        read(tmp_path, "orders.csv", ORDERS_CSV.replace(",008,", ",1.23457E+15,"))
