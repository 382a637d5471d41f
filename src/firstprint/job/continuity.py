"""The gate's last expectations: a judged day against the days before it, and the terms it was judged on."""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from firstprint.checks.opening.tables import CLOCKS
from firstprint.job.holdings import Holdings, stored_holdings
from firstprint.market.clock import format_duration, parse_duration
from firstprint.market.records import FINDINGS
from firstprint.quality.gate import check_counts, enforce
from firstprint.quality.tally import Tally
from firstprint.settings import Settings
from firstprint.warehouse.store import StagedRun, Warehouse

# Each is at least ten times its default, and more than a working feed, clock or engine needs.
_MOST_PLAUSIBLE = {
    "nbbo_lag": "1s",
    "nbbo_lead": "250ms",
    "clock_offset": "1s",
    "clock_skew": "1s",
    "book_lag": "250ms",
    "pbbo_lag": "100ms",
    "leftover_grace": "30s",
    "print_lag": "1min",
    "open_grace": "5min",
}
_LARGEST_READY_LOT = 10_000
_CLOCK_DAYS, _LARGEST_JUMP = 10, parse_duration("2ms")


def check_continuity(staged: StagedRun, settings: Settings) -> None:
    """Store the findings and the run's holdings, and stop the run if a blocking expectation failed."""
    warehouse, held = Warehouse(settings.warehouse), Holdings(staged.folder)
    staged.provenance = replace(staged.provenance, holdings=sorted(held.names))
    same_day = [run for run in warehouse.runs(staged.day) if run.status in ("published", "superseded")]
    recent = warehouse.recent_runs(staged.day)
    found = {"day.tolerances_are_plausible": list(_implausible(settings))}
    if settings.must_hold:
        found["day.holds_what_it_must"] = held.unmet(settings.must_hold)
    if same_day or recent:
        earlier = ([stored_holdings(warehouse, run) for run in runs] for runs in (same_day, recent))
        found["day.nothing_has_vanished"] = list(held.vanished(*earlier))
    clocks = [warehouse.past_rows(run, CLOCKS) for run in recent[-_CLOCK_DAYS:]]
    if any(day.height for day in clocks):
        today = staged.folder.scan(CLOCKS).collect()
        found["day.clock_offsets_are_usual"] = list(_jumps(today, pl.concat(clocks)))
    tallies = {name: _NamedInFull(len(cases), tuple(cases)) for name, cases in found.items()}
    findings = check_counts(tallies, settings)
    staged.folder.write(FINDINGS, "0-continuity", findings)
    enforce(findings)


class _NamedInFull(Tally):
    """There are few cases, and each matters, so none is left to "and 2 more"."""

    @property
    def brief(self) -> str:
        return ", ".join(self.samples)


def _jumps(today: pl.DataFrame, recent: pl.DataFrame) -> Iterator[str]:
    known = pl.col("source") != "too_few"
    usual = recent.filter(known).group_by("venue").agg(usual=pl.median("offset_ms").cast(pl.Int64))
    compared = today.filter(known).join(usual, "venue").sort("venue")
    for venue, offset, median in compared.select("venue", "offset_ms", "usual").rows():
        if abs(offset - median) > _LARGEST_JUMP:
            yield f"{venue} is at {milliseconds(offset)} against {milliseconds(median)} on recent days"


def milliseconds(offset: int) -> str:
    return f"{offset / 10**6:+,.3f}".rstrip("0").rstrip(".") + " ms" if offset else "0 ms"


def _implausible(settings: Settings) -> Iterator[str]:
    for name, most in _MOST_PLAUSIBLE.items():
        value = getattr(settings, name)
        if isinstance(value, int) and abs(value) > parse_duration(most):
            yield f"{name}={'-' * (value < 0)}{format_duration(abs(value))} (over {most})"
    if settings.ready_lot > _LARGEST_READY_LOT:
        yield f"ready_lot={settings.ready_lot} (over {_LARGEST_READY_LOT} shares)"
