"""A file's bytes, decompressed as they are read. A cut or damaged stream is an error, never a short file."""

import lzma
import zipfile
import zlib
from collections.abc import Generator
from contextlib import ExitStack
from typing import IO, cast

import pyarrow as pa
from isal import igzip, isal_zlib

from firstprint.archive.limits import EXPANSION_FLOOR_BYTES, MAX_EXPANSION
from firstprint.archive.source import SourceFile
from firstprint.errors import InputError

FETCH_AGAIN = "Have the file delivered again, then repeat the run."

_MAGIC = {b"\x1f\x8b": "gzip", b"\x28\xb5\x2f\xfd": "zstd", b"\xfd7zXZ\x00": "xz", b"PK\x03\x04": "zip"}
DAMAGE: tuple[type[Exception], ...] = (
    OSError,
    EOFError,
    zlib.error,
    cast(type[Exception], isal_zlib.error),  # its stubs declare an instance
    lzma.LZMAError,
    zipfile.BadZipFile,
    pa.ArrowException,
)


def compression_of(file: SourceFile) -> str | None:
    """gzip, zstd, bz2, xz or zip, by the first bytes. A zip of several files, such as a workbook, is None."""
    try:
        with file.path.open("rb") as raw:
            start = raw.read(10)
    except OSError as error:
        raise InputError(f"Cannot read {file.name}: {error.strerror}.", "Check its permissions.") from None
    found = _compression(start)
    return None if found == "zip" and len(zip_members(file)) != 1 else found


def is_compressed(start: bytes) -> bool:
    return _compression(start) is not None


def _compression(start: bytes) -> str | None:
    if start[1:4] == b"\x2a\x4d\x18" and start[0] >> 4 == 5:  # a skippable frame, as pzstd writes first
        return "zstd"
    if start[:3] == b"BZh" and start[4:10] == b"1AY&SY":
        return "bz2"
    return next((name for magic, name in _MAGIC.items() if start.startswith(magic)), None)


def open_zip_member(file: SourceFile, bundle: zipfile.ZipFile, member: zipfile.ZipInfo) -> IO[bytes]:
    try:
        return bundle.open(member)
    except NotImplementedError:
        cause = "is a zip packed by a method that is not read, such as Deflate64"
    except RuntimeError:
        cause = "is a zip with a password"
    except DAMAGE as error:
        raise damaged(file, error) from None
    raise InputError(f"{file.name} {cause}.", "Unpack it first.")


def zip_members(file: SourceFile) -> list[zipfile.ZipInfo]:
    try:
        with zipfile.ZipFile(file.path) as bundle:
            return [m for m in bundle.infolist() if not m.is_dir() and not m.filename.startswith("__MACOSX/")]
    except DAMAGE as error:
        raise damaged(file, error) from None


def byte_blocks(file: SourceFile, block_bytes: int = 8 * 1024 * 1024) -> Generator[bytes, None, None]:
    """The decompressed content, in blocks of `block_bytes` (the last may be shorter)."""
    total = 0
    try:
        with ExitStack() as stack:
            compression = compression_of(file)
            raw = stack.enter_context(file.path.open("rb"))
            stream = _decompressed(file, raw, compression, stack)
            while block := stream.read(block_bytes):
                total += len(block)
                check_expansion(file, total, raw.tell())
                yield block
    except DAMAGE as error:
        raise damaged(file, error) from None


def check_expansion(file: SourceFile, expanded_bytes: int, packed_bytes: int | None = None) -> None:
    """`packed_bytes` is how much of the file has been read, if that is not all of it."""
    if expanded_bytes > max(EXPANSION_FLOOR_BYTES, MAX_EXPANSION * (packed_bytes or file.size)):
        raise InputError(
            f"{file.name} expands to over {MAX_EXPANSION:,} times its size, which no market data does.",
            "Check what the file holds. If it is genuine, deliver it uncompressed.",
        )


def damaged(file: SourceFile, detail: object) -> InputError:
    summary = str(detail).strip().partition("\n")[0].rstrip(".")
    return InputError(f"{file.name} is cut short or damaged: {summary}.", FETCH_AGAIN)


def ends_mid_row(file: SourceFile, line: int) -> InputError:
    return damaged(file, f"it ends in the middle of the row on line {line}")


def _decompressed(file: SourceFile, raw: IO[bytes], compression: str | None, stack: ExitStack) -> IO[bytes]:
    match compression:
        case None:
            return raw
        case "gzip":
            return cast(IO[bytes], stack.enter_context(igzip.open(raw)))  # type: ignore[no-untyped-call]
        case "xz":
            return stack.enter_context(lzma.open(raw))
        case "zip":
            return stack.enter_context(open_zip_member(file, zipfile.ZipFile(raw), zip_members(file)[0]))
        case _:
            # Arrow reads on through every frame, and notices a stream that stops inside one.
            return cast(IO[bytes], stack.enter_context(pa.CompressedInputStream(raw, compression)))
