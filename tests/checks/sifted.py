"""Judging as the job does, from only the quotes that the rules' plans ask for."""

import polars as pl

from firstprint.checks.engine import day_in_memory, judge_shard, plan_shard, sample_shard, with_measurements
from firstprint.job.sieve import QuoteSieve


def judge_sifted(feeds, day, settings, rulebook=None):
    inputs, context = day_in_memory(feeds, day, settings, rulebook)
    plans = plan_shard(inputs, context)
    spans = [spans for plan in plans.values() for spans in plan.quote_spans]
    searches = [search for plan in plans.values() for search in plan.quote_searches]
    quotes = inputs["opra_quotes"].collect()
    kept = [QuoteSieve(spans, searches).sift(rows).drop("series") for rows in quotes.partition_by("file")]
    sifted = {**inputs, "opra_quotes": pl.concat([quotes.clear(), *kept]).lazy()}
    carried = {name: plan.carried for name, plan in plans.items()}
    context = with_measurements(context, [sample_shard(sifted, carried, context)])
    return judge_shard(sifted, carried, context) | dict(context.measured)
