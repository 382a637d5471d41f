"""FIX 4.2 and 4.4 logs, whose execution reports are order events."""

from collections.abc import Iterator, Sequence
from functools import partial

import polars as pl

from firstprint.archive.files.delimited import text_of
from firstprint.archive.files.probe import Probe
from firstprint.archive.files.streams import damaged
from firstprint.archive.formats.base import Context
from firstprint.archive.formats.fix.day import day_logs
from firstprint.archive.formats.fix.fields import SOH
from firstprint.archive.formats.fix.messages import NUMBER, blocks_of, messages_in, separator_of
from firstprint.archive.raw import LINE, RawBatch
from firstprint.archive.source import Part


class Fix:
    def parts(self, probe: Probe, context: Context) -> Sequence[Part] | None:
        if separator_of(probe) is None:
            return None
        return [Part(probe.file, "orders", "fix", partial_book=not context.settings.fix_whole_book)]

    def read(self, part: Part, probe: Probe, context: Context, batch_rows: int) -> Iterator[RawBatch]:
        originals = _Originals(probe)
        for block, (events, messages_read) in enumerate(day_logs(context).events(part.file)):
            filtered = messages_read - events.height
            for rows in list(events.iter_slices(batch_rows)) or [events]:
                yield RawBatch(rows, filtered=filtered, original=partial(originals.text, block, rows))
                filtered = 0


class _Originals:
    """The text of rejected rows. The log is read again only as far as the last block that has one."""

    def __init__(self, probe: Probe) -> None:
        self._probe, self._blocks = probe, enumerate(blocks_of(probe))
        self._block, self._texts = -1, pl.Series()

    def text(self, block: int, rows: pl.DataFrame, lines: pl.Series) -> pl.Series:
        if block != self._block:
            if not (found := next((each for number, each in self._blocks if number == block), None)):
                raise damaged(self._probe.file, "it became shorter while it was being read")
            self._block, self._texts = block, messages_in(found, self._probe, {})["text"]
        wanted = rows.filter(pl.col(LINE).is_in(lines.implode()))
        texts = wanted.select(LINE, text=self._texts.gather(wanted[NUMBER], null_on_oob=True))
        shown = pl.col("text").str.strip_chars(SOH).str.replace_all(SOH, "|").str.join("|")
        return text_of(texts.group_by(LINE, maintain_order=True).agg(shown))(lines)


FORMAT = Fix()
