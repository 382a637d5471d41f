"""Storing the feeds that are read before the rules plan: the venues' own, and then the stocks' ticks."""

from collections import Counter
from collections.abc import Sequence
from functools import partial

import numpy as np
import polars as pl

from firstprint.archive.reading import DayArchive, Piece
from firstprint.archive.source import Part
from firstprint.checks.engine import active_rules, survey
from firstprint.checks.rule import Context, Frames
from firstprint.job.intake import Account, Intake
from firstprint.job.shards import WHOLE_DAY, shard_column, shard_inputs
from firstprint.job.workspace import Workspace
from firstprint.market.feeds import FEEDS, OPRA_QUOTES, ORDERS
from firstprint.market.numbering import Numbering, few_distinct
from firstprint.warehouse.order_sieve import IS_TRADE

STOCK_TICKS = [feed for feed in FEEDS.values() if feed.ticks and feed is not OPRA_QUOTES]
_NO_STOCKS = pl.DataFrame(schema={"root": pl.String, "symbol": pl.String})


def load_pieces(intake: Intake, pieces: Sequence[Piece], stocks: Frames) -> Account:
    """`stocks` is what `survey_day` gives, if the pieces hold stock ticks."""
    used = {feed: partial(_is_wanted, wanted) for feed, wanted in stocks.items()}
    for name, part, rows in intake.rows(pieces, used):
        if part.feed in stocks:
            _set_ticks_aside(intake, name, part, rows, stocks[part.feed])
        else:
            _store_whole(intake, name, part, rows)
    return intake.account


def survey_day(workspace: Workspace, archive: DayArchive) -> tuple[Context, Frames]:
    """The day's context and, for each feed of stock ticks that is to be read, the stocks that rules want."""
    day, parts = shard_inputs(workspace, WHOLE_DAY), archive.parts
    coverage = survey(
        day,
        (p.feed for p in parts),
        (p.file.name for p in parts if p.partial_book),
        (p.file.name for p in parts if p.sampled),
        (p.file.name for p in parts if p.no_conditions),
    )
    asked = [rule.stocks(day) for rule in active_rules(coverage)]
    stocks = {}
    for feed in STOCK_TICKS:
        wanted = [each[feed.name] for each in asked if feed.name in each]
        if wanted or workspace.settings.keep_ticks == "all":
            stocks[feed.name] = pl.concat(wanted) if wanted else _NO_STOCKS
    return Context(workspace.day, workspace.settings, workspace.rulebook, coverage), stocks


def _store_whole(intake: Intake, name: str, part: Part, rows: pl.DataFrame) -> None:
    workspace, account, feed = intake.workspace, intake.account, FEEDS[part.feed]
    if feed is ORDERS:
        fills = rows.select("root", "event").filter(IS_TRADE)["root"].value_counts()
        account.sizes.fills.update(dict(fills.rows()))
    if column := shard_column(feed):
        rows, sizes = sorted_by(rows, column)
        account.sizes.rows[feed.name].update(sizes)
    folder = workspace.judged_from(feed)
    folder.write(feed.loaded, name, rows)
    if folder == workspace.stored:
        account.stored[part] += rows.height


def _set_ticks_aside(intake: Intake, name: str, part: Part, rows: pl.DataFrame, stocks: pl.DataFrame) -> None:
    """Those that some rule reads. The plans then choose the few to store."""
    workspace, feed = intake.workspace, FEEDS[part.feed]
    if workspace.settings.keep_ticks == "all":
        workspace.stored.write(feed.loaded, name, sorted_by(rows, "symbol")[0])
        intake.account.stored[part] += rows.height
    used, sizes = sorted_by(rows.filter(_is_wanted(stocks, rows)), "symbol")
    workspace.judged_from(feed).write(feed.loaded, name, used)
    by_class = {root: sizes[symbol] for root, symbol in stocks.select("root", "symbol").rows()}
    intake.account.sizes.rows[feed.name].update(by_class)


def _is_wanted(stocks: pl.DataFrame, ticks: pl.DataFrame) -> pl.Series:
    keys = stocks.drop("root").unique()
    marked = ticks.select(keys.columns).join(
        keys.with_columns(wanted=True), keys.columns, "left", nulls_equal=True, maintain_order="left"
    )
    return marked["wanted"].is_not_null()


def sorted_by(rows: pl.DataFrame, column: str) -> tuple[pl.DataFrame, Counter[str]]:
    """The rows in order of a column with few values, and how many have each. File order holds within one."""
    names = Numbering(few_distinct(rows[column]))
    ranks = names.guess(rows[column])
    sizes = Counter(dict(zip(names.symbols, np.bincount(ranks, None, names.unknown).tolist(), strict=False)))
    if (ranks[1:] >= ranks[:-1]).all():
        return rows, sizes
    # Short numbers sort by radix.
    return rows[ranks.astype(np.min_scalar_type(names.unknown)).argsort(kind="stable")], sizes
