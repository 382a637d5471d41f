"""Which feeds, rules and venues a run had, and which it lacks.

A holding is named as in the setting must_hold: `crosses`, `peg`, `AMXO`, or `orders:AMXO` and `cross:AMXO`.
"""

import difflib
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

import polars as pl

from firstprint.checks.registry import RULES
from firstprint.errors import UsageError
from firstprint.market.feeds import FEEDS, VENUE
from firstprint.market.records import INPUT_FILES
from firstprint.market.venues import OPTION_VENUES, VENUES
from firstprint.market.wording import counted
from firstprint.warehouse.folder import RunFolder
from firstprint.warehouse.store import RunRecord, Warehouse

_RULES = {rule.name: rule for rule in RULES}
_BY_VENUE = [feed for feed in FEEDS.values() if feed.name in ("listings", "status", "orders", "opra_trades")]
# A day may truly have none of these. It says so with a file that holds only a header.
_OCCASIONAL = {"crosses", "crowd", "peg_fills"}
# And most days have no such file at all.
_OPTIONAL = {"notices", "width_multipliers"}
_NEARLY_ALWAYS, _FEWEST_DAYS = 0.9, 3


def check_names(must_hold: Iterable[str]) -> None:
    known = [*FEEDS, *_RULES, *VENUES]
    known += [f"{feed.name}:{venue}" for feed in _BY_VENUE for venue in OPTION_VENUES]
    known += [f"{rule}:{venue}" for rule in _RULES for venue in VENUES]
    for name in must_hold:
        if name not in known:
            similar = difflib.get_close_matches(name, known, n=1)
            raise UsageError(
                f"There is no feed, rule or venue named {name}, as given in must_hold.",
                f"Did you mean {similar[0]}?" if similar else "See docs/gate.md for the names.",
            )


class Holdings:
    """Those of a run that has been judged."""

    def __init__(self, folder: RunFolder) -> None:
        files = folder.scan(INPUT_FILES).collect()
        self._delivered = set(files["feed"].drop_nulls())
        judged = [(rule.name, venue) for rule in RULES for venue in _venues(folder.scan(rule.tables[0]))]
        self.names = _names(files, judged)
        self.names |= {f"{f.name}:{venue}" for f in _BY_VENUE for venue in _venues(folder.scan(f.loaded))}

    def unmet(self, must_hold: Iterable[str]) -> list[str]:
        return [_described(n) for n in must_hold if n not in self.names and not self._is_declared_empty(n)]

    def vanished(self, same_day: Sequence[set[str]], recent: Sequence[set[str]]) -> Iterator[str]:
        """What this day's earlier runs had, or recent days (oldest first), and this run has not."""
        before, days = set[str]().union(*same_day), Counter(name for held in recent for name in held)
        gone = {name for name in days if self._is_expected(name, days[name], recent)} | before
        gone -= self.names
        by_evidence: dict[str, list[str]] = {}
        for name in sorted(gone, key=lambda name: (name not in VENUES, name not in _RULES, name)):
            if ":" in name and gone & set(name.split(":")):  # said already, of the whole feed or venue
                continue
            when = f"{days[name]} of the last {counted(len(recent), 'day')}"
            by_evidence.setdefault("an earlier run of this day" if name in before else when, []).append(name)
        for when, (*others, last) in by_evidence.items():
            yield from map(_described, others)
            yield f"{_described(last)} ({when} had {'these' if others else 'it'})"

    def _is_expected(self, name: str, days: int, recent: Sequence[set[str]]) -> bool:
        if name in _OPTIONAL or self._is_declared_empty(name):
            return days >= max(_FEWEST_DAYS, _NEARLY_ALWAYS * len(recent))
        return name in recent[-1] or 2 * days >= len(recent)

    def _is_declared_empty(self, name: str) -> bool:
        """Whether a file came that would have shown it, had the day had any."""
        what = name.partition(":")[0]
        if name in VENUES and name not in OPTION_VENUES:
            what = "peg_fills"
        feeds = {feed.name for feed in _RULES[what].subjects} if what in _RULES else {what}
        return feeds <= (_OCCASIONAL | _OPTIONAL) & self._delivered


def stored_holdings(warehouse: Warehouse, run: RunRecord) -> set[str]:
    if run.provenance.holdings is not None:
        return set(run.provenance.holdings)
    # Release 1.0.0 did not record them.
    rules = {rule.tables[0].name: rule.name for rule in RULES}
    judged = [(rules[table], venue) for table, venue in run.judged if table in rules and venue]
    return _names(warehouse.past_rows(run, INPUT_FILES), judged)


def _names(files: pl.DataFrame, judged: Sequence[tuple[str, str]]) -> set[str]:
    # The count is null for a file that no rule had a use for.
    feeds = set(files.filter(pl.col("rows_read").fill_null(1) > 0)["feed"]) & FEEDS.keys()
    return feeds | {name for rule, venue in judged for name in (rule, venue, f"{rule}:{venue}")}


def _venues(rows: pl.LazyFrame) -> list[str]:
    return (
        rows.select(pl.col(VENUE.name).unique())
        .collect(engine="streaming")
        .to_series()
        .drop_nulls()
        .to_list()
    )


def _described(name: str) -> str:
    what, _, venue = name.partition(":")
    kind = "feed" if what in FEEDS else "rule" if what in _RULES else "venue"
    return f"the {kind} {what}{venue and f' on {venue}'}"
