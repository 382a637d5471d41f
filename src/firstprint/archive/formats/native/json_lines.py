"""JSON Lines: one object to a line. Numbers are read as the digits written, never through a float."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import polars as pl

from firstprint.archive.files.delimited import TextChunk, column_positions, text_of
from firstprint.archive.files.lines import Block, text_blocks
from firstprint.archive.files.probe import Probe, column_key
from firstprint.archive.files.streams import ends_mid_row
from firstprint.archive.raw import LINE, REJECT
from firstprint.archive.typed.engine import evaluate

_KEY = re.compile(r'[{,]\s*"([^"\\]*)"\s*:')


def is_json_lines(probe: Probe) -> bool:
    return _KEY.match(next((line.lstrip() for line in probe.lines if line.strip()), "")) is not None


@dataclass(frozen=True)
class JsonLinesTable:
    probe: Probe
    kind: str = "jsonl"
    nested: Mapping[str, str] = field(default_factory=dict)  # JSON pointers to columns below the top

    @cached_property
    def _keys(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(key for line in self.probe.lines for key in _KEY.findall(line)))

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(map(column_key, self._keys))

    def chunks(self, columns: Sequence[str], batch_rows: int) -> Iterator[TextChunk]:
        found = column_positions(self.probe.file.name, self.names, columns)
        keys = {name: self._keys[index] for name, index in found.items()}
        for block in text_blocks(self.probe.file, batch_rows, self.probe.encoding):
            # Writers leave out keys that are null, so a column may first appear far down the file.
            unseen = [name for name in columns if name not in keys and name not in self.nested]
            keys |= {name: key for name in unseen if (key := _key_in(block, name))}
            pointers = [self.nested.get(name) or _pointer(keys.get(name, name)) for name in columns]
            lines = block.lines().filter(pl.col("text").str.contains(r"\S"))
            values = evaluate("json_fields(value, ?)", lines["text"], pointers)
            if block.unterminated and values.has_nulls():
                raise ends_mid_row(self.probe.file, block.first_line)
            rows = lines.select(
                *(pl.lit(values).list.get(index).alias(name) for index, name in enumerate(columns)),
                LINE,
                pl.when(values.is_null()).then(pl.lit("the line is not a JSON object")).alias(REJECT),
            )
            yield from (TextChunk(piece, text_of(lines)) for piece in rows.iter_slices(batch_rows))


def _pointer(key: str) -> str:
    return "/" + key.replace("~", "~0").replace("/", "~1")


def _key_in(block: Block, name: str) -> str | None:
    spelled = name.replace("_", "[ _-]")
    key: str | None = block.text().str.extract(rf'(?i)"({spelled})"\s*:').item()
    return key
