"""Which of a day's files are FIX logs."""

import re
from contextlib import suppress

from firstprint.archive.files.lines import text_blocks
from firstprint.archive.files.probe import Probe
from firstprint.archive.formats import formats
from firstprint.archive.formats.base import Context, UnrecognisedError
from firstprint.archive.formats.common.siblings import once_per_day
from firstprint.archive.formats.fix.messages import Log
from firstprint.archive.formats.native.matching import table_for
from firstprint.archive.source import SourceFile
from firstprint.errors import InputError

_BEGIN = re.compile(
    r"8=FIX(?<![0-9]8=FIX)T?\.[0-9]\.[0-9](\x01|\^A|\\x01|\\u0001|<SOH>| ?\| ?|[\^;\u2401])[0-9]+=.*"
)
_FIRST_LINES = 20
_SEARCHED_LINES = 50_000  # at a time


def log_in(probe: Probe, context: Context) -> Log | None:
    """A log may start with any number of other lines, so a file that no format knows is searched through."""
    known = _known(context)
    if probe.file not in known:
        begin = _BEGIN.search("\n".join(probe.lines[:_FIRST_LINES]))
        if not begin and _is_unclaimed_text(probe, context):
            begin = _search(probe)
        # Some logs are written with their checksums cut off. Where the first message has one, all must.
        known[probe.file] = begin and Log(probe.file, probe.encoding, begin[1], f"{begin[1]}10=" in begin[0])
    return known[probe.file]


def logs_of(context: Context) -> list[Log]:
    logs = []
    for file in context.files:
        with suppress(InputError):  # reported when that file is recognised
            logs.append(log_in(context.probe(file), context))
    return [log for log in logs if log]


@once_per_day
def _known(context: Context) -> dict[SourceFile, Log | None]:
    return {}


def _is_unclaimed_text(probe: Probe, context: Context) -> bool:
    if "\0" in "".join(probe.lines[:_FIRST_LINES]):
        return False
    for name, other in formats().items():
        try:
            if name != "fix" and (parts := other.parts(probe, context)) is not None:
                if name == "native":  # it claims a file that is named after a feed, whatever its columns
                    table_for(parts[0], context.settings, context.files)
                return False
        except (UnrecognisedError, InputError):
            return name == "native"
    return True


def _search(probe: Probe) -> re.Match[str] | None:
    with suppress(InputError):  # then it is left to the other formats to say what is wrong
        for block in text_blocks(probe.file, _SEARCHED_LINES, probe.encoding):
            if b"8=FIX" in block.data and (begin := _BEGIN.search(block.data.decode())):
                return begin
    return None
