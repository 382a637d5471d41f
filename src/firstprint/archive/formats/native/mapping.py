"""Puts a table's columns under a feed's names: as they are for a native file, or as its mapping says."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from string import Formatter

import polars as pl

from firstprint.archive.files.probe import column_key
from firstprint.archive.raw import LINE, REJECT, Spelling
from firstprint.archive.typed.columns import decimal_places
from firstprint.archive.typed.engine import by_distinct, evaluate
from firstprint.archive.typed.numbers import read_numbers
from firstprint.market.feeds import SYMBOL, Feed
from firstprint.settings.inputs import SYMBOL_PARTS, FeedMapping, InputSettings

_LARGEST_STRIKE = 99_999_999
_STRIKE_PLACES = 3
# Names that a symbol's parts go by, where no mapping says.
_PART_NAMES = {
    "root": ("root",),
    "expiry": ("expiry", "expiration"),
    "right": ("right", "call_put", "put_call"),
    "strike": ("strike",),
}


@dataclass(frozen=True)
class FeedLayout:
    """Where each of a feed's columns is in a table with the columns `names`."""

    feed: Feed
    mapping: FeedMapping
    names: tuple[str, ...]

    @property
    def missing(self) -> list[str]:
        """The columns that the table should have and lacks. One that a mapping names is never optional."""
        named = [*self.mapping.skip, *(f for text in self.mapping.columns.values() for f in _fields(text))]
        given = {*self.mapping.columns, *self.mapping.constants}
        needed = [name for name in self._targets(required=True) if name not in given]
        absent = [name for name in named if column_key(name) not in self.names]
        return absent + [name for name in needed if self._template(name) is None]

    @property
    def sources(self) -> list[str]:
        """The table's columns that are read."""
        templates = filter(None, map(self._template, self._targets()))
        named = [*self.mapping.skip, *(field for text in templates for field in _fields(text))]
        return list(dict.fromkeys(map(column_key, named)))

    @property
    def last_column(self) -> str | None:
        """The feed's name for the table's last column."""
        last = self.names[-1]
        return next(
            (name for name in self._targets() if column_key(self._template(name) or "") == last), None
        )

    def with_optional_columns(self) -> "FeedLayout":
        """For a table that does not list its columns, and may yet turn out to have these."""
        optional = (column.name for column in self.feed.columns if column.optional)
        return replace(self, names=(*self.names, *optional))

    def spelling(self, settings: InputSettings) -> Spelling:
        mapping = self.mapping
        return Spelling(
            mapping.price_scale,
            mapping.time_zone,
            mapping.time_format,
            mapping.date_order or settings.date_order,
            mapping.decimal_mark or settings.decimal_mark or ".",
        )

    def apply(self, rows: pl.DataFrame) -> pl.DataFrame:
        """The rows that are not skipped, under the feed's names, with codes translated."""
        sound = pl.col(REJECT).is_null() if REJECT in rows.columns else pl.lit(True)
        for name, codes in self.mapping.skip.items():
            skipped = _code(pl.col(column_key(name))).is_in([code.strip().upper() for code in codes])
            rows = rows.filter(~(skipped.fill_null(False) & sound))
        # Column by column, because a select would first copy them all into aligned chunks.
        columns = {name: found for name in self._targets() if (found := self._column(rows, name)) is not None}
        for name, meanings in self.mapping.values.items():
            if name in columns:
                columns[name] = _translate(columns[name], meanings)
        return pl.DataFrame(columns | {name: rows[name] for name in (LINE, REJECT) if name in rows.columns})

    def with_symbol(self, rows: pl.DataFrame, spelling: Spelling) -> pl.DataFrame:
        """Join a symbol that comes in parts. Parts that make none are left side by side, to be rejected."""
        if not self._in_parts:
            return rows
        expiry = by_distinct(
            rows["expiry"], lambda text: evaluate("expiry_code(value, ?::VARCHAR)", text, spelling.date_order)
        )
        right = by_distinct(rows["right"], lambda text: text.str.extract(r"(?i)^\s*(C|P)(?:ALL|UT)?\s*$"))
        places = _STRIKE_PLACES - decimal_places(self.mapping.strike_scale)
        strike = read_numbers(rows["strike"], places, _LARGEST_STRIKE, spelling.decimal_mark)
        root = pl.col("root").cast(pl.String).str.strip_chars()
        whole = pl.concat_str(root, expiry, right.str.to_uppercase(), strike.cast(pl.String).str.zfill(8))
        apart = pl.concat_str(pl.col(SYMBOL_PARTS).cast(pl.String).fill_null(""), separator=" / ")
        return rows.with_columns(symbol=pl.coalesce(whole, apart))

    @property
    def _in_parts(self) -> bool:
        given = {*self.mapping.columns, *self.mapping.constants}
        if SYMBOL not in self.feed.columns or "symbol" in given:
            return False
        return bool(given.intersection(SYMBOL_PARTS)) or (
            "symbol" not in self.names and all(map(self._template, SYMBOL_PARTS))
        )

    def _targets(self, *, required: bool = False) -> list[str]:
        names = [column.name for column in self.feed.columns if not (required and column.optional)]
        return [*(name for name in names if name != "symbol"), *SYMBOL_PARTS] if self._in_parts else names

    def _template(self, name: str) -> str | None:
        if name in self.mapping.columns:
            return self.mapping.columns[name]
        if name in self.mapping.constants:
            return None
        # A column that the mapping gives to one name is not also taken for its own.
        taken = {column_key(text) for text in self.mapping.columns.values()}
        return next(
            (each for each in _PART_NAMES.get(name, (name,)) if each in self.names and each not in taken),
            None,
        )

    def _column(self, rows: pl.DataFrame, name: str) -> pl.Series | None:
        if (template := self._template(name)) is None:
            constant = self.mapping.constants.get(name)
            return None if constant is None else pl.repeat(constant, rows.height, dtype=pl.String, eager=True)
        if "{" not in template:
            return rows[column_key(template)]
        pieces = []
        for literal, field, _, _ in Formatter().parse(template):
            pieces.append(pl.lit(literal))
            if field:
                pieces.append(pl.lit(_as_text(rows[column_key(field)])))
        return rows.select(pl.concat_str(pieces, ignore_nulls=True)).to_series()


def _fields(template: str) -> Sequence[str]:
    return (
        [field for _, field, _, _ in Formatter().parse(template) if field] if "{" in template else [template]
    )


def _as_text(values: pl.Series) -> pl.Series:
    """One piece of a joined column. A date or a time of day may come with the other filled in."""
    if values.dtype == pl.Time:  # a cast would drop the fraction
        return values.dt.to_string("%H:%M:%S%.9f")
    return values.cast(pl.String).str.strip_chars().str.replace(r"^1899-12-31 | 00:00:00(?:\.0+)?$", "")


def _code(value: pl.Expr) -> pl.Expr:
    return value.cast(pl.String).str.strip_chars().str.to_uppercase().fill_null("")


def _translate(values: pl.Series, codes: dict[str, str]) -> pl.Series:
    """A code is looked up as written, then in any case. One not listed stays, to be read or rejected."""
    any_case = {code.strip().upper(): meaning for code, meaning in codes.items()}
    value = pl.first()
    meaning = pl.coalesce(
        value.str.strip_chars().replace_strict(codes, default=None, return_dtype=pl.String),
        _code(value).str.replace(r"\.0$", "").replace_strict(any_case, default=None, return_dtype=pl.String),
        value,
    )
    text = values.cast(pl.String).fill_null("")
    return by_distinct(text, lambda distinct: distinct.to_frame().select(meaning).to_series())
