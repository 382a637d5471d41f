"""The files inside a zip or a tar, as streams."""

import io
import tarfile
import zipfile
from collections.abc import Iterator
from contextlib import closing
from pathlib import PurePosixPath
from typing import IO

from firstprint.archive.files.streams import (
    DAMAGE,
    byte_blocks,
    check_expansion,
    compression_of,
    damaged,
    is_compressed,
    open_zip_member,
    zip_members,
)
from firstprint.archive.source import SourceFile
from firstprint.errors import InputError

Members = Iterator[tuple[str, Iterator[bytes]]]  # each one's blocks must be read before the next one's

_BLOCK_BYTES = 1024 * 1024
_TAR_MAGIC = slice(257, 262)
_DAMAGE: tuple[type[Exception], ...] = (*DAMAGE, tarfile.TarError)
_OFFICE_PARTS = {"[Content_Types].xml", "xl/workbook.xml", "mimetype"}


def members_of(file: SourceFile) -> Members | None:
    """What must be unpacked before it can be read, or None for a file that is read as it is."""
    with closing(byte_blocks(file, tarfile.BLOCKSIZE)) as blocks:
        start = next(blocks, b"")
    compression = compression_of(file)
    if start[_TAR_MAGIC] == b"ustar":
        return _from_tar(file)
    if compression is None:
        is_zip = start.startswith(b"PK\x03\x04")
        is_bundle = is_zip and _OFFICE_PARTS.isdisjoint(member.filename for member in zip_members(file))
        return _from_zip(file) if is_bundle else None
    if not (start.startswith(b"PAR1") or is_compressed(start)):
        return None
    if compression == "zip":
        return _from_zip(file)
    return iter([(PurePosixPath(file.name).stem, byte_blocks(file))])


def _from_zip(file: SourceFile) -> Members:
    members = zip_members(file)
    check_expansion(file, sum(member.file_size for member in members))
    with zipfile.ZipFile(file.path) as bundle:
        for member in members:
            with open_zip_member(file, bundle, member) as stream:
                yield member.filename.replace("\\", "/"), _blocks(file, stream)


def _from_tar(file: SourceFile) -> Members:
    content, expanded = _Content(file), 0
    try:
        with tarfile.open(fileobj=content, mode="r|", bufsize=_BLOCK_BYTES) as bundle:
            for member in bundle:
                if member.isdir():
                    continue
                if not member.isfile() or (stream := bundle.extractfile(member)) is None:
                    raise InputError(
                        f"{file.name} holds {member.name!r}, which is a link or a device and not a file.",
                        "Pack the files themselves, as tar --dereference --hard-dereference does.",
                    )
                check_expansion(file, expanded := expanded + member.size)  # a sparse file stores no zeros
                yield member.name, _blocks(file, stream)
            end = bundle.offset
    except tarfile.TarError as error:
        raise damaged(file, error) from None
    while content.read(_BLOCK_BYTES):
        pass
    # tarfile takes a missing or garbled header for the end.
    if content.filled > end or content.length < end + tarfile.BLOCKSIZE:
        raise damaged(file, "its last file is not followed by the mark that ends a tar")


def _blocks(file: SourceFile, stream: IO[bytes]) -> Iterator[bytes]:
    try:
        while block := stream.read(_BLOCK_BYTES):
            yield block
    except _DAMAGE as error:
        raise damaged(file, error) from None


class _Content(io.BytesIO):
    """A file's decompressed bytes, a block to each read."""

    def __init__(self, file: SourceFile) -> None:
        self._blocks = byte_blocks(file, _BLOCK_BYTES)
        self.length = 0
        self.filled = 0  # the length up to the last byte that is not zero

    def read(self, size: int | None = -1) -> bytes:
        block = next(self._blocks, b"")
        if filled := len(block.rstrip(b"\0")):
            self.filled = self.length + filled
        self.length += len(block)
        return block
