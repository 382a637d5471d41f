"""Whether a run's results add up. Each check is a query that returns the rows that do not."""

from collections.abc import Iterator, Mapping
from functools import reduce
from operator import xor

import polars as pl

from firstprint.checks.opening.tables import OPENINGS
from firstprint.checks.registry import RESULT_TABLES, RULES
from firstprint.checks.rule import Rule
from firstprint.market.feeds import FEEDS
from firstprint.quality.tally import Tally

Tables = Mapping[str, pl.LazyFrame]
Broken = Iterator[tuple[str, pl.LazyFrame]]

_OPENING = ["venue", "symbol", "sequence"]


def measure_results(stored: Tables, heights: Mapping[str, int] | None = None) -> dict[str, Tally]:
    """A result table that is not given counts as empty, so that losing one cannot pass.

    `heights` gives the rows of tables by name. Polars cannot itself count past 2**32, which a feed may.
    """
    tables = {name: table.empty().lazy() for name, table in RESULT_TABLES.items()} | dict(stored)
    checks = [*_openings(tables), *_exceptions(tables), *_accounts(tables, heights or {})]
    checks += [check for rule in RULES for check in _verdicts(rule, tables)]
    found: dict[str, Tally] = {}
    for name, rows in checks:
        found[f"results.{name}"] = found.get(f"results.{name}", Tally()) + Tally.of_rows(
            rows.collect(), OPENINGS
        )
    return found


def _openings(tables: Tables) -> Broken:
    openings = tables["openings"]
    series = [
        tables[name].select("venue", "symbol")
        for name in ("listings", "status", "opra_trades")
        if name in tables
    ]
    if series:
        first = openings.filter(pl.col("sequence") == 0)
        key = _hashed(["venue", "symbol"])
        yield "every_series_is_judged", pl.concat(series).join(first, key, "anti").unique()

    due = pl.col("expected_volume").fill_null(0) > 0
    half_told = (pl.col("expected_price").is_not_null() != due) | (due & pl.col("decided_by").is_null())
    shown = [*_OPENING, "expected_price", "expected_volume", "decided_by"]
    yield "auctions_have_price_and_volume", openings.filter(half_told).select(shown)

    share = pl.col("expected_quantity")
    allocated = (
        tables["allocations"]
        .filter(share != 0)
        .group_by(_OPENING)
        .agg(
            bought=(share * (pl.col("side") == "buy")).sum(), sold=(share * (pl.col("side") == "sell")).sum()
        )
    )
    both = (
        openings.filter(due)
        .select(*_OPENING, "expected_volume")
        .join(allocated, _OPENING, "full", coalesce=True)
    )
    volume = pl.col("expected_volume")
    yield (
        "allocations_add_up",
        both.filter(volume.ne_missing(pl.col("bought")) | volume.ne_missing(pl.col("sold"))),
    )

    matched = pl.max_horizontal("match_current", "match_other")
    yield "readings_add_up", tables["readings"].filter(matched > pl.col("differing"))


def _exceptions(tables: Tables) -> Broken:
    exceptions = tables["exceptions"]
    told = ("exception_id", "code", "severity", "citation", "message", "case_id")
    incomplete = (
        pl.any_horizontal(pl.col(told).is_null())
        | ~pl.col("rule").is_in([rule.name for rule in RULES]).fill_null(False)
        | (pl.col("explained_by").is_not_null() & (pl.col("severity") != "low"))
    )
    yield "exceptions_are_complete", exceptions.filter(incomplete).select(*told, "rule", "explained_by")
    yield "ids_are_unique", _repeated(exceptions, ["exception_id"])


def _verdicts(rule: Rule, tables: Tables) -> Broken:
    table, key = rule.tables[0].name, list(rule.key)
    judged = tables[table]
    types = judged.collect_schema()
    raised = (
        tables["exceptions"]
        .filter(pl.col("rule") == rule.name)
        .group_by(
            pl.col(rule.named_by if name == key[-1] else name)
            .cast(pl.String)
            .cast(types[name], strict=False)
            .alias(name)
            for name in key
        )
        .agg(exceptions=pl.len(), unexplained=pl.col("explained_by").null_count())
    )
    yield "ids_are_unique", _repeated(judged, key)
    yield "exceptions_have_a_subject", raised.join(judged, key, "anti")

    never_opened = pl.col("opened_at").is_null() if rule.name == "opening" else pl.lit(False)
    due = (
        pl.when(pl.col("unexplained") > 0).then(pl.lit("deviates"))
        .when(pl.col("gaps").is_not_null()).then(pl.lit("unverifiable"))
        .when(pl.col("exceptions") > 0).then(pl.lit("explained"))
        .when(never_opened).then(pl.lit("not_opened"))
        .otherwise(pl.lit("conforms"))
    )  # fmt: skip
    wrong = judged.join(raised, key, "left").filter(pl.col("verdict").cast(pl.String).ne_missing(due))
    yield "verdicts_agree", wrong.select(*key, "verdict", "gaps", "exceptions", "unexplained")

    if table in FEEDS and (reported := tables.get(FEEDS[table].loaded.name)) is not None:
        yield "every_report_is_judged", reported.select(*key, "file", "line").join(judged, key, "anti")


def _repeated(rows: pl.LazyFrame, key: list[str]) -> pl.LazyFrame:
    if rows.select(_hashed(key).n_unique() == pl.len()).collect().item():
        return rows.clear()
    return rows.group_by(key).len("rows").filter(pl.col("rows") > 1)


def _hashed(key: list[str]) -> pl.Expr:
    """One integer for several columns, which compares in half the time."""
    return reduce(xor, (pl.col(name).hash(seed) for seed, name in enumerate(key)))


def _accounts(tables: Tables, heights: Mapping[str, int]) -> Broken:
    if "input_files" not in tables:
        return
    # A file that only supports others, or that no rule had a use for, has no counts.
    files = tables["input_files"].drop_nulls(["feed", "rows_read"]).select("feed", "name", "^rows_.*$")
    accounted = pl.sum_horizontal("rows_kept", "rows_filtered", "rows_rejected")
    yield "rows_are_accounted_for", files.filter(pl.col("rows_read").ne_missing(accounted))
    stored = {
        name: heights[table] if table in heights else tables[table].select(pl.len()).collect().item()
        for name, feed in FEEDS.items()
        if (table := feed.loaded.name) in tables
    }
    if stored:
        counts = pl.LazyFrame({"feed": list(stored), "rows_stored": list(stored.values())})
        kept = counts.join(files.group_by("feed").agg(pl.col("rows_kept").sum()), "feed", "left")
        yield "rows_are_accounted_for", kept.filter(pl.col("rows_kept").fill_null(0) != pl.col("rows_stored"))
