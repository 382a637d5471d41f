"""The whole job with the orders as a FIX log, against the same orders as Parquet."""

import shutil

from firstprint.archive.delivery.finding import find_files
from firstprint.archive.reading import open_archive
from firstprint.settings import Settings
from tests.archive.formats import vendor_days
from tests.archive.formats.vendor_text import fix_message, fix_tags
from tests.benchmarks.days import DAY, archive_of, job_cost

_SERIES = 125_000


def _write_log(native, log):
    settings = Settings(archive=str(native))
    archive = open_archive(find_files(settings, vendor_days.DAY, native), vendor_days.DAY, settings)
    (orders,) = (part for part in archive.parts if part.feed == "orders")
    rows = (row for batch in archive.batches(orders) for row in batch.rows.iter_rows(named=True))
    with log.open("w") as file:
        for count, row in enumerate(rows, start=1):
            file.write(fix_message(fix_tags(row, count)) + "\n")
    return count


def measure(workdir):
    native = archive_of(workdir, _SERIES)
    as_fix = shutil.copytree(native, workdir / "fix", ignore=shutil.ignore_patterns("orders*"))
    reports = _write_log(native, as_fix / DAY / "gateway.log")
    plain = job_cost(native)
    fix = job_cost(as_fix, "--set", "fix_whole_book=true", "--set", "fix_auction_codes=OPEN")
    return {
        "reports": reports,
        "from Parquet, s": plain.seconds,
        "from Parquet, peak GB": plain.gigabytes,
        "from FIX, s": fix.seconds,
        "from FIX, peak GB": fix.gigabytes,
        "reports for each further CPU second": reports / (fix.cpu_seconds - plain.cpu_seconds),
    }
