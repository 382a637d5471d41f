"""Input rows as text, each with a hash that anyone can recompute from what is shown."""

import hashlib
import json
from collections.abc import Callable
from decimal import Decimal
from functools import lru_cache, partial
from typing import Any

from firstprint.evidence import words
from firstprint.evidence.document import InputRows, Line, Listing
from firstprint.market.clock import format_time
from firstprint.market.prices import PRICE_DECIMALS
from firstprint.market.tables import Kind

HASH_METHOD = (
    "Each row is shown as the run read it: times in New York, prices in dollars. Its hash is the SHA-256 of "
    "the UTF-8 bytes of a JSON array of its other cells, left to right, each as a string (an empty cell is "
    '""), with no space between items and no escape that JSON does not require. The file and line lead to '
    "the row as delivered, which the file's own SHA-256 covers."
)
_ROWS_SHOWN = 300
# Row hashes cover what these write, so it must never change.
_WRITERS: dict[Kind, Callable[[Any], str]] = {
    Kind.TIME: lru_cache(maxsize=1_024)(partial(format_time, with_date=True)),
    Kind.PRICE: words.price,
    Kind.MILLIONTHS: lambda value: f"{Decimal(value).scaleb(-PRICE_DECIMALS).normalize():f}",
    Kind.FLAG: lambda value: str(value).lower(),
}
_as_json = json.JSONEncoder(ensure_ascii=False, separators=(",", ":")).encode


def hashed_rows(inputs: InputRows, *, whole: bool = False) -> Listing:
    """All the rows or the most telling ones, in file order. The last cell of each is its hash."""
    kinds = {column.name: column.kind for column in inputs.table.columns}
    place, derived = ("file", "line"), ("root",) if "symbol" in kinds else ()
    names = [*place, *(name for name in kinds if name not in (*place, *derived))]
    shown = sorted(
        inputs.rows if whole else inputs.rows[:_ROWS_SHOWN], key=lambda row: (row["file"], row["line"] or 0)
    )
    writers = {name: _WRITERS.get(kinds[name], str) for name in names}
    columns = (
        [write(row[name]) if row[name] is not None else "" for row in shown]
        for name, write in writers.items()
    )
    texts = zip(*columns, strict=True)
    return Listing(
        inputs.table.name,
        (*names, "sha256"),
        tuple(Line((*cells, _digest(cells))) for cells in texts),
        note=words.sentences(
            inputs.note,
            words.left_out(len(shown), len(inputs.rows), "rows, the most telling ones. A zip pack has all"),
        ),
    )


def cell(kind: Kind, value: Any) -> str:
    """A stored value as text."""
    return "" if value is None else _WRITERS.get(kind, str)(value)


def _digest(cells: tuple[str, ...]) -> str:
    return hashlib.sha256(_as_json(cells).encode()).hexdigest()
