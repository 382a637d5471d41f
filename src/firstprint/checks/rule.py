"""What a rule is given, and what it must offer the job."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date

import polars as pl

from firstprint.checks.exceptions import Code
from firstprint.market.feeds import Feed
from firstprint.market.tables import Table
from firstprint.rulebook.book import Rulebook
from firstprint.settings.judging import JudgingSettings

# Loaded feeds by feed name, and `rejected_rows`. Every name is there; an absent feed is empty.
# Feeds with a `root` or named in `Rule.subjects` hold one shard's rows, and the others the whole day's.
Inputs = Mapping[str, pl.LazyFrame]
Frames = Mapping[str, pl.DataFrame]


@dataclass(frozen=True)
class Coverage:
    """What the day holds as a whole, which one shard cannot tell."""

    feeds: frozenset[str]  # those with at least one row
    delivered: frozenset[str]  # those with a file, even one that holds only a header
    venues: Mapping[str, frozenset[str]]  # for each feed that has a venue, those with at least one row
    partial_books: frozenset[str]  # venues whose orders are only some members'
    sampled_files: frozenset[str]  # quote files that are only samples of the NBBO
    bare_tapes: frozenset[str]  # print files that have no sale conditions
    roots: Mapping[str, frozenset[str]] = field(
        default_factory=dict
    )  # by venue, the classes with a status row or a print


@dataclass(frozen=True)
class Context:
    day: date
    settings: JudgingSettings
    rulebook: Rulebook
    coverage: Coverage
    measured: Frames = field(default_factory=dict)  # by name, each rule's `day_tables`


@dataclass(frozen=True)
class QuoteSearch:
    """Asks, for each of `starts`, for the first quote in force that is later than `after` and passes."""

    name: str  # searches with one name have one test, and run as one
    starts: pl.DataFrame  # `symbol`, `after`, and any columns that the test reads
    test: pl.Expr  # over `bid`, `ask` and those columns


@dataclass(frozen=True)
class Plan:
    """What a rule works out before the OPRA quotes are read, so that only the needed ones are kept."""

    # `symbol`, `start`, `end`: keep every quote in force at some instant of each span.
    quote_spans: tuple[pl.DataFrame, ...] = ()
    quote_searches: tuple[QuoteSearch, ...] = ()
    # `venue`, `symbol`, `start`, `end`: keep every order event stamped in each span, ends included, and
    # enough of the earlier ones to give the book at its start. Fills and busts are always kept.
    order_spans: tuple[pl.DataFrame, ...] = ()
    stock_ticks: Frames = field(default_factory=dict)  # by feed, the rows to store as evidence
    carried: Frames = field(default_factory=dict)  # handed to `judge`


def _no_plan(inputs: Inputs, context: Context) -> Plan:
    return Plan()


def _no_samples(inputs: Inputs, carried: Frames, context: Context) -> Frames:
    return {}


def _no_conclusions(samples: Frames, context: Context) -> Frames:
    return {}


def _no_stocks(inputs: Inputs) -> Frames:
    return {}


@dataclass(frozen=True)
class Rule:
    name: str  # also of its folder, and in the rulebook
    subjects: tuple[Feed, ...]  # the rule runs on a day with rows in any of these, rejected ones included
    codes: tuple[Code, ...]
    tables: tuple[Table, ...]  # besides exceptions; the first has a verdict for each thing judged
    # The columns that tell the verdicts apart. The last is `sequence` or an id.
    key: tuple[str, ...]
    gaps: Mapping[str, str]  # what each means
    judge: Callable[[Inputs, Frames, Context], Frames]
    plan: Callable[[Inputs, Context], Plan] = _no_plan
    # By stock tick feed, the rows to read: `root` (the shard that needs them), `symbol` and, to read one
    # market only, `market`. It is asked about the whole day, before any tick feed is loaded.
    stocks: Callable[[Inputs], Frames] = _no_stocks
    # What only the whole day can tell, such as the offset between two clocks. Before anything is judged,
    # `sample` takes a few rows from each shard, and `conclude` turns them all into `day_tables`.
    day_tables: tuple[Table, ...] = ()
    sample: Callable[[Inputs, Frames, Context], Frames] = _no_samples
    conclude: Callable[[Frames, Context], Frames] = _no_conclusions

    @property
    def named_by(self) -> str:
        """The column of `exceptions` that repeats the last of `key`."""
        return "sequence" if self.key[-1] == "sequence" else "subject_id"
