"""Splitting a day by class, so that memory depends on a setting and not on the size of the market."""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import polars as pl

from firstprint.checks.registry import RULES
from firstprint.checks.rule import Inputs
from firstprint.job.workspace import Workspace
from firstprint.market.feeds import CLASSES, FEEDS, SYMBOL, Feed
from firstprint.market.records import REJECTED_ROWS
from firstprint.market.symbols import OSI_TAIL_LENGTH
from firstprint.settings import Settings

# Measured peaks: what the process takes before it judges anything, and then for each input row of a shard.
_BASE_BYTES = 1_200_000_000
_BYTES_PER_ROW = 600
_FEWEST_ROWS = 50_000
# A listed series brings its own row of facts and a few quotes, which weigh as much as this many order events.
_LISTING_WEIGHT = 4
# About what the order sieve leaves of a class that many firms quote. One with no more is judged as it is.
_FEW_ORDERS, _ORDERS_PER_SERIES, _ORDERS_PER_FILL = 20_000, 100, 4


@dataclass(frozen=True)
class Shard:
    """A range of classes (or stocks) in alphabetical order, so that sorted Parquet prunes to it."""

    number: int = 0
    first: str | None = None
    before: str | None = None
    sieved: frozenset[str] = frozenset()  # its classes whose orders go through the sieve

    @property
    def is_sieved(self) -> pl.Expr:
        return pl.col("root").is_in(sorted(self.sieved))

    @property
    def name(self) -> str:
        return f"shard-{self.number:06d}"

    def holds(self, key: pl.Expr) -> pl.Expr:
        bounds = [] if self.first is None else [key >= self.first]
        bounds += [] if self.before is None else [key < self.before]
        return pl.all_horizontal(bounds or [pl.lit(True)])


WHOLE_DAY = Shard()


def shard_column(feed: Feed) -> str | None:
    """The column that splits a feed into shards, if one does."""
    if SYMBOL in feed.columns or feed is CLASSES:
        return "root"
    return "symbol" if any(feed in rule.subjects for rule in RULES) else None


@dataclass
class ClassSizes:
    """By feed, the rows of each class or stock. `fills` counts those among the orders."""

    rows: dict[str, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))
    fills: Counter[str] = field(default_factory=Counter)

    def absorb(self, other: "ClassSizes") -> None:
        for feed, rows in other.rows.items():
            self.rows[feed] += rows
        self.fills += other.fills

    def to_sieve(self, settings: Settings) -> dict[str, int]:
        """The classes whose orders are worth sieving, each with a guess at how many rows will be left."""
        few = min(_FEW_ORDERS, shard_rows(settings) // 10)
        chosen = {}
        for root, rows in self.rows["orders"].items():
            series = max(self.rows[feed][root] for feed in ("listings", "status"))
            left = few + series * _ORDERS_PER_SERIES + self.fills[root] * _ORDERS_PER_FILL + rows // 100
            if left < rows or settings.keep_orders == "needed":
                chosen[root] = min(left, rows)
        return chosen

    def weights(self, sieved: Mapping[str, int]) -> Counter[str]:
        """What each class takes to judge, in rows, given how many orders the sieved ones have left."""
        weights = Counter({**self.rows["orders"], **sieved})
        for feed, sizes in self.rows.items():
            if feed != "orders":
                weight = _LISTING_WEIGHT if feed == "listings" else 1
                weights.update({root: rows * weight for root, rows in sizes.items()})
        return weights


def shard_rows(settings: Settings) -> int:
    """How many input rows can be judged at once."""
    spare = max(settings.memory_limit - _BASE_BYTES, settings.memory_limit // 4)
    return max(spare // _BYTES_PER_ROW, _FEWEST_ROWS)


def split_day(
    rows_by_class: Mapping[str, int], settings: Settings, sieved: Collection[str] = ()
) -> list[Shard]:
    """Shards of about equal size. A class is never split, so there may be fewer than were asked for."""
    total = sum(rows_by_class.values())
    count = settings.shards or -(-total // shard_rows(settings))
    sizes = pl.DataFrame(list(rows_by_class.items()), {"root": pl.String, "rows": pl.Int64}, orient="row")
    place = (pl.col("rows").cum_sum() - pl.col("rows")) * count // max(total, 1)
    cuts = sizes.sort("root").filter(place != place.shift())["root"].to_list()
    within: list[set[str]] = [set() for _ in range(len(cuts) + 1)]
    for root in sieved:
        within[bisect_right(cuts, root)].add(root)
    ends = zip([None, *cuts], [*cuts, None], map(frozenset, within), strict=True)
    return [Shard(number, *terms) for number, terms in enumerate(ends)]


def shard_inputs(workspace: Workspace, shard: Shard, sieved: pl.DataFrame | None = None) -> Inputs:
    """`sieved` stands in for the orders of the sieved classes until the sieve has stored them."""
    inputs = {}
    for name, feed in FEEDS.items():
        rows, column = workspace.judged_from(feed).scan(feed.loaded), shard_column(feed)
        inputs[name] = rows.filter(shard.holds(pl.col(column))) if column else rows
    if shard.sieved:
        stored = workspace.stored.scan(workspace.sieved_orders).filter(shard.holds(pl.col("root")))
        orders = [stored if sieved is None else sieved.lazy()]
        if workspace.settings.keep_orders == "all":
            orders.append(inputs["orders"].filter(~shard.is_sieved))
        inputs["orders"] = pl.concat(orders)
    return inputs | {"rejected_rows": workspace.stored.scan(REJECTED_ROWS).filter(_concerns(shard))}


def _concerns(shard: Shard) -> pl.Expr:
    def split_by(column: str) -> pl.Expr:
        return pl.col("feed").is_in([name for name, feed in FEEDS.items() if shard_column(feed) == column])

    symbol = pl.col("symbol").fill_null("")
    return (
        pl.when(split_by("root"))
        .then(shard.holds(symbol.str.head(-OSI_TAIL_LENGTH)))
        .when(split_by("symbol"))
        .then(shard.holds(symbol))
        .otherwise(True)
    )
