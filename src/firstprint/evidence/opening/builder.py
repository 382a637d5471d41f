"""Fills the evidence document for an opening."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache

from firstprint.checks.opening.rule import RULE
from firstprint.checks.opening.texts import text_in_force
from firstprint.checks.opening.texts.base import Text
from firstprint.evidence import words
from firstprint.evidence.document import Evidence, Fact, InputRows, Line, Listing, Row, Step, Term
from firstprint.evidence.explainer import Explainer
from firstprint.evidence.opening import events, ladder, summary
from firstprint.evidence.opening.aftermath import aftermath_listings
from firstprint.evidence.opening.checklist import checklist
from firstprint.evidence.opening.loading import load_openings
from firstprint.evidence.opening.nbbos import nbbo_listing, timing_step
from firstprint.evidence.opening.orders import order_listings
from firstprint.evidence.opening.record import Opening
from firstprint.evidence.opening.timing import timing_steps
from firstprint.evidence.stored import StoredRun
from firstprint.evidence.terms import settings_of, terms_of
from firstprint.market import wording
from firstprint.market.clock import NEVER, format_time
from firstprint.market.feeds import FEEDS
from firstprint.market.records import REJECTED_ROWS

_LOADED = {name: feed.loaded for name, feed in FEEDS.items()}
_NOTICES_SHOWN = 20
_SETTINGS = (
    *("nbbo_lag", "nbbo_lead", "book_lag", "clock_offset", "clock_skew", "print_lag"),
    *("open_grace", "leftover_grace", "ready_lot", "rule_text", "checks_off"),
)
_SIEVED = (
    "Order events that the verdict does not rest on, and that leave the book at T as it is, are left out."
)


def _text(run: StoredRun, venue: str) -> Text:
    return text_in_force(run.rulebook, venue, run.record.day, run.settings)


def _build_all(run: StoredRun, begun: Sequence[tuple[Row, Evidence]]) -> Iterator[Evidence]:
    @cache
    def terms(venue: str) -> tuple[tuple[Term, ...], tuple[Fact, ...]]:
        text = _text(run, venue)
        return terms_of(text.version, text.parameters), settings_of(run, [*text.readings, *_SETTINGS])

    openings = load_openings(run, [row for row, _ in begun])
    for (opening, replay), (row, shared) in zip(openings, begun, strict=True):
        parameters, settings = terms(row["venue"])
        yield replace(_build(run, opening, shared), replay=replay, parameters=parameters, settings=settings)


def _build(run: StoredRun, opening: Opening, shared: Evidence) -> Evidence:
    row, around = opening.row, events.surrounding_rows(opening)
    ladders = [levels] if opening.has_book and (levels := ladder.rungs(opening)) else []
    return replace(
        shared,
        title=f"Re-opening {row['sequence']}" if row["sequence"] else "Opening",
        headline=summary.headline(opening, shared),
        facts=tuple(summary.key_facts(opening)),
        pictures=tuple(ladder.curves(opening, levels) for levels in ladders),
        steps=(*timing_steps(opening), *_auction_steps(opening), *timing_step(opening)),
        listings=(
            *aftermath_listings(opening),
            *(ladder.ladder_listing(opening, levels) for levels in ladders),
            *order_listings(opening),
            *nbbo_listing(opening),
            *_notices(opening),
        ),
        timeline=events.timeline(opening, around, all_ticks=run.keeps_all_ticks),
        checks=checklist(opening),
        inputs=tuple(_inputs(opening, around)),
    )


def _auction_steps(opening: Opening) -> Iterator[Step]:
    """The run's stored result says which one decided."""
    if opening.row["opened_at"] is None:
        return
    if opening.row["expected_volume"] is None:
        text = "The run did not recompute the auction, because data is missing: see the gaps."
        yield Step("Not recomputed", "gaps" if opening.text.caveat else "(c)", text)
    else:
        yield from (
            Step(**vars(told)) for told in opening.text.steps(opening.row, opening.eligible, opening.settings)
        )


def _notices(opening: Opening) -> Iterator[Listing]:
    notices = opening.stored["notices"]
    lines = tuple(
        Line(
            (
                notice["root"] or "all",
                format_time(notice["start"]),
                format_time(notice["end"]),
                notice["codes"] or "the timing codes",
                notice["reason"] or wording.DASH,
            )
        )
        for notice in notices[:_NOTICES_SHOWN]
    )
    note = words.sentences(
        "A notice explains only the codes that it names, and only while it runs."
        if opening.text["notices_excuse"]
        else "Under this text a notice excuses nothing.",
        words.left_out(len(lines), len(notices), "notices"),
    )
    if lines:
        title = "Notices" if opening.text.caveat else "Notices under (b)(F)"
        yield Listing(title, ("Class", "From", "To", "Codes", "Reason"), lines, note=note)


def _inputs(opening: Opening, around: dict[str, list[Row]]) -> Iterator[InputRows]:
    stored, opened = opening.stored, opening.row["opened_at"] or NEVER
    differing = [row for row in stored["allocations"] if row["expected_quantity"] != row["actual_quantity"]]
    named = [
        {row["order_id"] for row in rows}
        for rows in (stored["leftovers"], differing, around["orders"], stored["allocations"], opening.book)
    ]
    # What the filled orders did after T can be the fault itself, as when one was entered late.
    grace_ends = opened + opening.settings.leftover_grace * bool(opening.venue.measured)
    last = max([grace_ends, *(fill["ts"] for fill in around["orders"])])
    history = [e for e in stored["orders"] if e["ts"] <= (last if e["order_id"] in named[2] else grace_ends)]
    history.sort(key=lambda event: [event["order_id"] not in ids for ids in named])
    multipliers = stored["width_multipliers"]
    rows = {
        **{name: stored[name] for name in ("classes", "listings", "notices")},
        **({"width_multipliers": multipliers} if multipliers else {}),
        **around,
        "orders": history,
    }
    for name, found in rows.items():
        yield InputRows(_LOADED[name], found, _SIEVED * (name == "orders" and not opening.has_every_event))
    if "rejected_rows" in opening.gaps:
        yield InputRows(REJECTED_ROWS, stored["rejected_rows"])


OPENING = Explainer(RULE, _build_all, caveat=lambda run, row: _text(run, row["venue"]).caveat)
