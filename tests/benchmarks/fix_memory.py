"""Reading a FIX log in which ten orders in one series are replaced all day, with a new OrderID each time."""

import sys
from datetime import date
from pathlib import Path

import polars as pl
import pyarrow as pa

from firstprint.archive.delivery.finding import find_files
from firstprint.archive.reading import open_archive
from firstprint.settings import Settings

_DAY = date(2016, 8, 15)
_ORDERS, _AT_ONCE = 10, 250_000
_REPORT = (
    "8=FIX.4.2|9=261|35=8|34={}|49=ARCO|50=SESS1|56=DROP1|128=FIRM|17=E{}|20=0|40=2|59=0|55=XYZ|167=OPT|200=201609"
    "|205=16|201=1|202=50|204=3|20010={}|150={}|37={}|11=c{}|41=c{}|54=1|44=1.0{}|38=10|151=10|14=0|39=0|10=000|\n"
).replace("|", "\x01")


def _write_log(archive, reports):
    (archive / str(_DAY)).mkdir(parents=True)
    n = pl.col("n")
    time = (pl.datetime(2016, 8, 15, 13, time_unit="ns") + pl.duration(microseconds=n)).dt.strftime(
        "%Y%m%d-%T%.9f"
    )
    report = pl.format(_REPORT, n, n, time, (n >= _ORDERS) * 5, n + 10**15, n, n - _ORDERS, n % 7)
    with pa.CompressedOutputStream(archive / str(_DAY) / "drop.log.zst", "zstd") as log:
        for start in range(0, reports, _AT_ONCE):
            numbers = pl.select(n=pl.int_range(start, min(start + _AT_ONCE, reports)))
            log.write(numbers.select(report.str.join("")).item().encode())


def _read_log(archive, reports):
    settings = Settings(archive=str(archive), memory_limit="1GB")
    day = open_archive(find_files(settings, _DAY, archive), _DAY, settings)
    rows, ids = 0, set()
    for batch in day.batches(day.parts[0]):
        rows += batch.rows.height
        ids.update(batch.rows["order_id"].unique())
    assert (rows, len(ids)) == (reports, _ORDERS)


def measure(workdir):
    from tests.benchmarks.days import cost_of  # not for the process that is measured

    figures = {}
    for millions in (1, 5):
        archive, reports = workdir / str(millions), millions * 1_000_000
        _write_log(archive, reports)
        cost = cost_of("-m", __name__, archive, reports)
        figures[f"{millions}M reports under memory_limit=1GB, CPU s"] = cost.cpu_seconds
        figures[f"{millions}M reports under memory_limit=1GB, peak GB"] = cost.gigabytes
    return figures


if __name__ == "__main__":
    _read_log(Path(sys.argv[1]), int(sys.argv[2]))
