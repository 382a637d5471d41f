"""What only the day's logs as a whole can show: which reports are repeats, and which orders changed id."""

import polars as pl

from firstprint.archive.formats.fix.fields import SOH
from firstprint.archive.formats.fix.reports import FILLS
from firstprint.archive.raw import REJECT

ROW = "row"  # a report's number among the day's
_ORDER_ID = pl.col("order_id")
# Each step doubles the length of the chains of replaces that are followed.
_DOUBLINGS = 24


def notes_on(traces: list[pl.DataFrame]) -> pl.DataFrame:
    """In order of `row`, the reports of which one of these holds.

    `is_repeat`: it was seen before. `is_first`: it is a restatement that is the first word of its order.
    `first_id`: its order continues a chain that began with this id.
    """
    if not traces:
        return pl.DataFrame()
    seen = pl.concat(traces)
    is_repeat = seen["report"].is_not_null() & ~seen["report"].is_first_distinct()
    in_order = _among(
        seen.select(pl.arg_sort_by("instant", nulls_last=True, maintain_order=True)).to_series(), ~is_repeat
    )
    aliases = _aliases(seen, in_order)
    first_id = seen.select("order").join(aliases, on="order", how="left", maintain_order="left")["first_id"]
    restated = seen["order"].is_in(seen["order"].filter(seen["restates"]).implode())
    firsts = seen.select("order", ROW)[_among(in_order, restated)].unique("order", keep="first")[ROW]
    is_first = pl.col(ROW).is_in(firsts.implode()) & pl.col("restates") & first_id.is_null()
    notes = seen.select(ROW, is_repeat=is_repeat, is_first=is_first, first_id=first_id)
    return notes.filter(pl.col("is_repeat") | pl.col("is_first") | pl.col("first_id").is_not_null())


def _among(positions: pl.Series, wanted: pl.Series) -> pl.Series:
    """Those of the positions, in their order, at which `wanted` is true."""
    return positions.filter(wanted.gather(positions))


def _key(*columns: str | pl.Expr) -> pl.Expr:
    """128 bits that stand for these values within a venue, series and side."""
    values = (pl.col(each) if isinstance(each, str) else each for each in ("place", *columns))
    text = pl.concat_str((value.fill_null("") for value in values), separator=SOH)
    return text.hash(1).cast(pl.UInt128) * 2**64 + text.hash(2).cast(pl.UInt128)


def traces_of(rows: pl.DataFrame) -> pl.DataFrame:
    """The little that stays in memory of each report."""
    is_deal = pl.col("exec_type").is_in(FILLS) & pl.col("deal_id").is_not_null()
    # Some engines give every acknowledgement the same ExecID, so the time and the state count too.
    name = pl.coalesce("exec_id", pl.concat_str("sender", "target", "sequence", separator=" "))
    same_words = _key("order_id", "exec_type", "time", "leaves", "limit", name)
    changes = pl.col("exec_type").is_in(["5", "D"])
    named_by = pl.coalesce("previous_client_id", "client_id")
    place = pl.concat_str(pl.col("venue", "symbol", "side").fill_null(""), separator=SOH)
    sound = rows.lazy().filter(pl.col(REJECT).is_null()).with_columns(place=place)
    return sound.select(
        ROW,
        _ORDER_ID + "",  # a copy, or a long id would keep its whole block in memory
        "instant",
        order=_key("order_id"),
        report=pl.when(is_deal).then(_key("order_id", "deal_id")).when(name.is_not_null()).then(same_words),
        known_as=pl.when(pl.col("client_id").is_not_null()).then(_key("participant", "client_id")),
        continues=pl.when(changes & named_by.is_not_null()).then(_key("participant", named_by)),
        restates=pl.col("exec_type") == "D",
    ).collect()


def _aliases(seen: pl.DataFrame, in_order: pl.Series) -> pl.DataFrame:
    """A replace or a replenishment may issue a new OrderID. The client id shows which order it is."""
    changes = seen.select("order", "continues")[_among(in_order, seen["continues"].is_not_null())]
    continued = seen["known_as"].is_in(changes["continues"].implode())
    parents = seen.select(continues="known_as", parent="order", first_id=_ORDER_ID)[
        _among(in_order, continued)
    ]
    links = (
        changes.join(parents.unique("continues", keep="first"), on="continues", maintain_order="left")
        .filter(pl.col("parent") != pl.col("order"))
        .unique("order", keep="first")
        .select("order", "parent", "first_id")
    )
    for _ in range(_DOUBLINGS):
        above = links.select(parent="order", grandparent="parent", earlier_id="first_id")
        links = links.join(above, on="parent", how="left")
        if links["grandparent"].null_count() == links.height:
            break
        links = links.select(
            "order",
            parent=pl.coalesce("grandparent", "parent"),
            first_id=pl.coalesce("earlier_id", "first_id"),
        )
    return links.select("order", "first_id")
