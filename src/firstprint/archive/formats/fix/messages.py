"""A FIX log as frames of messages, with a column for each tag that is asked for."""

import re
from collections.abc import Iterator, Mapping

import numpy as np
import polars as pl

from firstprint.archive.files.lines import Block, text_blocks
from firstprint.archive.files.probe import Probe
from firstprint.archive.files.streams import damaged
from firstprint.archive.formats.fix.fields import SOH, Offsets, Text
from firstprint.archive.raw import LINE, REJECT

NUMBER = "number"  # of a message in its block, from 0: a line may hold several
_BEGIN = re.compile(
    r"(?<![0-9])8=FIXT?\.[0-9]\.[0-9](\x01|\^A|\\x01|\\u0001|<SOH>| ?\| ?|[\^;\u2401])[0-9]+="
)
_VERSION = rf"^8=FIXT?\.[0-9]\.[0-9]{SOH}"
_FIRST_LINES = 20
_BLOCK_ROWS = 200_000


def separator_of(probe: Probe) -> str | None:
    """What stands between fields, or None if the file is not a FIX log."""
    found = (_BEGIN.search(line) for line in probe.lines[:_FIRST_LINES])
    return next((begin[1] for begin in found if begin), None)


def blocks_of(probe: Probe) -> Iterator[Block]:
    """The same blocks at every reading."""
    return text_blocks(probe.file, _BLOCK_ROWS, probe.encoding)


def messages_in(block: Block, probe: Probe, tags: Mapping[str, int]) -> pl.DataFrame:
    """Columns `line`, `number`, `text`, `reject`, `message` (tag 35) and the tags' names."""
    separator = separator_of(probe) or SOH
    # Some logs are written with their checksums cut off. Where the first message has one, all must.
    first = next((line for line in probe.lines if _BEGIN.search(line)), "")
    has_trailers = f"{separator}10=" in first
    text = Text(block.data if separator == SOH else block.data.replace(separator.encode(), SOH.encode()))
    messages = _pieces(text, block.first_line, {"message": 35, **tags})
    messages = messages.with_columns(_fault(has_trailers).alias(REJECT)).with_row_index(NUMBER)
    if block.unterminated and messages.tail(1)[REJECT].is_not_null().any():
        raise damaged(probe.file, f"it ends in the middle of the message on line {block.first_line}")
    return messages


def _pieces(text: Text, first_line: int, tags: Mapping[str, int]) -> pl.DataFrame:
    """Cut the lines wherever a message begins, and keep the messages."""
    line_ends = np.flatnonzero(text.characters == ord("\n"))
    begins = _begins(text)
    leads = np.setdiff1d(np.append(0, line_ends[:-1] + 1), begins, assume_unique=True)
    starts = np.append(begins, leads)
    order = np.argsort(starts, kind="stable")
    starts, is_begun = starts[order], pl.Series(order < len(begins))
    lines = np.searchsorted(line_ends, starts)
    text_ends = line_ends - (text.characters[line_ends - 1] == ord("\r"))
    ends = np.minimum(np.append(starts[1:], len(text.characters)), text_ends[lines])

    pieces = text.spans(starts, ends)
    # What stands before the first message is the logger's own, unless it is the end of a broken message.
    is_broken = pieces.set(is_begun, None).str.contains(rf"{SOH}[0-9]+=|(?:^|\s)8(?:=[^{SOH}]*)?$")
    rows = text.tag_values(starts, ends, tags)
    rows = rows.with_columns(pl.Series(LINE, lines + first_line), text=pieces, is_begun=is_begun)
    return rows.filter(is_begun | is_broken)


def _begins(text: Text) -> Offsets:
    found = np.flatnonzero(text.characters[len("8=FI") :] == ord("X"))
    for place, character in enumerate("8=FI"):
        found = found[text.characters[found + place] == ord(character)]
    pieces = text.spans(np.append(0, found), np.append(found, len(text.characters))).fill_null("")
    before, after = pieces[:-1], pieces[1:]
    # After a message that was cut among digits, only the BodyLength shows that the next one has begun.
    if not (begins := after.str.contains(f"{_VERSION}9=")).all():
        begins |= after.str.contains(_VERSION) & ~before.str.contains(r"\w$")
    return np.compress(begins.to_numpy(), found)


def _fault(has_trailers: bool) -> pl.Expr:
    return (
        pl.when(~pl.col("is_begun"))
        .then(pl.lit("the message has lost its beginning"))
        .when((pl.col("text").str.count_matches(f"{SOH}10=[0-9]{{3}}") != 1) & has_trailers)
        .then(pl.lit("the message does not end in one checksum (tag 10)"))
        .when(pl.col("message").is_null())
        .then(pl.lit("the message has no type (tag 35)"))
    )
