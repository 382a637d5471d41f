"""The differences of many days, added up."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

import polars as pl

from firstprint.market.prices import to_dollars
from firstprint.warehouse.diff import NEW, RunDiff


@dataclass
class DiffTotals:
    days: int = 0
    changed_days: int = 0
    verdicts: Counter[str] = field(default_factory=Counter)  # by transition
    codes: dict[str, Counter[str]] = field(default_factory=dict)  # by what happened to the exceptions
    before: Counter[str] = field(default_factory=Counter)
    after: Counter[str] = field(default_factory=Counter)

    def add(self, diff: RunDiff) -> None:
        self.days += 1
        self.changed_days += not diff.same_results
        for changed in diff.verdicts.values():
            for old, new, count in changed.group_by("verdict", f"verdict{NEW}").len().rows():
                self.verdicts["gaps only" if old == new else f"{old or 'absent'} -> {new or 'absent'}"] += (
                    count
                )
        for what, rows in (("added", diff.added), ("withdrawn", diff.withdrawn), ("changed", diff.changed)):
            self.codes.setdefault(what, Counter()).update(dict(rows["code"].value_counts().rows()))
        for total, exceptions in zip((self.before, self.after), diff.exceptions, strict=True):
            unexplained = exceptions.filter(pl.col("explained_by").is_null())
            total["cases"] += unexplained["case_id"].n_unique()
            total["high"] += unexplained.filter(severity="high")["case_id"].n_unique()
            total["harm"] += int(unexplained["harm_dollars"].sum())
            # Release 1.0.0 stored an impact, but neither harm nor premium.
            stated = unexplained.select("impact_dollars", "premium_dollars", "harm_dollars").count().row(0)
            total["harm unknown"] += bool(stated[0]) and not any(stated[1:])

    def lines(self) -> Iterator[str]:
        yield f"Days tried: {self.days:,}, of which {self.changed_days:,} would change"
        if not self.days:
            return
        yield f"Verdicts changed: {_itemised(self.verdicts)}"
        for what, codes in self.codes.items():
            yield f"Exceptions {what}: {_itemised(codes)}"
        yield f"Cases with an unexplained exception: {self.before['cases']:,} -> {self.after['cases']:,}"
        yield f"High cases: {self.before['high']:,} -> {self.after['high']:,}"
        if not self.before["harm unknown"]:
            was, would_be = (to_dollars(total["harm"]) for total in (self.before, self.after))
            yield f"Price harm: ${was:,.2f} -> ${would_be:,.2f}"


def _itemised(counts: Counter[str]) -> str:
    items = ", ".join(
        f"{n:,} {name}" for name, n in sorted(counts.items(), key=lambda item: (-item[1], item[0]))
    )
    return f"{counts.total():,} ({items})" if counts else "0"
