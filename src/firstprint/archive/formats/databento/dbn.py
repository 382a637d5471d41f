"""The DBN encoding, versions 1 to 3: metadata, then records that each begin with their length and type."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass

import numpy as np
import polars as pl
from databento_dbn import DBNError, Metadata, VersionUpgradePolicy

from firstprint.archive.files.probe import Probe
from firstprint.archive.files.streams import byte_blocks, damaged
from firstprint.archive.source import SourceFile
from firstprint.errors import InputError

_NEWEST_VERSION = 3
_PREAMBLE_BYTES = 8
_HEADER_BYTES = 16
_MAX_METADATA_BYTES = 2**30
_FIRST_LOOK = 256

# Each field's offset in a record, and its type.
Fields = dict[str, tuple[int, str]]
HEADER: Fields = {"publisher_id": (2, "<u2"), "instrument_id": (4, "<u4"), "ts_event": (8, "<u8")}


@dataclass(frozen=True)
class Run:
    """Consecutive records of one type and length."""

    rtype: int
    length: int
    first: int  # the number of its first record in the file, from 1
    data: memoryview

    def __len__(self) -> int:
        return len(self.data) // self.length


def frame(alike: Sequence[Run], fields: Fields, file: SourceFile) -> pl.DataFrame:
    """The fields of runs of one type and length, and each record's number as `line`."""
    length = alike[0].length
    if length < max(offset + np.dtype(kind).itemsize for offset, kind in fields.values()):
        raise damaged(file, f"record {alike[0].first} is too short for its type")
    offsets, kinds = zip(*fields.values(), strict=True)
    layout = np.dtype({"names": list(fields), "offsets": offsets, "formats": kinds, "itemsize": length})
    records = np.frombuffer(b"".join(run.data for run in alike) if alike[1:] else alike[0].data, layout)
    columns = {name: np.ascontiguousarray(records[name]) for name in fields}
    lines = np.concatenate([np.arange(run.first, run.first + len(run)) for run in alike])
    return pl.DataFrame(columns | {"line": lines}).with_columns(
        pl.col(pl.Binary).cast(pl.String, strict=False).str.extract(r"^([^\x00]*)")
    )


def is_dbn(probe: Probe) -> bool:
    return probe.head[:3] == b"DBN" and probe.head[3:4] < b"\t"


def read_metadata(probe: Probe) -> Metadata:
    file, size = probe.file, _metadata_size(probe)
    data = bytearray()
    with closing(byte_blocks(file, min(size, 2**24))) as blocks:
        while len(data) < size and (block := next(blocks, None)):
            data += block
    if len(data) < size:
        raise damaged(file, "it ends inside its metadata")
    try:
        return Metadata.decode(bytes(data[:size]), VersionUpgradePolicy.AS_IS)  # type: ignore[arg-type]
    except DBNError as error:
        raise damaged(file, error) from None


def runs(probe: Probe, block_bytes: int = 2**23) -> Iterator[Run]:
    """Every record. A file from the historical service is one run to a block; a live capture is mixed."""
    skip, rest, number = _metadata_size(probe), b"", 1
    for block in byte_blocks(probe.file, block_bytes):
        data = rest + block[skip:] if rest or skip else block
        skip, start = max(skip - len(block), 0), 0
        while len(data) - start >= _HEADER_BYTES:
            length = data[start] * 4
            if length < _HEADER_BYTES:
                raise damaged(probe.file, f"record {number} gives its length as {length} bytes")
            if not (count := _run_length(data, start, length)):
                break
            yield Run(data[start + 1], length, number, memoryview(data)[start : start + count * length])
            start, number = start + count * length, number + count
        rest = data[start:]
    if rest or skip:
        raise damaged(probe.file, f"it ends in the middle of record {number}")


def _run_length(data: bytes, start: int, length: int) -> int:
    """How many whole records from `start` on have the first one's length and type."""
    whole = (len(data) - start) // length
    leads = np.ndarray((whole,), "<u2", data, start, (length,))
    look = _FIRST_LOOK
    while not len(others := np.flatnonzero(leads[:look] != leads[:1])):
        if look >= whole:
            return whole
        look *= 16
    return int(others[0])


def _metadata_size(probe: Probe) -> int:
    head = probe.head
    size = _PREAMBLE_BYTES + int.from_bytes(head[4:_PREAMBLE_BYTES], "little")
    if len(head) < _PREAMBLE_BYTES or size > _MAX_METADATA_BYTES:
        raise damaged(probe.file, "its DBN preamble is not whole")
    if not 1 <= head[3] <= _NEWEST_VERSION:
        raise InputError(
            f"{probe.file.name} is DBN version {head[3]}, and versions 1 to {_NEWEST_VERSION} are read.",
            "Download it as CSV instead.",
        )
    return size
