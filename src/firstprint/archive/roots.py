"""One spelling for each class. An OSI root has no dot, and some sources write one: BRK.B is BRKB."""

from collections.abc import Collection
from dataclasses import replace

import polars as pl

from firstprint.archive.source import Batch
from firstprint.archive.typed.engine import by_distinct
from firstprint.market.symbols import OSI_TAIL_LENGTH

_SYMBOL = pl.col("symbol")


def with_class_roots(batch: Batch, class_roots: Collection[str]) -> Batch:
    """Spell each root as the classes do, or else without a dot. Not for the classes' own rows."""
    if "root" not in batch.rows.columns:
        return batch
    dotted = {root.replace(".", ""): root for root in class_roots if "." in root}

    def respelled(roots: pl.Series) -> pl.Series:
        bare = roots.str.replace_all(".", "", literal=True).replace(dotted)
        return pl.select(pl.when(roots.is_in(list(class_roots))).then(roots).otherwise(bare)).to_series()

    rows, rejected = batch.rows, batch.rejected
    if dotted or rows["root"].cast(pl.String).str.contains(".", literal=True).any():
        rows = rows.with_columns(root=by_distinct(rows["root"], respelled))
        if "symbol" in rows.columns:
            rows = rows.with_columns(symbol=pl.col("root") + _SYMBOL.str.tail(OSI_TAIL_LENGTH))
    if rejected.height:
        roots = respelled(rejected["symbol"].str.head(-OSI_TAIL_LENGTH))
        rejected = rejected.with_columns(symbol=pl.lit(roots) + _SYMBOL.str.tail(OSI_TAIL_LENGTH))
    return replace(batch, rows=rows, rejected=rejected)
