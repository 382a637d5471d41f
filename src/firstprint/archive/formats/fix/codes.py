"""What FIX's codes mean, by the standard and by NYSE's Pillar Options FIX Gateway Specification 3.24."""

from collections import Counter

import polars as pl

from firstprint.archive.formats.common.codes import CodeTable, rejecting
from firstprint.archive.formats.fix.tags import TAGS
from firstprint.archive.typed.engine import by_distinct
from firstprint.archive.typed.words import is_other_venue
from firstprint.archive.unknown import UnknownCodes, count_unknown
from firstprint.market.venues import OPTION_VENUE_SPELLINGS
from firstprint.settings import Settings

UNKNOWN = "unknown"


def _table(name: str, **codes: str) -> CodeTable:
    """`codes` gives each meaning's codes, with spaces between them."""
    meanings = {code: meaning for meaning, listed in codes.items() for code in listed.split()}
    return CodeTable(name, meanings, UNKNOWN, shape=".")


# Pending states, refusals, status replies and the steps of a floor trade leave the book as it was.
_NO_CHANGE = "6 7 8 A B E I J K L M N P Q S T U V W X"
_CHANGES = {"new": "0", "replace": "5 D", "cancel": "3 4 9 C", "fill": "1 2 F"}
EXEC_TYPES = _table("fix_exec_types", **_CHANGES, bust="G H", skip=_NO_CHANGE)
# Before 4.3 a bust is in tag 20, and Pillar uses G and H for allocations.
OLDER_EXEC_TYPES = _table("fix_exec_types", **_CHANGES, skip=f"{_NO_CHANGE} G H")
ORDER_TYPES = _table(
    "fix_order_types",
    market="1 K",
    limit="2 7 I",
    stop="3 4 R S",
    at_the_close="5 A B",
    conditional="6 8 9 C D E F G H J L M P Q",
)
TIMES_IN_FORCE = _table("fix_times_in_force", day="0 5 7 A", gtc="1 6 C", opg="2", ioc="3", fok="4")
CAPACITIES = _table(
    "fix_capacities", customer="0", firm="1", broker_dealer="2 4", market_maker="3", professional="8"
)
ORDER_CAPACITIES = _table("fix_order_capacities", customer="A I", firm="G P R", broker_dealer="W")
# Only the codes that the specification itself explains. NYSE lists the rest in a spreadsheet.
CANCEL_REASONS = _table("fix_cancel_reasons", expired="R104 R246", system="R168")
VENUES = CodeTable("fix_venues", OPTION_VENUE_SPELLINGS, UNKNOWN, shape=".")


class Decoder:
    """Looks codes up, and counts those that have no meaning."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.unknown: UnknownCodes = Counter()
        self._seen: dict[tuple[int, str], pl.Series] = {}

    def meanings(self, codes: pl.Series, table: CodeTable) -> pl.Series:
        """Null where there is no code, and `UNKNOWN` where the table lacks it."""

        def look_up(distinct: pl.Series) -> pl.Series:
            meaning = table.meaning(pl.lit(distinct), self.settings)
            if table is VENUES:
                # A lone letter is one exchange on OPRA and another in FIX 4.2, so it has to be mapped.
                elsewhere = is_other_venue(distinct, any_name=False) & (distinct.str.len_bytes() > 1)
                meaning = pl.when((meaning == UNKNOWN) & elsewhere).then(pl.lit("other")).otherwise(meaning)
            return pl.select(meaning).to_series()

        if codes.null_count() == len(codes):
            return codes
        if not codes.eq_missing(codes[0]).all():
            return by_distinct(codes, look_up)
        # Most tags have one value throughout a log.
        if (only := (id(table), codes[0])) not in self._seen:
            self._seen[only] = look_up(codes.head(1))
        return self._seen[only].new_from_index(0, len(codes))

    def count(self, codes: pl.Series, table: CodeTable, effect: str) -> None:
        """`codes` are the unknown ones of a column, under its name."""
        if len(codes):
            field = f"FIX tag {TAGS[codes.name]}"
            self.unknown += count_unknown(codes, field, f"vendor_codes.{table.name}", effect)

    def rejecting(
        self, rows: pl.DataFrame, is_unknown: pl.Expr, column: str, table: CodeTable
    ) -> pl.DataFrame:
        """Any reading of these rows could accuse or acquit wrongly, so their series are left unverifiable."""
        codes = rows.select(pl.col(column).filter(is_unknown)).to_series()
        if codes.is_empty():
            return rows
        self.count(codes, table, "rejected")
        why = f"tag {TAGS[column]} has the unknown code '{{}}'; give its meaning in vendor_codes.{table.name}"
        return rejecting(rows, is_unknown, pl.format(why, pl.col(column).str.head(40)))
