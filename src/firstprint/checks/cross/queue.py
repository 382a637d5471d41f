"""The queue at each cross's price or better, and who was owed what, 6.76(d)."""

import polars as pl

from firstprint.checks.cross.tables import CROSS_QUEUES
from firstprint.checks.phrases import worth
from firstprint.market.clock import NEVER

_kind, _standing, _left = pl.col("kind"), pl.col("standing"), pl.col("left")
_on_book = pl.col("order_id").is_not_null()
_is_customer = (pl.col("capacity") == "customer").fill_null(False)
_is_better, _is_equal = pl.col("edge") > 0, pl.col("edge") == 0
_has_book_priority = _standing.is_in(["ahead_of_customer", "customer"])
_is_protected = ~_standing.is_in(["crowd", "non_customer"])
_is_crowd_maker = ~_on_book & _is_equal & (pl.col("capacity") == "market_maker")

# Whom each code is about.
GROUPS = {
    "through": _standing == "better_price",
    "priority": _has_book_priority,
    "non_customer": _on_book & _is_equal & ~_is_customer,
    "crowd": _standing == "protected_crowd",
    "makers": _is_crowd_maker,
    "could_fill": _is_protected | (_standing == "crowd"),
}


def with_traded(crosses: pl.DataFrame, crowd: pl.DataFrame) -> pl.DataFrame:
    """Add what `traded` on the floor at the cross's price, and what of it the member `crossed`."""
    in_crowd = crowd.group_by("cross_id", "price").agg(in_crowd=pl.sum("filled_quantity"))
    traded = pl.col("crossed_quantity") + pl.col("in_crowd").fill_null(0)
    return crosses.join(in_crowd, ["cross_id", "price"], "left", maintain_order="left").with_columns(
        traded=traded, crossed=pl.when(_kind == "crowd").then(traded).otherwise("crossed_quantity")
    )


def queues(crosses: pl.DataFrame, books: pl.DataFrame, crowd: pl.DataFrame, share: int) -> pl.DataFrame:
    """A row per order, quote or crowd interest, in order of cross, side and priority."""
    terms = crosses.select(
        "subject",
        *("venue", "symbol", "root", "cross_id", "kind", "g_exempt", "order_quantity", "traded", "crossed"),
        order_side="side",
        cross_price="price",
    )
    voices = (
        crowd.with_row_index("rank_row")
        .join(terms.select("subject", "cross_id"), "cross_id")
        .drop("cross_id", "file", "line")
        .with_columns(left=pl.col("quantity") - pl.col("filled_quantity"))
    )
    above = pl.col("price") - pl.col("cross_price")
    counts = ~_kind.is_in(["facilitation", "solicited"]) | (pl.col("side") != pl.col("order_side"))
    queue = (
        pl.concat([books, voices], how="diagonal_relaxed")
        .join(terms, "subject")
        # A market order has no price, and comes before any that has.
        .with_columns(edge=pl.when(pl.col("side") == "buy").then(above).otherwise(-above).fill_null(NEVER))
        .filter(counts, pl.col("edge") >= 0)
        .sort("subject", "side", "ranked_at", "rank_row")
        .with_columns(standing=_standings().cast(CROSS_QUEUES.schema["standing"]))
    )
    tier = pl.when(_has_book_priority).then(0).otherwise(_standing.to_physical())
    in_order = queue.sort("subject", "side", -pl.col("edge"), tier, maintain_order=True)
    return _with_dues(
        in_order.with_columns(place=pl.int_range(1, pl.len() + 1).over("subject", "side")), share
    )


