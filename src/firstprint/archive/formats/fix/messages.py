"""A FIX log as frames of messages, with a column for each tag that is asked for."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from firstprint.archive.files.lines import Block, count_byte, text_blocks
from firstprint.archive.files.streams import damaged
from firstprint.archive.formats.fix.fields import SOH, Offsets, Text
from firstprint.archive.raw import LINE, REJECT
from firstprint.archive.source import SourceFile

NUMBER = "number"  # of a message in its frame, from 0: a line may hold several
_VERSION = rf"^8=FIXT?\.[0-9]\.[0-9]{SOH}"
_USUAL = {5: ".", 7: ".", 9: SOH, 10: "9", 11: "="}  # by place in 8=FIX.4.2|9=
_BLOCK_ROWS = 200_000
_SEARCHED_ROWS = 8_000  # few enough to stay in the processor's cache
_MOST_PIECES = 100_000  # lines or messages at a time, however short they are
# What is left of a message, unlike a logger's own line, has a checksum, a run of fields or a cut beginning.
_FIELD = rf"{SOH}[0-9]+=[^{SOH}]*"
_REMAINS = (
    rf"{SOH}10=[0-9]{{3}}|(?:{_FIELD}){{3}}|^8$|(?:^|\s)8=(?:F|FI|FIXT?[.0-9]{{0,3}})?$|^8=FIX[^{SOH}]*$"
)


@dataclass(frozen=True)
class Log:
    file: SourceFile
    encoding: str | None
    separator: str  # what stands between fields
    has_trailers: bool

    def messages(self, tags: Mapping[str, int]) -> Iterator[pl.DataFrame]:
        """Columns `line`, `number`, `text`, `reject`, `message` (tag 35) and the tags' names.

        Every reading gives the same frames.
        """
        for whole in text_blocks(self.file, _BLOCK_ROWS, self.encoding):
            for block in _with_few_lines(whole):
                yield from self._messages_in(block, tags)

    def messages_near(self, patterns: Sequence[bytes], tags: Mapping[str, int]) -> Iterator[pl.DataFrame]:
        """The same, but only of the stretches of the log that hold one of the patterns."""
        for block in text_blocks(self.file, _SEARCHED_ROWS, self.encoding):
            if any(re.search(pattern, block.data) for pattern in patterns):
                yield from self._messages_in(block, tags)

    def _messages_in(self, block: Block, tags: Mapping[str, int]) -> Iterator[pl.DataFrame]:
        data = block.data
        text = Text(data if self.separator == SOH else data.replace(self.separator.encode(), SOH.encode()))
        for pieces in _pieces(text, block.first_line, {"message": 35, **tags}):
            messages = pieces.with_columns(_fault(self.has_trailers).alias(REJECT)).with_row_index(NUMBER)
            if block.unterminated and messages.tail(1)[REJECT].is_not_null().any():
                raise damaged(self.file, f"it ends in the middle of the message on line {block.first_line}")
            yield messages


def _with_few_lines(block: Block) -> Iterator[Block]:
    """The block, halved as often as it takes."""
    if block.line_count <= _MOST_PIECES:
        yield block
        return
    middle = len(block.data) // 2
    cut = block.data.rfind(b"\n", 0, middle) + 1 or block.data.find(b"\n", middle) + 1
    count = count_byte(block.data[:cut], b"\n")
    yield from _with_few_lines(Block(block.data[:cut], block.first_line, count))
    yield from _with_few_lines(Block(block.data[cut:], block.first_line + count, block.line_count - count))


def _pieces(text: Text, first_line: int, tags: Mapping[str, int]) -> Iterator[pl.DataFrame]:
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

    pieces = pl.DataFrame({LINE: lines + first_line, "text": text.spans(starts, ends), "is_begun": is_begun})
    # What stands before the first message is the logger's own, unless it is the end of a broken message.
    wanted = is_begun | pieces["text"].set(is_begun, None).str.contains(_REMAINS)
    for first in range(0, len(starts), _MOST_PIECES):
        some = slice(first, first + _MOST_PIECES)
        if wanted[some].any():
            yield text.tag_values(starts[some], ends[some], tags).hstack(pieces[some]).filter(wanted[some])


def _begins(text: Text) -> Offsets:
    found = np.flatnonzero(text.characters[len("8=FI") :] == ord("X"))
    for place, character in enumerate("8=FI"):
        found = found[text.characters[found + place] == ord(character)]
    if all((text.characters.take(found + at, mode="clip") == ord(each)).all() for at, each in _USUAL.items()):
        return found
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
