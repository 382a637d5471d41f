"""The input files that evidence rests on."""

from collections.abc import Iterable

from firstprint.evidence.document import InputRows, Row, Source
from firstprint.evidence.stored import StoredRun

_EMPTY_FEED_FILES_SHOWN = 3


def sources_of(run: StoredRun, inputs: tuple[InputRows, ...]) -> tuple[Source, ...]:
    """The files that the rows came from and, since an absence is evidence too, those that had none."""
    used = {row["file"] for part in inputs for row in part.rows}
    files = [file for file in run.files if file["name"] in used]
    for silent in (part.table.name for part in inputs if not part.rows):
        files += [file for file in run.files if file["feed"] == silent][:_EMPTY_FEED_FILES_SHOWN]
    return sources_in(files)


def sources_in(files: Iterable[Row]) -> tuple[Source, ...]:
    """One for each file among rows of `input_files`."""
    feeds: dict[tuple[str, str], set[str]] = {}
    for file in files:
        feeds.setdefault((file["name"], file["sha256"]), set()).update(filter(None, [file["feed"]]))
    return tuple(
        Source(name, ", ".join(sorted(read)), sha256) for (name, sha256), read in sorted(feeds.items())
    )
