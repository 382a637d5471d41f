"""The gate: a day is published only if its input can be trusted and its results add up."""

from collections.abc import Mapping

import polars as pl

from firstprint.errors import GateError
from firstprint.market.feeds import FEEDS, MEDIAN_SPREADS, NOTICES
from firstprint.market.records import FINDINGS, INPUT_FILES
from firstprint.quality.codes import measure_codes
from firstprint.quality.delivery import measure_delivery
from firstprint.quality.holes import measure_holes
from firstprint.quality.profile import ROW_BY_ROW, InputProfiler
from firstprint.quality.results import measure_results
from firstprint.quality.tally import Tally
from firstprint.quality.validation import Outcome, validate_profile, validate_rows
from firstprint.settings.gate import GateSettings

__all__ = ["InputProfiler", "check_counts", "check_inputs", "check_results", "enforce"]

_SERIES_FEEDS = ("listings", "status", "orders", "opra_trades")
_FILE_COLUMNS = ("name", "feed", "rows_rejected", "sampled", "partial_book")


def check_inputs(profiler: InputProfiler, input_files: pl.DataFrame, history: pl.DataFrame) -> pl.DataFrame:
    """A finding for each expectation that applies to the day's input, passed or not."""
    profile = measure_delivery(profiler, input_files, history) | measure_codes(profiler.unknown_codes)
    for feed in profiler.feeds.values():
        profile |= feed.bad_rows
    by_row = validate_rows("files", input_files.select(_FILE_COLUMNS), INPUT_FILES)
    unused = profiler.bad_unused_rows
    for name in ROW_BY_ROW:
        outcomes, bad_unused = _check_reference(profiler, name)
        by_row, unused = by_row + outcomes, unused + bad_unused
    profile |= measure_holes(profiler) | {"unused.rows_are_possible": unused}
    return _findings(validate_profile(profile) + by_row, profiler.settings)


def _check_reference(profiler: InputProfiler, name: str) -> tuple[list[Outcome], Tally]:
    """The outcomes for the rows that a check reads, and the faults in the others."""
    feed = FEEDS[name]
    rows = profiler.rows_of(name).unique(feed.schema.names(), keep="first", maintain_order=True)
    outcomes = validate_rows(name, rows, feed.loaded)
    if feed is NOTICES or all(outcome.passed for outcome in outcomes):
        return outcomes, Tally()
    if feed is MEDIAN_SPREADS:
        used = rows["symbol"].is_in(profiler.rows_of("peg_fills")["symbol"].implode())
    else:
        active = set(profiler.rows_of("crosses")["root"]).union(*map(profiler.roots, _SERIES_FEEDS))
        used = rows["root"].is_in(list(active))
    others = validate_rows(name, rows.filter(~used), feed.loaded)
    return validate_rows(name, rows.filter(used), feed.loaded), sum((each.tally for each in others), Tally())


def check_results(
    tables: Mapping[str, pl.LazyFrame],
    settings: GateSettings | None = None,
    heights: Mapping[str, int] | None = None,
) -> pl.DataFrame:
    """A finding for each expectation on a run's stored tables. See `measure_results`."""
    return check_counts(measure_results(tables, heights), settings or GateSettings())


def check_counts(profile: Mapping[str, Tally], settings: GateSettings) -> pl.DataFrame:
    """A finding for each count, against the expectation whose name it bears."""
    return _findings(validate_profile(profile), settings)


def enforce(findings: pl.DataFrame) -> None:
    """Stop the run if a blocking expectation failed."""
    failed = findings.filter(pl.col("severity") == "blocking", ~pl.col("passed"))
    if failed.is_empty():
        return
    lines = ["The day did not pass the gate, so nothing was published."]
    for name, message, samples in failed.select("expectation", "message", "samples").rows():
        lines += ["", f"{name} failed. {message}", *(f"  {sample}" for sample in samples or ())]
    names = ",".join(failed["expectation"])
    raise GateError(
        "\n".join([*lines, ""]),
        f"If you know the data to be right, run again with --set gate_warn={names} (see docs/gate.md).",
    )


def _findings(outcomes: list[Outcome], settings: GateSettings) -> pl.DataFrame:
    rows = [_finding(outcome, settings) for outcome in outcomes]
    return pl.DataFrame(rows, schema=FINDINGS.schema, orient="row")


def _finding(outcome: Outcome, settings: GateSettings) -> tuple[object, ...]:
    expectation, tally = outcome.expectation, outcome.tally
    blocks = expectation.blocks(tally, settings)
    # A warning is often shown without its samples.
    cases = tally.brief if tally.samples and not blocks else f"{tally.count:,}"
    failure = f"{expectation.counts}: {cases}. {expectation.advice}"
    return (
        expectation.suite,
        expectation.name,
        "blocking" if blocks else "warning",
        outcome.passed,
        tally.count,
        expectation.config["description"] if outcome.passed else failure,
        list(tally.samples),
    )
