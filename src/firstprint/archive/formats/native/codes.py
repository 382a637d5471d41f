"""The values of a native file that would change a row's meaning, and that firstprint does not know."""

from collections.abc import Callable

import polars as pl

from firstprint.archive.formats.native.mapping import FeedLayout
from firstprint.archive.typed.engine import by_distinct
from firstprint.archive.typed.words import is_blank, is_other_venue, read_choices, read_text
from firstprint.archive.unknown import UnknownCodes, count_unknown
from firstprint.market.feeds import INDEX
from firstprint.market.tables import Column

_STOCK_MARKETS = (
    "24EQ ARCX BATS BATY CBSX EDGA EDGX EPRL FINC FINN FINR FINY IEXG LTSE MEMX OCEA OTCM TXSE XADF XASE "
    "XBOS XCBO XCHI XCIS XISX XNAS XNYS XOFF XPHL XPSX XXXX"
)
_NO_PRIMARY = "which matches only a primary market spelled the same"
# By feed and column, what becomes of the rows. A bad value in any other column rejects its row by name.
_WATCHED = {
    "opra_trades": {"venue": "left out as another venue's", "condition": "rejected"},
    "orders": {"reason": "read as no reason"},
    "classes": {"primary_market": "which matches only a market spelled the same"},
    "underlying_trades": {"market": _NO_PRIMARY},
    "underlying_quotes": {"market": _NO_PRIMARY},
}


def without_unknown_reasons(rows: pl.DataFrame, layout: FeedLayout) -> pl.DataFrame:
    """Many order logs have a column of free text named reason, which must not cost them their rows."""
    if layout.feed.name != "orders" or not _holds_values(rows, "reason"):
        return rows
    return rows.with_columns(reason=read_choices(rows["reason"], _column(layout, "reason")))


def unknown_codes(rows: pl.DataFrame, layout: FeedLayout) -> UnknownCodes:
    unknown, feed = UnknownCodes(), layout.feed.name
    for name, effect in _WATCHED.get(feed, {}).items():
        if _holds_values(rows, name):
            strange = rows[name].filter(by_distinct(rows[name], _unknown_in(layout, _column(layout, name))))
            field = f"{feed}: column {layout.mapping.columns.get(name, name)}"
            unknown += count_unknown(strange, field, f"feeds.{feed}.values.{name}", effect)
    return unknown


def _unknown_in(layout: FeedLayout, column: Column) -> Callable[[pl.Series], pl.Series]:
    def is_unknown(text: pl.Series) -> pl.Series:
        if not column.choices:
            stated = (value.upper() for value in layout.mapping.values.get(column.name, {}).values())
            return ~read_text(text, column).is_in([*_STOCK_MARKETS.split(), INDEX, *stated])
        unread = read_choices(text, column).is_null() & ~is_blank(text)
        if column.name != "venue":
            return unread
        return unread & is_other_venue(text, any_name=True) & ~is_other_venue(text, any_name=False)

    return is_unknown


def _holds_values(rows: pl.DataFrame, name: str) -> bool:
    if name not in rows.columns or rows[name].null_count() == rows.height:
        return False
    return isinstance(rows[name].dtype, pl.String | pl.Enum | pl.Categorical) or rows[name].dtype.is_numeric()


def _column(layout: FeedLayout, name: str) -> Column:
    return next(column for column in layout.feed.columns if column.name == name)
