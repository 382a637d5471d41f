"""A format is a module in or below this folder, with an object named FORMAT that follows `Format`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Protocol

from firstprint.archive.files.probe import Probe
from firstprint.archive.raw import RawBatch
from firstprint.archive.source import Part, SourceFile
from firstprint.settings import Settings


class UnrecognisedError(Exception):
    """Raised by `Format.parts` to say why a file that looks like the format's own is not read."""


@dataclass(frozen=True)
class Context:
    """What a format can see besides its file."""

    day: date
    settings: Settings
    files: tuple[SourceFile, ...]  # all of the day's, in name order

    def probe(self, file: SourceFile) -> Probe:
        return Probe(file, self.settings.encoding)


class Format(Protocol):
    """Formats keep no state: `read` may run in another process than `parts`."""

    def parts(self, probe: Probe, context: Context) -> Sequence[Part] | None:
        """The feeds in the file, judged by its content, or None if it is not in this format.

        An empty sequence is a file of this format that only serves others, such as a symbol map.
        """

    def read(self, part: Part, probe: Probe, context: Context, batch_rows: int) -> Iterator[RawBatch]:
        """The part's rows in file order, at most `batch_rows` at a time."""
