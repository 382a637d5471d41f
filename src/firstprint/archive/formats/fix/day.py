"""The day's logs, parsed once. Their events wait in a temporary file until all have been seen."""

import weakref
from collections.abc import Iterator
from dataclasses import dataclass, field
from io import BytesIO
from tempfile import SpooledTemporaryFile

import polars as pl

from firstprint.archive.formats.base import Context
from firstprint.archive.formats.common.siblings import day_parts, once_per_day
from firstprint.archive.formats.fix.events import as_events, with_notes
from firstprint.archive.formats.fix.history import ROW, notes_on, traces_of
from firstprint.archive.formats.fix.messages import blocks_of, messages_in
from firstprint.archive.formats.fix.reports import TAGS, reports
from firstprint.archive.source import SourceFile
from firstprint.errors import FirstprintError, InputError

_IN_MEMORY_BYTES = 64 * 1024 * 1024


@dataclass(frozen=True)
class _Stored:
    """One block's events."""

    offset: int
    size: int
    messages_read: int


@dataclass
class _Log:
    blocks: list[_Stored] = field(default_factory=list)
    fault: tuple[str, str] | None = None  # an exception's traceback would keep the context alive


class DayLogs:
    def __init__(self, context: Context) -> None:
        self._spool = SpooledTemporaryFile(_IN_MEMORY_BYTES, prefix="firstprint-")  # noqa: SIM115
        weakref.finalize(self, self._spool.close)
        self._logs = {part.file: _Log() for part, reader in day_parts(context).items() if reader == "fix"}
        traces, rows_seen = [], 0
        for file, log in self._logs.items():
            probe = context.probe(file)
            try:
                for block in blocks_of(probe):
                    messages = messages_in(block, probe, TAGS)
                    rows = reports(messages, context.settings).with_row_index(ROW, rows_seen)
                    offset, size = self._store(as_events(rows, context.settings))
                    log.blocks.append(_Stored(offset, size, messages.height))
                    traces.append(traces_of(rows))
                    rows_seen += rows.height
            except InputError as error:  # reported when that file is read
                log.fault = (error.cause, error.next_step)
        self._notes = notes_on(traces)

    def events(self, file: SourceFile) -> Iterator[tuple[pl.DataFrame, int]]:
        """For each of the log's blocks, its order events and the number of messages read."""
        log = self._logs[file]
        for block in log.blocks:
            self._spool.seek(block.offset)
            events = pl.read_ipc(self._spool.read(block.size))
            yield with_notes(events, self._notes), block.messages_read
        if log.fault:
            raise InputError(*log.fault)

    def _store(self, events: pl.DataFrame) -> tuple[int, int]:
        packed = BytesIO()
        # The older layout copies out the text, which otherwise brings its whole block along.
        events.write_ipc(packed, compression="zstd", compat_level=pl.CompatLevel.oldest())
        try:
            offset, size = self._spool.tell(), self._spool.write(packed.getbuffer())
            self._spool.flush()
        except OSError as error:
            raise FirstprintError(
                f"Cannot keep the FIX logs' events in the temporary folder: {error.strerror}.",
                "Free some space there, or name another folder in TMPDIR.",
            ) from None
        return offset, size


@once_per_day
def day_logs(context: Context) -> DayLogs:
    return DayLogs(context)
