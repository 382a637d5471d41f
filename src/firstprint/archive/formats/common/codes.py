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
_EFFECTS = {"other": "left out as another venue's", NO_MARKET: "read as no stock's primary market"}


@dataclass(frozen=True)
class CodeTable:
    name: str
    meanings: Mapping[str, str]
    otherwise: str  # what any other code means, provided that it has the right `shape`
    shape: str = NUMBER
    may_be_empty: bool = False

    def as_set(self, settings: Settings) -> dict[str, str]:
        return {**self.meanings, **settings.vendor_codes.get(self.name, {})}

    def meaning(self, code: pl.Expr, settings: Settings) -> pl.Expr:
        """Null where the text is no code at all."""
        code = code.fill_null("").str.strip_chars()
        sound = code.str.contains(self.shape) | ((code == "") & self.may_be_empty)
        otherwise = pl.when(sound).then(pl.lit(self.otherwise))
        return code.replace_strict(self.as_set(settings), default=otherwise, return_dtype=pl.String)

    def unknown(
        self, codes: pl.Series, settings: Settings, field: str, effect: str = "", *, blocks: bool = False
    ) -> UnknownCodes:
        """Count the codes that the table lacks. Text that is no code at all is for `decode` to reject."""

        def is_unknown(text: pl.Series) -> pl.Series:
            code = text.str.strip_chars()
            return code.str.contains(self.shape) & ~code.is_in(list(self.as_set(settings)))

        strange = codes.filter(by_distinct(codes, is_unknown))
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


def rejecting(rows: pl.DataFrame, faulty: pl.Expr, reason: pl.Expr) -> pl.DataFrame:
    return rows.with_columns(pl.coalesce(REJECT, pl.when(faulty).then(reason)).alias(REJECT))


def without(rows: pl.DataFrame, unwanted: pl.Expr) -> pl.DataFrame:
    """Filter rows out. One that could not be read stays, since its fields may not be what they seem."""
    return rows.filter(~unwanted.fill_null(False) | pl.col(REJECT).is_not_null())


def firm_sides(rows: pl.DataFrame, bid_condition: str, ask_condition: str) -> pl.DataFrame:
    """Blank each side that its decoded condition says could not be traded with."""
    return rows.with_columns(
        pl.when(~pl.col(condition).is_in([f"no_{side}", "no_quote"])).then(side)
        for side, condition in (("bid", bid_condition), ("ask", ask_condition))
    )
