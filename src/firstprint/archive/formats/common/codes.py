"""Vendors' code tables, each of which the setting vendor_codes can correct."""

from collections.abc import Mapping
from dataclasses import dataclass

import polars as pl

from firstprint.archive.raw import REJECT
from firstprint.archive.typed.engine import by_distinct
from firstprint.archive.unknown import UnknownCodes, count_unknown
from firstprint.settings import Settings

NO_MARKET = "XXXX"  # the MIC for none: a market that a table does not know is nobody's primary market
NUMBER = r"^[0-9]+$"
_EFFECTS = {
    "keep": "kept as a trade",
    "no_quote": "read as no quote",
    "other": "left out as another venue's",
    NO_MARKET: "read as no stock's primary market",
}


@dataclass(frozen=True)
class CodeTable:
    name: str
    meanings: Mapping[str, str]
    otherwise: str  # what any other code means, provided that it has the right `shape`
    shape: str = NUMBER
    may_be_empty: bool = False
    each: str = ""  # for a field that lists several codes, a pattern that finds them

    def as_set(self, settings: Settings) -> dict[str, str]:
        return {**self.meanings, **settings.vendor_codes.get(self.name, {})}

    def meaning(self, code: pl.Expr, settings: Settings) -> pl.Expr:
        """Null where the text is no code at all."""
        code = _bare(code)
        if self.each:  # of several codes, the one that matters
            telling = [each for each, means in self.as_set(settings).items() if means != self.otherwise]
            listed = self._listed(code)
            first = listed.list.eval(pl.element().filter(pl.element().is_in(telling))).list.first()
            code = pl.coalesce(first, listed.list.first(), code.str.strip_chars("[] "))
        sound = code.str.contains(self.shape) | ((code == "") & self.may_be_empty)
        otherwise = pl.when(sound).then(pl.lit(self.otherwise))
        return code.replace_strict(self.as_set(settings), default=otherwise, return_dtype=pl.String)

    def unknown(
        self, codes: pl.Series, settings: Settings, field: str, effect: str = "", *, blocks: bool = False
    ) -> UnknownCodes:
        """Count the codes that the table lacks. Text that is no code at all is for `decode` to reject."""

        code = _bare(pl.first())
        found = codes.cast(pl.String).to_frame().select(self._listed(code).explode() if self.each else code)
        is_unknown = pl.first().str.contains(self.shape) & ~pl.first().is_in(list(self.as_set(settings)))
        strange = found.filter(is_unknown).to_series()
        effect = effect or _EFFECTS.get(self.otherwise, f"read as {self.otherwise}")
        return count_unknown(strange, field, f"vendor_codes.{self.name}", effect, blocks=blocks)

    def decode(self, rows: pl.DataFrame, column: str, settings: Settings) -> pl.DataFrame:
        """Put meanings in place of a column's codes, and mark for rejection the rows that hold no code."""
        codes = rows[column].cast(pl.String).fill_null("")
        meanings = by_distinct(
            codes, lambda distinct: pl.select(self.meaning(pl.lit(distinct), settings)).to_series()
        )
        if meanings.has_nulls():
            why = pl.format(f"{column} '{{}}' is not a code", pl.lit(codes.str.slice(0, 60)))
            rows = rejecting(rows, pl.lit(meanings.is_null()), why)
        return rows.with_columns(meanings.alias(column))

    def _listed(self, text: pl.Expr) -> pl.Expr:
        return text.str.extract_all(self.each).list.eval(_bare(pl.element()))


def _bare(code: pl.Expr) -> pl.Expr:
    """A data frame turns a column of numbers with gaps into 209.0 and NaN."""
    return code.fill_null("").str.strip_chars().str.replace(r"^(?:([0-9]+)\.0+|NaN|nan)$", "${1}")


def meaning(word: str, *codes: int | str | range) -> dict[str, str]:
    """Entries of a table: each of these codes, or ranges of them, means `word`."""
    return {str(code): word for each in codes for code in (each if isinstance(each, range) else [each])}


def rejecting(rows: pl.DataFrame, faulty: pl.Expr, reason: pl.Expr) -> pl.DataFrame:
    return rows.with_columns(pl.coalesce(REJECT, pl.when(faulty).then(reason)).alias(REJECT))


def without(rows: pl.DataFrame, unwanted: pl.Expr) -> pl.DataFrame:
    """Filter rows out. One that could not be read stays, since its fields may not be what they seem."""
    return rows.filter(~unwanted.fill_null(False) | pl.col(REJECT).is_not_null())
