"""How OPRA's clock stands to a venue's. checks/opening/calibration.py measures it."""

from dataclasses import dataclass

import polars as pl

from firstprint.checks.rule import Context
from firstprint.market.clock import MILLISECOND
from firstprint.settings.judging import JudgingSettings

_USUAL_LEAD = MILLISECOND


@dataclass(frozen=True)
class VenueClock:
    offset: int  # how far OPRA's stamps run ahead of the venue's
    lead: int  # how much later than that an NBBO may be stamped, and the engine still have used it
    measured: bool = False


def venue_clock(context: Context, venue: str) -> VenueClock:
    """As the run measured it, or else as the settings give it."""
    measured = context.measured.get("clocks")
    if measured is not None and (rows := measured.filter(venue=venue)).height:
        return VenueClock(*rows.select("offset_ms", "lead_ms", pl.col("source") == "measured").row(0))
    fixed = context.settings.clock_offset
    return VenueClock(0 if fixed == "auto" else fixed, lead(context.settings, offset_known=fixed != "auto"))


def lead(settings: JudgingSettings, *, offset_known: bool) -> int:
    if settings.nbbo_lead is not None:
        return settings.nbbo_lead
    return _USUAL_LEAD if offset_known else settings.clock_skew


def greatest_lead(settings: JudgingSettings) -> int:
    return max(
        lead(settings, offset_known=True), lead(settings, offset_known=settings.clock_offset != "auto")
    )


def possible_offsets(settings: JudgingSettings) -> tuple[int, int]:
    """The least and the greatest, for a plan that is made before the offset is measured."""
    fixed = settings.clock_offset
    return (-settings.clock_skew, settings.clock_skew) if fixed == "auto" else (fixed, fixed)
