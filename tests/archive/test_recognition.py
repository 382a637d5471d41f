"""Which feed a file is read as, and the text readers that formats build on."""

import pytest

from firstprint.archive.files.delimited import table_chunks
from firstprint.archive.files.lines import line_chunks
from firstprint.archive.files.probe import Probe
from firstprint.errors import InputError
from firstprint.market.feeds import FEEDS
from tests.archive.files import ORDERS_CSV, archive_of, deliver, read

STOCK_QUOTES = ("underlying_quotes", "equity_quotes")


def header_of(feed):
    return ",".join(column.name for column in FEEDS[feed].columns) + "\n"


@pytest.mark.parametrize("feed", [feed for feed in FEEDS if feed not in STOCK_QUOTES])
def test_a_feed_is_known_by_its_columns(tmp_path, feed):
    archive = archive_of(deliver(tmp_path, "export.txt", header_of(feed)))
    assert [(part.feed, part.format) for part in archive.parts] == [(feed, "csv")]


@pytest.mark.parametrize(
    ("name", "content", "why"),
    [
        ("export.csv", header_of("equity_quotes"), "fit underlying_quotes and equity_quotes alike"),
        ("export.csv", ORDERS_CSV.replace("quantity", "qty"), "looks like orders, but lacks quantity"),
        ("export.csv", "venue,symbol,volume\n", "no format"),
        ("orders.csv.md5", "d41d8cd98f00b204e9800998ecf8427e  orders.csv\n", "none of that feed's columns"),
        ("photo.jpg", bytes(range(256)) * 20, "no format"),
    ],
    ids=["ambiguous", "near miss", "not listings", "checksum", "binary"],
)
def test_a_file_that_is_not_surely_one_feed_is_reported(tmp_path, name, content, why):
    archive = archive_of(deliver(tmp_path, name, content))
    ((file, reason),) = archive.unrecognised
    assert (archive.parts, file.name) == ((), name)
    assert why in reason


def test_a_name_settles_what_columns_cannot_and_parts_are_in_name_order(tmp_path):
    archive = archive_of(*(deliver(tmp_path, f"{feed}.csv", header_of(feed)) for feed in STOCK_QUOTES))
    assert [part.feed for part in archive.parts] == ["equity_quotes", "underlying_quotes"]


def test_a_feeds_file_with_the_wrong_columns_fails_the_day(tmp_path):
    with pytest.raises(
        InputError, match=r"orders\.csv lacks the column quantity of orders.*\[feeds\.orders\]"
    ):
        read(tmp_path, "orders.csv", ORDERS_CSV.replace("quantity", "qty"))
    with pytest.raises(InputError, match="has no header"):
        read(tmp_path, "orders.txt", ORDERS_CSV.partition("\n")[2])


def test_ragged_rows_are_allowed_on_request(tmp_path):
    probe = Probe(deliver(tmp_path, "any", 'title\nA|Line|C\n1\n1|"x|y"|3|4\n'))
    (chunk,) = table_chunks(probe, probe.header("a", "c"), 10, ragged=True)
    assert chunk.rows.rows() == [("1", None, None, 3, None), ("1", "x|y", "3", 4, None)]
    assert chunk.original(chunk.rows["line"]).to_list() == ["1", '1|"x|y"|3|4']


def test_raw_lines_keep_their_numbers(tmp_path):
    chunks = line_chunks(deliver(tmp_path, "any", "8=FIX\x01a\r\n\r\nb"), 10)
    assert [row for chunk in chunks for row in chunk.rows()] == [(1, "8=FIX\x01a"), (3, "b")]
