"""Reading a folder of vendor files as the job does."""

from collections import Counter
from dataclasses import dataclass
from datetime import date, datetime, timedelta

import polars as pl

from firstprint.archive.delivery.finding import find_files
from firstprint.archive.reading import DayArchive, open_archive
from firstprint.market.clock import SECOND, at
from firstprint.settings import Settings

DAY = date(2016, 8, 15)
OPEN = at(DAY) + 34_200 * SECOND
CALL, PUT = "QAAA160916C00025000", "QAAA160916P00025500"


@dataclass
class Loaded:
    archive: DayArchive
    feeds: dict
    rejected: pl.DataFrame
    filtered: dict
    unknown: dict  # rows, by setting and code

    def rows(self, feed, *columns):
        return self.feeds[feed].select(columns).rows()

    @property
    def sampled(self):
        return {part.feed for part in self.archive.parts if part.sampled}

    @property
    def unrecognised(self):
        return [why for _, why in self.archive.unrecognised]


def load(root, files=None, batch_rows=100_000, **given):
    """Write `files` (name to bytes, text or lines) into the day's folder, and read the day."""
    for name, content in (files or {}).items():
        path = root / str(DAY) / name
        path.parent.mkdir(parents=True, exist_ok=True)
        text = "".join(f"{line}\n" for line in content) if isinstance(content, list) else content
        path.write_bytes(text.encode() if isinstance(text, str) else text)
    settings = Settings(archive=str(root), **given)
    archive = open_archive(find_files(settings, DAY, root / ".scratch"), DAY, settings)
    feeds, rejected, filtered, unknown = {}, [], {}, Counter()
    for part in archive.parts:
        for batch in archive.batches(part, batch_rows):
            feeds.setdefault(part.feed, []).append(batch.rows)
            unknown.update({(code.setting, code.value): rows for code, rows in batch.unknown.items()})
            rejected.append(batch.rejected)
            filtered[part.feed] = filtered.get(part.feed, 0) + batch.filtered
    whole = {feed: pl.concat(frames) for feed, frames in feeds.items()}
    return Loaded(
        archive, whole, pl.concat(rejected) if rejected else pl.DataFrame(), filtered, dict(unknown)
    )


def utc(ts):
    """A summer time in New York, as epoch nanoseconds."""
    return ts + 4 * 3600 * SECOND


def stamp(ts, pattern):
    seconds, nanos = divmod(ts, SECOND)
    return f"{datetime(1970, 1, 1) + timedelta(seconds=seconds):{pattern}}{nanos:09d}"


def dollars(millionths, nothing="0"):
    return nothing if millionths is None else f"{millionths // 10**6}.{millionths % 10**6:06d}"


def series_parts(symbol):
    """Root, expiry as a date, C or P, and the strike in dollars."""
    expiry = datetime.strptime(symbol[-15:-9], "%y%m%d").date()
    return symbol[:-15], expiry, symbol[-9], f"{int(symbol[-8:-3])}.{symbol[-3:]}"
