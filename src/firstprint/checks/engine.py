"""Applies the rules to a shard, or to a whole day held in memory."""

import difflib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date

import polars as pl

from firstprint.checks.dollars import count_once
from firstprint.checks.registry import CODES, DAY_TABLES, RESULT_TABLES, RULES
from firstprint.checks.rule import Context, Coverage, Frames, Inputs, Plan, Rule
from firstprint.errors import UsageError
from firstprint.market.feeds import FEEDS, VENUE
from firstprint.market.records import INPUT_FILES, REJECTED_ROWS
from firstprint.rulebook.book import Rulebook
from firstprint.rulebook.loader import load_rulebook
from firstprint.settings.judging import JudgingSettings


def survey(
    inputs: Inputs,
    delivered: Iterable[str],
    partial_files: Iterable[str],
    sampled_files: Iterable[str],
    bare_tapes: Iterable[str],
) -> Coverage:
    """What a whole day holds."""

    def venues_of(rows: pl.LazyFrame) -> frozenset[str]:
        return frozenset(rows.select(pl.col("venue").unique()).collect()["venue"])

    held = {name for name in FEEDS if inputs[name].head(1).collect().height}
    unreadable = inputs["rejected_rows"].select(pl.col("feed").unique()).collect()["feed"]
    partial = list(partial_files)
    opened = pl.concat(
        inputs[name].select("venue", "root").unique() for name in ("status", "opra_trades")
    ).collect()
    return Coverage(
        feeds=frozenset(held | set(unreadable)),
        delivered=frozenset(delivered) | frozenset(unreadable),
        venues={name: venues_of(inputs[name]) for name, feed in FEEDS.items() if VENUE in feed.columns},
        partial_books=venues_of(inputs["orders"].filter(pl.col("file").is_in(partial)))
        if partial
        else frozenset(),
        sampled_files=frozenset(sampled_files),
        bare_tapes=frozenset(bare_tapes),
        roots={
            venue: frozenset(rows["root"])
            for (venue,), rows in opened.partition_by("venue", as_dict=True).items()
        },
    )


def check_settings(settings: JudgingSettings) -> None:
    """A misspelt name would leave its check on, and the record would say that it was off."""
    if unknown := [name for name in settings.checks_off if name not in CODES]:
        similar = difflib.get_close_matches(unknown[0].upper(), CODES, n=1)
        raise UsageError(
            f"The setting checks_off names {unknown[0]}, which is not an exception code.",
            f"Did you mean {similar[0]}?" if similar else f"The codes are {', '.join(CODES)}.",
        )


def active_rules(coverage: Coverage) -> list[Rule]:
    return [rule for rule in RULES if any(feed.name in coverage.feeds for feed in rule.subjects)]


def plan_shard(inputs: Inputs, context: Context) -> dict[str, Plan]:
    return {rule.name: rule.plan(inputs, context) for rule in active_rules(context.coverage)}


def sample_shard(inputs: Inputs, carried: Mapping[str, Frames], context: Context) -> Frames:
    """The few rows of a shard that `with_measurements` needs."""
    return {
        name: rows
        for rule in active_rules(context.coverage)
        for name, rows in rule.sample(inputs, carried.get(rule.name, {}), context).items()
    }


def with_measurements(context: Context, shards: Sequence[Frames]) -> Context:
    """The context in which to judge, given every shard's samples."""
    names = {name for shard in shards for name in shard}
    samples = {name: pl.concat(shard[name] for shard in shards if name in shard) for name in names}
    measured = {name: table.empty() for name, table in DAY_TABLES.items()}
    for rule in active_rules(context.coverage):
        measured |= {
            name: DAY_TABLES[name].conform(rows) for name, rows in rule.conclude(samples, context).items()
        }
    return replace(context, measured=measured)


def judge_shard(inputs: Inputs, carried: Mapping[str, Frames], context: Context) -> dict[str, pl.DataFrame]:
    """Every result table, given what each rule's plan carried over."""
    judged = [
        count_once(rule.judge(inputs, carried.get(rule.name, {}), context), rule.codes)
        for rule in active_rules(context.coverage)
    ]
    return {
        name: pl.concat(
            [table.empty(), *(table.conform(frames[name]) for frames in judged if name in frames)]
        )
        for name, table in RESULT_TABLES.items()
    }


def day_in_memory(
    feeds: Frames, day: date, settings: JudgingSettings, rulebook: Rulebook | None = None
) -> tuple[Inputs, Context]:
    """Loaded feeds as one shard. `feeds` may also hold `rejected_rows` and `input_files`."""
    tables = {name: feed.loaded for name, feed in FEEDS.items()} | {"rejected_rows": REJECTED_ROWS}
    inputs = {name: feeds.get(name, table.empty()).lazy() for name, table in tables.items()}
    files = feeds.get("input_files", INPUT_FILES.empty())
    flagged = (files.filter(flag)["name"] for flag in ("partial_book", "sampled", "no_conditions"))
    coverage = survey(inputs, feeds, *flagged)
    return inputs, Context(day, settings, rulebook or load_rulebook(), coverage)


def judge_day(
    feeds: Frames, day: date, settings: JudgingSettings, rulebook: Rulebook | None = None
) -> dict[str, pl.DataFrame]:
    inputs, context = day_in_memory(feeds, day, settings, rulebook)
    carried = {name: plan.carried for name, plan in plan_shard(inputs, context).items()}
    context = with_measurements(context, [sample_shard(inputs, carried, context)])
    return judge_shard(inputs, carried, context) | dict(context.measured)
