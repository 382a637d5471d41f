"""The unit of a flat file's strikes: dollars in newer files, and tenths of a cent in older ones."""

import polars as pl

from firstprint.archive.formats.base import Context
from firstprint.archive.formats.common.siblings import day_parts, values_in
from firstprint.archive.formats.common.tables import with_osi_symbol
from firstprint.archive.source import Part
from firstprint.errors import InputError

_DOLLARS, _TENTHS_OF_A_CENT = 1, 1000
_LOWEST_IN_TENTHS = 500
_HIGHEST_IN_DOLLARS = 49_999


def strike_scale(rows: pl.DataFrame, part: Part, context: Context) -> int | None:
    """Units to the dollar, or None if these rows have no strike. Raises InputError if it is in doubt."""
    text = rows["strike"].cast(pl.String).str.strip_chars()
    strikes = text.cast(pl.Float64, strict=False).drop_nulls()
    if strikes.is_empty():
        return None
    if (strikes > _HIGHEST_IN_DOLLARS).any():
        return _TENTHS_OF_A_CENT
    if (
        text.str.contains(".", literal=True).any()
        or ((strikes < _LOWEST_IN_TENTHS) | (strikes % 10 != 0)).any()
    ):
        return _DOLLARS
    # 5000 is the strike of an index option, or $5. The venues' own feeds show which of the two exists.
    own = tuple(each for each in day_parts(context) if each.feed in ("listings", "status"))
    known = values_in(context, own, "symbol").implode()
    scales = (_DOLLARS, _TENTHS_OF_A_CENT)
    fits = [each for each in scales if with_osi_symbol(rows, None, each)["symbol"].is_in(known).any()]
    if len(fits) != 1:
        raise InputError(
            f"{part.file.name} has strikes such as {text.drop_nulls()[0]}, which could be dollars or tenths "
            "of a cent, and neither listings nor status shows which.",
            "Save its strikes in dollars with a decimal point, or give the day a listings file.",
        )
    return fits[0]
