"""Loading a day. The order matters: the venues' own feeds say which stock ticks and quotes are needed."""

import shutil
from collections import Counter
from dataclasses import dataclass

import numpy as np
import polars as pl

from firstprint.archive.reading import open_archive
from firstprint.archive.source import SourceFile
from firstprint.checks.engine import active_rules, plan_shard, survey
from firstprint.checks.rule import Context, Frames, QuoteSearch
from firstprint.job.intake import Intake
from firstprint.job.quotes import load_quotes
from firstprint.job.shards import WHOLE_DAY, Shard, shard_column, shard_inputs, split_day
from firstprint.job.workspace import Workspace
from firstprint.market.feeds import FEEDS, OPRA_QUOTES, Feed
from firstprint.market.numbering import Numbering, few_distinct
from firstprint.market.records import INPUT_FILES
from firstprint.quality.gate import InputProfiler

# A listed series brings its own row of facts and a few quotes, which weigh as much as this many order events.
_LISTING_WEIGHT = 4
_STOCK_TICKS = [feed for feed in FEEDS.values() if feed.ticks and feed is not OPRA_QUOTES]


@dataclass(frozen=True)
class LoadedDay:
    context: Context
    shards: list[Shard]
    profiler: InputProfiler


def load_day(workspace: Workspace, files: list[SourceFile]) -> LoadedDay:
    # A worker that died may have left part of an attempt.
    shutil.rmtree(workspace.stored.path, ignore_errors=True)
    workspace.stored.path.mkdir()
    intake = Intake(workspace, open_archive(files, workspace.day, workspace.settings))
    try:
        context, shards = _load_feeds(intake)
    finally:
        workspace.stored.write(INPUT_FILES, "files", intake.input_files())
    return LoadedDay(context, shards, intake.profiler)


def read_carried(workspace: Workspace, shard: Shard) -> dict[str, Frames]:
    """What each rule's plan handed on for this shard."""
    return {
        rule.name: {path.stem: pl.read_ipc(path.read_bytes()) for path in sorted(rule.iterdir())}
        for rule in (workspace.scratch / shard.name).iterdir()
    }


def _load_feeds(intake: Intake) -> tuple[Context, list[Shard]]:
    workspace, parts = intake.workspace, intake.archive.parts
    rows_by_class: Counter[str] = Counter()
    for feed in FEEDS.values():
        if not feed.ticks:
            rows_by_class += _load_whole(intake, feed)
    day = shard_inputs(workspace, WHOLE_DAY)
    coverage = survey(
        day,
        (p.feed for p in parts),
        (p.file.name for p in parts if p.partial_book),
        (p.file.name for p in parts if p.sampled),
        (p.file.name for p in parts if p.no_conditions),
    )
    wanted = [rule.stocks(day) for rule in active_rules(coverage)]
    for feed in _STOCK_TICKS:
        rows_by_class += _load_stock_ticks(intake, feed, [w[feed.name] for w in wanted if feed.name in w])
    context = Context(workspace.day, workspace.settings, workspace.rulebook, coverage)
    shards = split_day(rows_by_class, workspace.settings)
    load_quotes(intake, *_plan(workspace, shards, context))
    return context, shards


def _load_whole(intake: Intake, feed: Feed) -> Counter[str]:
    column = shard_column(feed)
    sizes: Counter[str] = Counter()
    for name, _, rows in intake.rows(feed):
        in_order = _sorted_by(rows, column) if column else rows
        intake.workspace.stored.write(feed.loaded, name, in_order)
        if column:
            sizes += _sizes(in_order[column], _LISTING_WEIGHT if feed.name == "listings" else 1)
    return sizes


def _load_stock_ticks(intake: Intake, feed: Feed, wanted: list[pl.DataFrame]) -> Counter[str]:
    """Set aside the ticks that some rule reads. The plans then choose the few to store."""
    workspace = intake.workspace
    keep_all = workspace.settings.keep_ticks == "all"
    if not wanted and not keep_all:
        return Counter()
    stocks = pl.concat(wanted) if wanted else pl.DataFrame(schema={"root": pl.String, "symbol": pl.String})
    keys = [name for name in stocks.columns if name != "root"]
    sizes: Counter[str] = Counter()
    for name, _, rows in intake.rows(feed):
        if keep_all:
            workspace.stored.write(feed.loaded, name, _sorted_by(rows, "symbol"))
        used = _sorted_by(rows.join(stocks, keys, "semi", nulls_equal=True, maintain_order="left"), "symbol")
        workspace.judged_from(feed).write(feed.loaded, name, used)
        sizes += _sizes(used["symbol"])
    return Counter({root: sizes[symbol] for root, symbol in stocks.select("root", "symbol").rows()})


def _plan(
    workspace: Workspace, shards: list[Shard], context: Context
) -> tuple[list[pl.DataFrame], list[QuoteSearch]]:
    spans: list[pl.DataFrame] = []
    searches: list[QuoteSearch] = []
    shown = workspace.aside("shown")
    for shard in shards:
        (workspace.scratch / shard.name).mkdir(exist_ok=True)
        for rule, plan in plan_shard(shard_inputs(workspace, shard), context).items():
            spans += plan.quote_spans
            searches += plan.quote_searches
            folder = workspace.scratch / shard.name / rule
            folder.mkdir(exist_ok=True)
            for name, frame in plan.carried.items():
                frame.write_ipc(folder / f"{name}.arrow", compression="lz4")
            for name, frame in plan.stock_ticks.items():
                shown.write(FEEDS[name].loaded, f"{shard.name}-{rule}", frame)
    if workspace.settings.keep_ticks == "needed":
        for feed in _STOCK_TICKS:
            # Classes in different shards may share a stock.
            ticks = shown.scan(feed.loaded).unique(["file", "line"]).sort("symbol", "file", "line")
            workspace.stored.write(feed.loaded, "kept", ticks.collect())
    return spans, searches


def _sorted_by(rows: pl.DataFrame, column: str) -> pl.DataFrame:
    """Stable, so file order holds within a class. Ranking the few distinct names first is much the faster."""
    names = Numbering(few_distinct(rows[column]))
    ranks = names.guess(rows[column]).astype(np.min_scalar_type(names.unknown))  # short ones sort by radix
    return rows[ranks.argsort(kind="stable")]


def _sizes(sorted_names: pl.Series, weight: int = 1) -> Counter[str]:
    runs = sorted_names.rle().struct.unnest()
    return Counter(dict(zip(runs["value"].to_list(), (runs["len"] * weight).to_list(), strict=True)))
