"""Reading every file once, to say what it is and what it holds."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import date, timedelta

import polars as pl

from firstprint.archive.formats import formats
from firstprint.archive.formats.base import Context, UnrecognisedError
from firstprint.archive.formats.common.siblings import in_classes
from firstprint.archive.formats.databento import dbn
from firstprint.archive.formats.nyse.daily_taq import listing_markets
from firstprint.archive.inspection.targets import Unopened
from firstprint.archive.loading import load_batch
from firstprint.archive.raw import RawBatch
from firstprint.archive.reading import recognise
from firstprint.archive.roots import with_class_roots
from firstprint.archive.source import Batch, Part, SourceFile
from firstprint.archive.typed.times import read_times
from firstprint.archive.unknown import UnknownCodes
from firstprint.errors import FirstprintError
from firstprint.market.clock import DAY
from firstprint.market.feeds import FEEDS, Subject

_BATCH_ROWS = 500_000
_EXAMPLES = 3
# Gaps depend only on which of these combinations a feed has, so one row of each stands for the rest.
_KINDS_OF_ROW = ("root", "venue", "symbol", "market", "event", "status", "condition")
_SUPPORTING = {
    "databento_table": "Databento: symbols, a batch's details, or a schema that no check uses",
    "nyse_daily_taq": "Daily TAQ NBBO, which no check uses",
    "massive": "Massive aggregates, which no check uses",
    "thetadata": "ThetaData code list, greeks or end-of-day report, which no check uses",
}


@dataclass
class PartContents:
    part: Part
    usable: int = 0
    filtered: int = 0
    rejected: int = 0
    rows_by_day: Counter[date] = field(default_factory=Counter)
    span: tuple[int, int] | None = None
    places: set[str] = field(default_factory=set)  # venues or stock markets
    examples: list[str] = field(default_factory=list)  # of rejected rows
    unknown: UnknownCodes = field(default_factory=UnknownCodes)
    specimens: pl.DataFrame | None = None  # the first row of each kind
    tainted: list[pl.DataFrame] = field(default_factory=list)  # a rejected row for each subject

    @property
    def read(self) -> int:
        return self.usable + self.filtered + self.rejected

    def add(self, raw: RawBatch, batch: Batch, day: date) -> None:
        rows, rejected = batch.rows, batch.rejected
        self.usable += rows.height
        self.filtered += batch.filtered
        self.rejected += rejected.height
        self.unknown.update(raw.unknown)
        shown = rejected.head(_EXAMPLES - len(self.examples)).select("line", "reason").rows()
        self.examples += [f"line {line}: {reason}" for line, reason in shown]
        self.tainted.append(rejected.unique(["venue", "symbol"]))
        for name in {"venue", "market"}.intersection(rows.columns):
            self.places.update(rows[name].unique().cast(pl.String).fill_null("consolidated"))
        if "ts" in rows.columns and FEEDS[self.part.feed].subject is not Subject.REFERENCE:
            # A file of other venues' prints still has a date.
            self._note_times(rows["ts"] if rows.height else read_times(raw.rows["ts"], raw.spelling, day))
        kinds = [name for name in _KINDS_OF_ROW if name in rows.columns] or ["cross_id"]
        firsts = rows.unique(kinds, keep="first", maintain_order=True)
        if self.specimens is not None:
            firsts = pl.concat([self.specimens, firsts.join(self.specimens, kinds, "anti", nulls_equal=True)])
        self.specimens = firsts

    def _note_times(self, times: pl.Series) -> None:
        if (times := times.drop_nulls()).is_empty():
            return
        ends = [*(self.span or ()), *times.to_frame("ts").select(low=pl.min("ts"), high=pl.max("ts")).row(0)]
        self.span = min(ends), max(ends)
        for days, count in (times // DAY).alias("day").value_counts().rows():
            self.rows_by_day[date(1970, 1, 1) + timedelta(days)] += count


@dataclass
class FileContents:
    file: SourceFile
    parts: list[PartContents] = field(default_factory=list)
    supporting: str | None = None  # what it is, if it holds no feed
    unrecognised: str | None = None  # why
    error: FirstprintError | None = None


def read_contents(file: SourceFile, context: Context) -> FileContents:
    """Whatever is wrong with the file is in the result, and is not raised."""
    contents = FileContents(file)
    if isinstance(file, Unopened):
        return FileContents(file, error=file.error)
    probe = context.probe(file)
    try:
        reader, parts = recognise(file, context)
        if not parts:
            contents.supporting = _describe_supporting(file, reader, context)
        for part in parts:
            contents.parts.append(found := PartContents(part))
            for raw in formats()[reader].read(part, probe, context, _BATCH_ROWS):
                batch = load_batch(raw, part, context.day)
                if part.feed != "classes":
                    batch = with_class_roots(batch, in_classes(context, "root").to_list())
                found.add(raw, batch, context.day)
    except UnrecognisedError as why:
        contents.unrecognised = str(why)
    except FirstprintError as error:
        contents.error = error
    return contents


def specimens_by_feed(parts: list[PartContents]) -> dict[str, pl.DataFrame]:
    held = [(found.part.feed, found.specimens) for found in parts if found.specimens is not None]
    return {
        name: pl.concat([feed.loaded.empty(), *(rows for own, rows in held if own == name)])
        for name, feed in FEEDS.items()
    }


def _describe_supporting(file: SourceFile, reader: str, context: Context) -> str:
    probe = context.probe(file)
    if dbn.is_dbn(probe):
        metadata = dbn.read_metadata(probe)
        use = "used for symbols" if str(metadata.schema) == "definition" else "which no check uses"
        count = sum(map(len, dbn.runs(probe)))
        return f"Databento {metadata.dataset} {metadata.schema or 'capture'}, {use}; records: {count:,}"
    if (stocks := listing_markets(probe, context)) is not None:
        return f"Daily TAQ master, used for primary markets; stocks: {stocks.height:,}"
    return _SUPPORTING.get(reader, reader)
