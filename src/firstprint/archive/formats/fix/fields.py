"""Picking tags' values out of a block of FIX text, in one pass over its separators and with no copy."""

from collections.abc import Mapping
from itertools import count

import numpy as np
import polars as pl
import pyarrow as pa
from numpy.typing import NDArray

SOH = "\x01"
Offsets = NDArray[np.int64]

_EACH_BYTE = 0x0101010101010101
_SPANS_AT_ONCE = 1000  # so that the arrays with an item for each field stay in the processor's cache

# An Arrow string view is 16 bytes: a length of 4, then up to 12 of text, padded with zeros. Longer text has
# only its first 4 there, then the number of its buffer and its offset in it.
_VIEW, _INLINE = np.dtype("V16"), 12
_TEXT_IN_VIEW = np.array(
    [(bytes(4) + b"\xff" * length).ljust(16, b"\0") for length in (*range(_INLINE + 1), 4)], _VIEW
)


class Text:
    """UTF-8 text. What is cut from it shares its memory."""

    def __init__(self, data: bytes) -> None:
        self.characters = np.frombuffer(data, np.uint8)
        padded = b"".join((bytes(4), data, bytes(16)))
        self._windows = np.ndarray(len(data) + 1, _VIEW, padded, 0, (1,))
        self._words = np.ndarray(len(data) + 1, "<u8", padded, 4, (1,))

    def spans(self, starts: Offsets, ends: Offsets) -> pl.Series:
        """The text between each pair of offsets, or null if there is none."""
        return self._series(self._views(starts, ends))

    def tag_values(self, starts: Offsets, ends: Offsets, tags: Mapping[str, int]) -> pl.DataFrame:
        """For each span, a column with each tag's first value. No separator may lie between the spans."""
        names = _Names([f"{tag}=".encode() for tag in tags.values()])
        views = np.zeros(len(tags) * len(starts), _VIEW)
        is_used = np.zeros(len(tags), bool)
        for first in range(0, len(starts), _SPANS_AT_ONCE):
            some = slice(first, first + _SPANS_AT_ONCE)
            span, begins, stops = self._fields(starts[some], ends[some])
            name = names.find(self._words[begins])
            begins += names.lengths[name]
            # Of several assignments to one cell the last stays, so they are made backwards.
            given = np.flatnonzero((name >= 0) & (begins < stops))[::-1]
            name = name[given]
            views[name * len(starts) + first + span[given]] = self._views(begins[given], stops[given])
            is_used[name] = True
        absent = pl.Series(dtype=pl.String).clear(len(starts))
        columns = zip(tags, np.split(views, len(tags)), is_used, strict=True)
        return pl.DataFrame({tag: self._series(column) if used else absent for tag, column, used in columns})

    def _fields(self, starts: Offsets, ends: Offsets) -> tuple[Offsets, Offsets, Offsets]:
        """For what follows each separator: which span it is in, where it begins and where it stops."""
        marks = starts[0] + np.flatnonzero(self.characters[starts[0] : ends[-1]] == ord(SOH))
        bounds = np.append(np.searchsorted(marks, starts), len(marks))
        counts = np.diff(bounds)
        stops = np.roll(marks, -1)
        stops[bounds[1:][counts > 0] - 1] = ends[counts > 0]
        return np.repeat(np.arange(len(starts)), counts), marks + 1, stops

    def _views(self, starts: Offsets, ends: Offsets) -> NDArray[np.void]:
        lengths = ends - starts
        views = self._windows[starts]
        quarters = views.view("<i4")
        quarters &= _TEXT_IN_VIEW.take(lengths, mode="clip").view("<i4")
        quarters[::4] = lengths
        long = np.flatnonzero(lengths > _INLINE)
        quarters[4 * long + 3] = starts[long]
        return views

    def _series(self, views: NDArray[np.void]) -> pl.Series:
        is_valid = np.packbits(views.view("<i4")[::4] > 0, bitorder="little")
        buffers = [pa.py_buffer(each) for each in (is_valid, views.view(np.uint8), self.characters)]
        return pl.Series(pa.Array.from_buffers(pa.string_view(), len(views), buffers))


class _Names:
    """A hash table with no collisions, of tags with their =, each read as a word of 8 bytes."""

    def __init__(self, names: list[bytes]) -> None:
        keys = [int.from_bytes(name, "little") for name in names]
        self._keys, self.lengths = np.array(keys, np.uint64), np.array([len(name) for name in names])
        size = next(n for n in count(len(keys)) if len({key % n for key in keys}) == len(keys))
        self._table = np.zeros(size, np.int64)
        self._table[[key % size for key in keys]] = range(len(keys))

    def find(self, words: NDArray[np.uint64]) -> Offsets:
        """Which name each word starts with, or -1."""
        differs = words ^ ord("=") * _EACH_BYTE
        # Subtracting 1 from each byte sets the top bit of the first that is zero, and of none before it.
        equals = (differs - _EACH_BYTE) & ~differs & 0x80 * _EACH_BYTE
        keys = words & (equals ^ (equals - 1))  # up to the first =
        name = self._table[(keys % len(self._table)).view(np.int64)]
        return np.where(self._keys[name] == keys, name, -1)
