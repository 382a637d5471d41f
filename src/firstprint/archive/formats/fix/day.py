"""The day's logs, parsed once. Their events wait in a temporary file until all have been seen."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from io import BytesIO

import duckdb
import numpy as np
import polars as pl

from firstprint.archive.formats.base import Context
from firstprint.archive.formats.common.siblings import once_per_day
from firstprint.archive.formats.fix.codes import Decoder
from firstprint.archive.formats.fix.disk import DiskArray
from firstprint.archive.formats.fix.events import as_events, with_history
from firstprint.archive.formats.fix.history import ROW, History, sorting_room
from firstprint.archive.formats.fix.messages import Log
from firstprint.archive.formats.fix.quotes import unread_quotes
from firstprint.archive.formats.fix.recognition import logs_of
from firstprint.archive.formats.fix.reports import reports
from firstprint.archive.formats.fix.tags import TAGS
from firstprint.archive.source import SourceFile
from firstprint.archive.unknown import UnknownCodes
from firstprint.errors import FirstprintError, InputError


@dataclass(frozen=True)
class _Stored:
    """One block's events."""

    offset: int
    size: int
    messages_read: int


@dataclass
class _Parsed:
    blocks: list[_Stored] = field(default_factory=list)
    unknown: UnknownCodes = field(default_factory=Counter)
    fault: tuple[str, str] | None = None  # an exception's traceback would keep the context alive


class DayLogs:
    def __init__(self, context: Context) -> None:
        with _using_temporary_folder(), sorting_room(context.settings.memory_limit) as database:
            self._spool, self._history = DiskArray(np.uint8), History(database)
            self._parsed = {log.file: self._parse(log, Decoder(context.settings)) for log in logs_of(context)}
            self._history.settle()

    def events(self, file: SourceFile) -> Iterator[tuple[pl.DataFrame, int]]:
        """For each of the log's blocks, its order events and the number of messages read."""
        parsed = self._parsed[file]
        for block in parsed.blocks:
            events = pl.read_ipc(self._spool.run(block.offset, block.size).tobytes())
            yield with_history(events, self._history.of(events[ROW])), block.messages_read
        if parsed.fault:
            raise InputError(*parsed.fault)

    def unknown(self, file: SourceFile) -> UnknownCodes:
        return self._parsed[file].unknown

    def _parse(self, log: Log, decoder: Decoder) -> _Parsed:
        parsed = _Parsed()
        try:
            for messages in log.messages(TAGS):
                if decoder.settings.fix_whole_book:
                    decoder.unknown += unread_quotes(messages, decoder)
                events = as_events(self._history.add(reports(messages, decoder)), decoder)
                parsed.blocks.append(_Stored(*self._store(events), messages.height))
        except InputError as error:  # reported when that file is read
            parsed.fault = (error.cause, error.next_step)
        parsed.unknown = decoder.unknown
        return parsed

    def _store(self, events: pl.DataFrame) -> tuple[int, int]:
        packed, offset = BytesIO(), self._spool.size
        # The older layout copies out the text, which otherwise brings its whole block along.
        events.write_ipc(packed, compression="lz4", compat_level=pl.CompatLevel.oldest())
        self._spool.append(np.frombuffer(packed.getbuffer(), np.uint8))
        return offset, self._spool.size - offset


@once_per_day
def day_logs(context: Context) -> DayLogs:
    return DayLogs(context)


@contextmanager
def _using_temporary_folder() -> Iterator[None]:
    try:
        yield
    except (OSError, duckdb.IOException, duckdb.OutOfMemoryException) as error:
        cause = getattr(error, "strerror", None) or str(error).partition("\n")[0].rstrip(".")
        raise FirstprintError(
            f"Cannot keep the FIX logs' events in the temporary folder: {cause}.",
            "Free some space there, or name another folder in TMPDIR.",
        ) from None
