"""FIX logs, whose execution reports are order events."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial

import polars as pl

from firstprint.archive.files.delimited import text_of
from firstprint.archive.files.probe import Probe
from firstprint.archive.files.streams import damaged
from firstprint.archive.formats.base import Context
from firstprint.archive.formats.fix.day import day_logs
from firstprint.archive.formats.fix.fields import SOH
from firstprint.archive.formats.fix.messages import NUMBER, Log
from firstprint.archive.formats.fix.quotes import has_unread_quotes
from firstprint.archive.formats.fix.recognition import log_in
from firstprint.archive.raw import LINE, RawBatch
from firstprint.archive.source import Part


class Fix:
    def parts(self, probe: Probe, context: Context) -> Sequence[Part] | None:
        if log_in(probe, context) is None:
            return None
        is_whole = context.settings.fix_whole_book and not has_unread_quotes(context)
        return [Part(probe.file, "orders", "fix", partial_book=not is_whole)]

    def read(self, part: Part, probe: Probe, context: Context, batch_rows: int) -> Iterator[RawBatch]:
        if (log := log_in(probe, context)) is None:
            raise damaged(part.file, "it changed while it was being read")
        logs, originals = day_logs(context), _Originals(log)
        unknown = logs.unknown(part.file)
        for block, (events, messages_read) in enumerate(logs.events(part.file)):
            filtered = messages_read - events.height
            for rows in list(events.iter_slices(batch_rows)) or [events]:
                original = partial(originals.text, block, rows)
                yield RawBatch(rows, filtered=filtered, original=original, unknown=unknown)
                filtered, unknown = 0, Counter()


class _Originals:
    """The text of rejected rows. The log is read again only as far as the last block that has one."""

    def __init__(self, log: Log) -> None:
        self._file, self._blocks = log.file, enumerate(log.messages({}))
        self._block, self._texts = -1, pl.Series()

    def text(self, block: int, rows: pl.DataFrame, lines: pl.Series) -> pl.Series:
        if block != self._block:
            found = next((each for number, each in self._blocks if number == block), None)
            if found is None:
                raise damaged(self._file, "it became shorter while it was being read")
            self._block, self._texts = block, found["text"]
        wanted = rows.filter(pl.col(LINE).is_in(lines.implode()))
        texts = wanted.select(LINE, text=self._texts.gather(wanted[NUMBER], null_on_oob=True))
        shown = pl.col("text").str.strip_chars(SOH).str.replace_all(SOH, "|").str.join("|")
        return text_of(texts.group_by(LINE, maintain_order=True).agg(shown))(lines)


FORMAT = Fix()
