"""A batch's rows, handed out by key as plain dictionaries.

A call into Polars costs more than a document's arithmetic, so frames serve a batch, and Python each document.
"""

import polars as pl

from firstprint.evidence.document import Row

_FEW = 30


class Groups:
    def __init__(self, rows: pl.DataFrame, *keys: str) -> None:
        self._rows = rows.sort(keys, maintain_order=True)
        extents = (
            self._rows.select(keys).with_row_index("start").group_by(keys).agg(pl.min("start"), pl.len())
        )
        self._extents = {tuple(key): (start, length) for *key, start, length in extents.iter_rows()}
        # Taking a slice costs as much as converting some ten rows.
        self._converted = self._rows.to_dicts() if rows.height <= _FEW * len(self._extents) else None

    def frame(self, *key: object) -> pl.DataFrame:
        return self._rows.slice(*self._extents.get(key, (0, 0)))

    def of(self, *key: object) -> list[Row]:
        """In the order in which they were given."""
        start, length = self._extents.get(key, (0, 0))
        if self._converted is not None:
            return self._converted[start : start + length]
        return self.frame(*key).to_dicts() if length else []