def facilitation_terms(protected_filled: pl.Expr, share: int) -> dict[str, pl.Expr]:
    """The `balance`, and the `allowed_share` of it that the facilitating order may take, 6.47(b)(5)."""
    balance = pl.when(_kind == "facilitation").then(pl.col("order_quantity") - protected_filled).clip(0)
    return {"balance": balance, "allowed_share": (balance * share + 99) // 100}


def with_queue_facts(crosses: pl.DataFrame, queue: pl.DataFrame) -> pl.DataFrame:
    """Add, for each of GROUPS, its `_size`, what was `_left`, and the first one left."""
    owed, passed = pl.col("owed_quantity"), pl.col("passed_over_quantity")
    totals = {
        "book_owed": owed.filter(_on_book),
        "book_passed_over": passed.filter(_on_book),
        "owed_at_price": owed.filter(_on_book & _is_equal),
        "crowd_owed": owed.filter(~_on_book),
        "crowd_passed_over": passed.filter(~_on_book),
        "protected_filled": pl.col("filled_quantity").filter(_is_protected),
        "unnamed_crowd_left": _left.filter(~_on_book & _is_equal & pl.col("capacity").is_null()),
        **{f"{name}_size": pl.col("quantity").filter(rows) for name, rows in GROUPS.items()},
        **{f"{name}_left": _left.filter(rows) for name, rows in GROUPS.items()},
    }
    firsts = {
        f"{name}_{column}": pl.col(column).filter(GROUPS[name] & (_left > 0)).first()
        for name in ("through", "priority", "non_customer", "crowd")
        for column in ("order_id", "side", "price")
    }
    # No more can have been lost to the better prices, taken best first, than the cross traded.
    reached = dealt(pl.col("traded"), _left, GROUPS["through"])
    lost = pl.when(pl.col("price").is_not_null()).then(worth("edge", reached))
    facts = (
        queue.with_columns(through_worth=lost)
        .group_by("subject")
        .agg(pl.sum("through_worth"), **{name: rows.sum() for name, rows in totals.items()}, **firsts)
    )
    return crosses.join(facts, "subject", "left", maintain_order="left").with_columns(
        pl.col(list(totals)).fill_null(0)
    )


def _with_dues(queue: pl.DataFrame, share: int) -> pl.DataFrame:
    """Protected interest is owed in full. The rest of the crowd may be owed what is left of the order."""
    size, order, crossed = pl.col("quantity"), pl.col("order_quantity"), pl.col("crossed")

    def total(column: str, rows: pl.Expr) -> pl.Expr:
        return pl.col(column).filter(rows).sum().over("subject")

    terms = facilitation_terms(total("filled_quantity", _is_protected), share)
    replaces_solicited = (_kind == "solicited") & (total("quantity", GROUPS["could_fill"]) >= order)
    queue = queue.with_columns(
        rest=pl.when(replaces_solicited)
        .then(order - total("quantity", _is_protected))
        .otherwise(terms["balance"] - terms["allowed_share"]),
        excess=pl.when(replaces_solicited).then(crossed).otherwise(crossed - terms["allowed_share"]),
    )
    shares_rest = (_standing == "crowd") & ((_kind == "solicited") | _is_crowd_maker)
    in_full = _is_protected | (pl.col("g_exempt") & (_standing == "non_customer"))
    went_ahead = pl.when(_on_book & _is_protected).then("traded").otherwise(crossed) > 0
    return queue.with_columns(
        owed_quantity=pl.when(in_full).then(size).otherwise(dealt(pl.col("rest"), size, shares_rest)),
        passed_over_quantity=pl.when(in_full & went_ahead)
        .then(_left)
        .otherwise(dealt(pl.col("excess"), _left, shares_rest)),
    )


def dealt(contracts: pl.Expr, size: pl.Expr, among: pl.Expr) -> pl.Expr:
    """Each row's part when so many contracts go down one side's queue."""
    wanted = pl.when(among).then(size).otherwise(0)
    return (contracts.fill_null(0) - (wanted.cum_sum().over("subject", "side") - wanted)).clip(0, wanted)


def _standings() -> pl.Expr:
    """For rows in order of rank."""
    customer_behind = (_on_book & _is_equal & _is_customer).cum_sum(reverse=True).over("subject", "side") > 0
    crowd_is_protected = (
        (_kind == "regular")
        | ((_kind == "facilitation") & (_is_better | pl.col("non_member")))
        | ((_kind == "solicited") & _is_better)
    )
    return (
        pl.when(~_on_book)
        .then(pl.when(crowd_is_protected).then(pl.lit("protected_crowd")).otherwise(pl.lit("crowd")))
        .when(_is_better)
        .then(pl.lit("better_price"))
        .when(_is_customer)
        .then(pl.lit("customer"))
        .when(customer_behind)
        .then(pl.lit("ahead_of_customer"))
        .otherwise(pl.lit("non_customer"))
    )
