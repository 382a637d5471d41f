"""A day's files, recognised by content and read as typed batches."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Protocol, runtime_checkable

from firstprint.archive.files.probe import Probe
from firstprint.archive.formats import formats
from firstprint.archive.formats.base import Context, UnrecognisedError
from firstprint.archive.formats.native.parquet import MAGIC, ParquetTable
from firstprint.archive.loading import load_batch
from firstprint.archive.raw import RawBatch
from firstprint.archive.roots import with_class_roots
from firstprint.archive.source import Batch, Part, SourceFile
from firstprint.errors import InputError
from firstprint.settings import Settings

# The other formats learn from a file's first rows how to read the rest.
_READ_FROM_ANY_ROW = ("native", "databento", "massive")


@runtime_checkable
class _ReadsTogether(Protocol):
    """A format whose files hold several feeds in the same records."""

    def read_together(
        self, parts: Sequence[Part], probe: Probe, context: Context, batch_rows: int
    ) -> Iterator[tuple[Part, RawBatch]]: ...


@dataclass(frozen=True)
class Piece:
    """What is read in one go: a file, or a stretch of a Parquet file, as one or more of its feeds."""

    name: str  # sorts as the rows apply
    parts: tuple[Part, ...]
    size: int  # about, in bytes
    row_groups: range | None = None


@dataclass(frozen=True)
class DayArchive:
    """Holds no open file, so it can be sent to another process."""

    context: Context
    readers: Mapping[Part, str]  # the module that reads each part
    unrecognised: tuple[tuple[SourceFile, str], ...]  # each file that is not read, and why
    supporting: tuple[tuple[SourceFile, str], ...]  # each file that only serves others, and its format

    @property
    def parts(self) -> tuple[Part, ...]:
        return tuple(self.readers)

    def batches(self, part: Part, batch_rows: int = 1_000_000) -> Iterator[Batch]:
        """The part's rows, in file order. Raises InputError if the file cannot be trusted."""
        return (batch for _, batch in self.read(Piece("", (part,), part.file.size), batch_rows))

    def read_with(self, part: Part) -> list[Part]:
        """The parts that one pass gives together with this one, itself included."""
        return (
            self._by_file[part.file] if isinstance(formats()[self.readers[part]], _ReadsTogether) else [part]
        )

    def pieces(self, parts: Iterable[Part], rows: int) -> list[Piece]:
        """These parts in file order, with Parquet files cut into stretches of about `rows`."""
        chosen = set(parts)
        found = []
        for number, (file, own) in enumerate(self._by_file.items()):
            passes = (tuple(p for p in self.read_with(part) if p in chosen) for part in own if part in chosen)
            for together in dict.fromkeys(passes):
                splits = self.readers[together[0]].startswith(_READ_FROM_ANY_ROW)
                stretches = _stretches(file, rows) if splits else [None]
                found += [
                    Piece(f"{number:06d}-{place:06d}", together, file.size // len(stretches), groups)
                    for place, groups in enumerate(stretches)
                ]
        return found

    def read(self, piece: Piece, batch_rows: int) -> Iterator[tuple[Part, Batch]]:
        file = replace(piece.parts[0].file, row_groups=piece.row_groups)
        parts, probe = [replace(part, file=file) for part in piece.parts], self.context.probe(file)
        reader = formats()[self.readers[parts[0]]]
        if isinstance(reader, _ReadsTogether):
            raws = reader.read_together(parts, probe, self.context, batch_rows)
        else:
            raws = ((parts[0], raw) for raw in reader.read(parts[0], probe, self.context, batch_rows))
        for part, raw in raws:
            batch = load_batch(raw, part, self.context.day)
            yield part, batch if part.feed == "classes" else with_class_roots(batch, self._class_roots)

    @cached_property
    def _by_file(self) -> dict[SourceFile, list[Part]]:
        files: dict[SourceFile, list[Part]] = {}
        for part in self.readers:
            files.setdefault(part.file, []).append(part)
        return files

    @cached_property
    def _class_roots(self) -> frozenset[str]:
        batches = (batch for part in self.readers if part.feed == "classes" for batch in self.batches(part))
        with suppress(InputError):  # reported when the classes are read
            return frozenset(root for batch in batches for root in batch.rows["root"])
        return frozenset()


def _stretches(file: SourceFile, rows: int) -> Sequence[range | None]:
    with suppress(InputError, OSError), file.path.open("rb") as start:  # its reader reports any damage
        if start.read(len(MAGIC)) == MAGIC and len(found := ParquetTable(file).stretches(rows)) > 1:
            return found
    return [None]


def open_archive(files: Iterable[SourceFile], day: date, settings: Settings) -> DayArchive:
    """Recognise every file. Raises InputError for one that is too damaged to look into."""
    context = Context(day, settings, tuple(sorted(files, key=lambda file: file.name)))
    readers: dict[Part, str] = {}
    unrecognised, supporting = [], []
    for file in context.files:
        try:
            reader, parts = recognise(file, context)
        except UnrecognisedError as why:
            unrecognised.append((file, str(why)))
            continue
        readers.update(dict.fromkeys(parts, reader))
        if not parts:
            supporting.append((file, reader))
    return DayArchive(context, readers, tuple(unrecognised), tuple(supporting))


def recognise(file: SourceFile, context: Context) -> tuple[str, tuple[Part, ...]]:
    """The first format that knows the file, and the parts in it. Raises UnrecognisedError."""
    probe = context.probe(file)
    for name, candidate in formats().items():
        if (parts := candidate.parts(probe, context)) is not None:
            return name, tuple(parts)
    raise UnrecognisedError("it is in no format that firstprint reads")
