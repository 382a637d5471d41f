"""Text encodings. Unicode shows itself; anything else is Windows-1252 unless a setting says otherwise."""

import codecs
import re
from collections.abc import Iterable, Iterator

from firstprint.archive.files.streams import damaged
from firstprint.archive.source import SourceFile
from firstprint.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NON_ASCII_LINE = re.compile(rb"^[^\n\x80-\xff]*+[^\n]+", re.MULTILINE)
# Decoding with surrogateescape turns each byte that is not UTF-8 into one of these.
_STRAY_BYTES = re.compile("[\udc80-\udcff]+")
# Western text has an accent here and there. Other scripts give runs, or bytes that Windows-1252 hardly uses.
_NOT_WESTERN = re.compile("[\udc80-\udcff][^\x00-\x7f]{2}|[\udc81\udc83\udc8d\udc8f\udc90\udc9d]")


def wide_encoding(head: bytes) -> str | None:
    """UTF-16 or UTF-32, by a byte-order mark or by the zero bytes beside ASCII letters."""
    if marked := next((name for mark, name in _MARKS if head.startswith(mark)), None):
        return marked
    even, odd = head[0:16:2], head[1:16:2]
    if len(odd) == 8 and all(even) and not any(odd):
        return "utf-16-le"
    return "utf-16-be" if len(odd) == 8 and all(odd) and not any(even) else None


def transcoded(file: SourceFile, pieces: Iterable[bytes], encoding: str) -> Iterator[bytes]:
    try:
        yield from (text.encode() for text in codecs.iterdecode(pieces, encoding))
    except UnicodeError:
        raise damaged(file, f"it starts as {encoding.upper()} text and does not stay so") from None


def is_utf8(data: bytes) -> bool:
    try:
        return data.isascii() or bool(data.decode())
    except UnicodeDecodeError:
        return False


def as_utf8(data: bytes, encoding: str | None) -> bytes:
    """What is UTF-8 already stays, so a file that two programs have written to reads right."""

    def western(stray: re.Match[str]) -> str:
        return stray[0].encode(errors="surrogateescape").decode("cp1252", "replace")

    def stated(line: re.Match[bytes]) -> bytes:
        return line[0] if is_utf8(line[0]) else line[0].decode(str(encoding), "replace").encode()

    if is_utf8(data):
        return data
    if encoding is None:
        return _STRAY_BYTES.sub(western, data.decode(errors="surrogateescape")).encode()
    return _NON_ASCII_LINE.sub(stated, data)


def refuse_foreign_code_page(file: SourceFile, data: bytes, first_line: int) -> None:
    text = data.decode(errors="surrogateescape")
    if found := _NOT_WESTERN.search(text):
        line = first_line + text.count("\n", 0, found.start())
        raise InputError(
            f"{file.name}, line {line}, is neither UTF-8 nor Western text in Windows-1252.",
            "Set encoding to the file's code page, such as cp1251, or have it delivered again in UTF-8.",
        )
