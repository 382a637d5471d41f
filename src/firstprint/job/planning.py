"""Having the rules plan each shard, and sieving its orders by those plans."""

import shutil
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from firstprint.checks.engine import plan_shard
from firstprint.checks.rule import Context, Frames, Plan, QuoteSearch
from firstprint.job.loading import STOCK_TICKS, sorted_by
from firstprint.job.shards import Shard, shard_inputs
from firstprint.job.workspace import Workspace
from firstprint.market.feeds import FEEDS, ORDERS
from firstprint.market.records import ORDER_SPANS
from firstprint.warehouse.order_sieve import OrderLog


@dataclass(frozen=True)
class Requests:
    """The quotes that plans ask for. The frames lie in files, for whichever worker reads quotes."""

    spans: tuple[Path, ...] = ()
    searches: tuple[tuple[str, Path, pl.Expr], ...] = ()

    def __add__(self, other: "Requests") -> "Requests":
        return Requests(self.spans + other.spans, self.searches + other.searches)

    def read(self) -> tuple[list[pl.DataFrame], list[QuoteSearch]]:
        searches = [QuoteSearch(name, read_frame(path), test) for name, path, test in self.searches]
        return [read_frame(path) for path in self.spans], searches

    def symbols(self) -> pl.Series:
        paths = (*self.spans, *(path for _, path, _ in self.searches))
        return pl.concat([pl.Series("symbol", [], pl.String), *(read_frame(p)["symbol"] for p in paths)])


@dataclass(frozen=True)
class Planned:
    requests: Requests
    orders_left: Mapping[str, int]  # of each class that was sieved


def plan_one_shard(workspace: Workspace, shard: Shard, context: Context, *, sieve: bool) -> Planned:
    """Without `sieve`, the shard's sieved orders are those that an earlier plan stored."""
    left: Counter[str] = Counter()
    if shard.sieved and sieve:
        in_shard = shard.holds(pl.col("root")) & shard.is_sieved
        parts = [part.filter(in_shard) for part in workspace.order_log.scan_each(ORDERS.loaded)]
        with TemporaryDirectory(dir=workspace.scratch) as scratch:
            log = OrderLog(parts, workspace.batch_rows, Path(scratch))
            plans = plan_shard(shard_inputs(workspace, shard, log.outline), context)
            asked = (ORDER_SPANS.conform(rows) for plan in plans.values() for rows in plan.order_spans)
            spans = pl.concat([ORDER_SPANS.empty(), *asked])
            needed, left = sorted_by(log.needed(spans), "root")
        workspace.stored.write(workspace.sieved_orders, shard.name, needed)
        if workspace.settings.keep_orders == "needed":
            workspace.stored.write(ORDER_SPANS, shard.name, spans)
    else:
        plans = plan_shard(shard_inputs(workspace, shard), context)
    _folder(workspace, shard).mkdir(parents=True, exist_ok=True)
    saved = (_save(workspace, shard, rule, plan) for rule, plan in plans.items())
    return Planned(sum(saved, Requests()), left)


def forget_plans(workspace: Workspace) -> None:
    shutil.rmtree(workspace.aside("plans").path)


def read_carried(workspace: Workspace, shard: Shard) -> dict[str, Frames]:
    """What each rule's plan handed on for this shard."""
    return {
        rule.name: {path.stem: read_frame(path) for path in sorted(rule.glob("carried/*.arrow"))}
        for rule in _folder(workspace, shard).iterdir()
    }


def store_shown_ticks(workspace: Workspace) -> None:
    """The stock ticks that the plans chose as evidence."""
    if workspace.settings.keep_ticks == "needed":
        for feed in STOCK_TICKS:
            # Classes in different shards may share a stock.
            ticks = workspace.aside("plans").scan(feed.loaded).unique(["file", "line"])
            workspace.stored.write(feed.loaded, "kept", ticks.sort("symbol", "file", "line").collect())


def read_frame(path: Path) -> pl.DataFrame:
    return pl.read_ipc(path.read_bytes())


def _folder(workspace: Workspace, shard: Shard) -> Path:
    return workspace.aside("plans").path / shard.name


def _save(workspace: Workspace, shard: Shard, rule: str, plan: Plan) -> Requests:
    folder = _folder(workspace, shard) / rule
    (folder / "carried").mkdir(parents=True, exist_ok=True)

    def saved(name: str, frame: pl.DataFrame) -> Path:
        frame.write_ipc(folder / f"{name}.arrow")
        return folder / f"{name}.arrow"

    for name, frame in plan.carried.items():
        saved(f"carried/{name}", frame)
    for name, frame in plan.stock_ticks.items():
        workspace.aside("plans").write(FEEDS[name].loaded, f"{shard.name}-{rule}", frame)
    return Requests(
        tuple(saved(f"spans-{number}", spans) for number, spans in enumerate(plan.quote_spans)),
        tuple(
            (search.name, saved(f"search-{number}", search.starts), search.test)
            for number, search in enumerate(plan.quote_searches)
        ),
    )
