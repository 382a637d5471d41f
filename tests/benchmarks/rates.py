"""False alarms and caught faults on simulated days with messy clocks, from whole runs of the job."""

import shutil
from datetime import date

import polars as pl

import firstprint
from firstprint.market.clock import MICROSECOND, MILLISECOND
from firstprint.simulate.clocks import Clocks
from firstprint.simulate.day import simulate_day
from tests.simulate.archives import confirming_overlay
from tests.simulate.scores import correct, faulty, scored, share

SERIES = 10_000
FAULT_RATE = 0.15
AMENDED, PILLAR = date(2016, 8, 22), date(2024, 6, 14)
CLOCKS = (
    Clocks(),
    Clocks(offset=500 * MICROSECOND),
    Clocks(offset=-8 * MILLISECOND),
    Clocks(offset=9 * MILLISECOND, step=MILLISECOND),
)


def _scores(workdir, day, rule_text, rulebooks):
    """For each rulebook, the scores of one day under each of the clocks. No two days share a seed."""
    found = {name: [] for name in rulebooks}
    archive, warehouse = workdir / "archive", workdir / "warehouse"
    for seed, clocks in enumerate(CLOCKS):
        options = {"seed": seed, "clocks": clocks, "rule_text": rule_text, "file_format": "parquet"}
        truth = simulate_day(archive, day, series=SERIES, fault_rate=FAULT_RATE, **options).truth
        for name, settings in rulebooks.items():
            firstprint.run_day(
                day, archive=archive, warehouse=warehouse, settings={"rule_text": rule_text} | settings
            )
            found[name].append(scored(truth, firstprint.query("FROM openings", warehouse=warehouse)))
            shutil.rmtree(warehouse)
    return found


def _figures(name, days):
    scores = pl.concat(days)
    right = correct(scores)
    yield f"{name}: correct openings", right.height
    for verdict in ("deviates", "explained"):
        yield f"{name}: {verdict}, in 1,000", 1000 * share(right, verdict)
        worst = max(share(venue, verdict) for day in days for venue in correct(day).partition_by("venue"))
        yield f"{name}: {verdict}, in 1,000, worst day and venue", 1000 * worst
    for fault in sorted(scores["fault"].drop_nulls().unique()):
        planted = faulty(scores, fault)
        yield f"{name}: {fault}, % of {planted.height} caught", 100 * share(planted, "deviates")


def measure(workdir):
    pillar = {"Pillar": {}, "Pillar, confirmed": {"rulebook": confirming_overlay(workdir)}}
    scores = _scores(workdir, AMENDED, "2016", {"2016": {}}) | _scores(workdir, PILLAR, "in_force", pillar)
    return {measure: value for name, days in scores.items() for measure, value in _figures(name, days)}
