"""Arrays in temporary files, of which only a window is in memory at a time."""

import weakref
from collections.abc import Iterator
from tempfile import TemporaryFile
from typing import Any

import numpy as np
import polars as pl
import pyarrow as pa
from numpy.typing import NDArray

from firstprint.archive.formats.fix.fields import Offsets

_WINDOW_BYTES = 16 * 1024 * 1024


class DiskArray:
    """The file has no name, so nothing is left of it however the process ends."""

    def __init__(self, dtype: type[np.integer[Any]]) -> None:
        self._dtype = np.dtype(dtype)
        self._file = TemporaryFile(prefix="firstprint-")  # noqa: SIM115
        weakref.finalize(self, self._file.raw.close)
        self.size = 0

    def append(self, values: NDArray[Any]) -> None:
        self._file.seek(self.size * self._dtype.itemsize)
        self._file.write(np.ascontiguousarray(values, self._dtype).data)
        self._file.flush()
        self.size += len(values)

    def run(self, start: int, length: int) -> NDArray[Any]:
        self._file.seek(start * self._dtype.itemsize)
        return np.fromfile(self._file, self._dtype, length)

    def take(self, places: Offsets) -> NDArray[Any]:
        values = np.empty(len(places), self._dtype)
        for window, which, within in self._windows(places):
            values[which] = window[within]
        return values

    def put(self, places: Offsets, values: NDArray[Any]) -> None:
        for window, which, within in self._windows(places):
            window[within] = values[which]

    def _windows(self, places: Offsets) -> Iterator[tuple[NDArray[Any], Offsets, Offsets]]:
        """Each window that is needed, which of `places` lie in it, and where."""
        length = _WINDOW_BYTES // self._dtype.itemsize
        numbers = places // length
        order = np.argsort(numbers, kind="stable")
        for which in np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1) if len(places) else ():
            start = int(numbers[which[0]]) * length
            shape = min(length, self.size - start)
            window = np.memmap(self._file, self._dtype, "r+", start * self._dtype.itemsize, shape)
            yield window, which, places[which] - start


class DiskTexts:
    """Short texts, found by their number."""

    def __init__(self) -> None:
        self._bytes, self._bounds = DiskArray(np.uint8), DiskArray(np.int64)
        self._bounds.append(np.zeros(1))

    def append(self, texts: pl.Series) -> None:
        texts = texts.fill_null("")
        self._bounds.append(self._bytes.size + np.cumsum(texts.str.len_bytes().to_numpy(), dtype=np.int64))
        self._bytes.append(np.frombuffer(texts.str.join("").item().encode(), np.uint8))

    def take(self, numbers: Offsets) -> pl.Series:
        numbers, repeated = np.unique(numbers, return_inverse=True)
        starts = self._bounds.take(numbers)
        lengths = self._bounds.take(numbers + 1) - starts
        bounds = np.append(0, np.cumsum(lengths))
        data = self._bytes.take(np.repeat(starts - bounds[:-1], lengths) + np.arange(bounds[-1]))
        texts = pa.LargeStringArray.from_buffers(len(numbers), pa.py_buffer(bounds), pa.py_buffer(data))
        return pl.Series(texts).gather(repeated)
