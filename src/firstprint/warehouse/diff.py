"""What differs between two runs of one day. Either may be unpublished."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

from firstprint.checks.opening.rule import RULE as OPENING
from firstprint.checks.registry import RULES
from firstprint.checks.rule import Rule
from firstprint.checks.tables import EXCEPTIONS
from firstprint.market.records import INPUT_FILES
from firstprint.warehouse import damage
from firstprint.warehouse.folder import RunFolder, scan_parts
from firstprint.warehouse.layout import is_run_folder
from firstprint.warehouse.manifest import Provenance

NEW = "_new"  # the suffix of a column's value in the second run
_VERDICT = ("verdict", "gaps")
_AUCTION = ("expected_price", "expected_volume")


@dataclass(frozen=True)
class Change:
    name: str
    old: str | None  # None: absent from that run
    new: str | None

    @property
    def as_file(self) -> str:
        if self.old and self.new:
            return f"{self.name}: SHA-256 {self.old[:12]} -> {self.new[:12]}"
        return f"{self.name}: {'added' if self.new else 'removed'}"

    @property
    def as_value(self) -> str:
        return f"{self.name}: {self.old or 'none'} -> {self.new or 'none'}"


@dataclass(frozen=True)
class RunDiff:
    inputs: list[Change]  # each file's SHA-256
    settings: list[Change]  # with the release of firstprint
    rulebook: list[Change]
    verdicts: dict[str, pl.DataFrame]  # by table: its key, then verdict and gaps, old and new
    prices: pl.DataFrame  # openings in both runs: expected price and volume, old and new
    added: pl.DataFrame  # exceptions
    withdrawn: pl.DataFrame
    changed: pl.DataFrame  # each column of exceptions, old and new
    exceptions: tuple[pl.DataFrame, pl.DataFrame]  # all those of each run

    @property
    def same_results(self) -> bool:
        frames = (*self.verdicts.values(), self.prices, self.added, self.withdrawn, self.changed)
        return all(frame.is_empty() for frame in frames)


def input_changes(old: RunFolder, new: RunFolder) -> list[Change]:
    return _changes(_file_hashes(old), _file_hashes(new))


def terms_changed(old: Provenance, new: Provenance) -> list[str]:
    """Each change of release, setting or rulebook entry."""
    rules = (f"rulebook {change.as_value}" for change in _rulebook_changes(old, new))
    return [*(change.as_value for change in _setting_changes(old, new)), *rules]


def _setting_changes(old: Provenance, new: Provenance) -> list[Change]:
    release = _changes({"release": old.product_version}, {"release": new.product_version})
    return release + _changes(old.settings, new.settings)


def _rulebook_changes(old: Provenance, new: Provenance) -> list[Change]:
    hashes = _changes({"hash": old.rulebook_hash}, {"hash": new.rulebook_hash})
    return _changes(old.rulebook, new.rulebook) or hashes


def diff_runs(old: RunFolder, new: RunFolder, old_source: Provenance, new_source: Provenance) -> RunDiff:
    compared = (EXCEPTIONS.name, INPUT_FILES.name, *(rule.tables[0].name for rule in RULES))
    for folder in (old, new):
        if is_run_folder(folder.path):  # a lost file would otherwise read as a table without rows
            damage.refuse_damaged(folder.path, compared)
    before, after = (folder.scan(EXCEPTIONS).collect().sort("exception_id") for folder in (old, new))
    # A column that one run's release did not store is no change.
    stored = [set(scan_parts(p[:1]).collect_schema()) for f in (old, new) if (p := f.parts(EXCEPTIONS.name))]
    facts = [
        n for n in EXCEPTIONS.schema.names() if n != "exception_id" and all(n in each for each in stored)
    ]
    return RunDiff(
        inputs=input_changes(old, new),
        settings=_setting_changes(old_source, new_source),
        rulebook=_rulebook_changes(old_source, new_source),
        verdicts={
            rule.tables[0].name: _differing(old, new, rule, _VERDICT, keep_unmatched=True) for rule in RULES
        },
        prices=_differing(old, new, OPENING, _AUCTION, keep_unmatched=False),
        added=after.join(before, "exception_id", "anti", maintain_order="left"),
        withdrawn=before.join(after, "exception_id", "anti", maintain_order="left"),
        changed=before.join(
            after.select("exception_id", *facts), "exception_id", suffix=NEW, maintain_order="left"
        ).filter(_moved(facts)),
        exceptions=(before, after),
    )


def _differing(
    old: RunFolder, new: RunFolder, rule: Rule, compared: Sequence[str], *, keep_unmatched: bool
) -> pl.DataFrame:
    key = ["venue", "symbol", rule.named_by]
    columns = [pl.col("venue", "symbol"), pl.col(rule.key[-1]).alias(key[-1]), pl.col(compared)]
    before, after = (folder.scan(rule.tables[0]).select(columns) for folder in (old, new))
    both = before.join(
        after, key, "full" if keep_unmatched else "inner", suffix=NEW, coalesce=True, nulls_equal=True
    )
    return both.filter(_moved(compared)).sort(key).collect()


def _moved(names: Sequence[str]) -> pl.Expr:
    return pl.any_horizontal(pl.col(name).ne_missing(pl.col(name + NEW)) for name in names)


def _file_hashes(folder: RunFolder) -> dict[str, str]:
    return dict(folder.scan(INPUT_FILES).select("name", "sha256").collect().rows())


def _changes(old: dict[str, Any], new: dict[str, Any]) -> list[Change]:
    before, after = dict(_flatten("", old)), dict(_flatten("", new))
    names = sorted(before.keys() | after.keys())
    return [Change(n, before.get(n), after.get(n)) for n in names if before.get(n) != after.get(n)]


def _flatten(path: str, value: Any) -> Iterator[tuple[str, str]]:
    """Each plain value under its dotted path, so that one changed parameter is one line."""
    if isinstance(value, dict):
        for name, item in value.items():
            yield from _flatten(f"{path}.{name}" if path else str(name), item)
    elif isinstance(value, list | tuple) and any(isinstance(item, dict) for item in value):
        for index, item in enumerate(value):
            yield from _flatten(f"{path}[{index}]", item)
    elif value is not None:
        yield path, json.dumps(value, default=str) if isinstance(value, bool | list | tuple) else str(value)
