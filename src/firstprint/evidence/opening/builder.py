"""Fills the evidence document for an opening."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from firstprint.checks.opening.rule import RULE
from firstprint.evidence import words
from firstprint.evidence.document import Evidence, InputRows, Line, Listing, Row
from firstprint.evidence.explainer import Explainer
from firstprint.evidence.opening import events, ladder, summary
from firstprint.evidence.opening.loading import load_openings
from firstprint.evidence.opening.orders import order_listings
from firstprint.evidence.opening.record import Opening
from firstprint.evidence.opening.steps import auction_steps
from firstprint.evidence.opening.timing import timing_steps
from firstprint.evidence.stored import StoredRun
from firstprint.evidence.terms import parameters_of, settings_of
from firstprint.market import wording
from firstprint.market.clock import NEVER, format_time
from firstprint.market.feeds import FEEDS
from firstprint.market.records import REJECTED_ROWS

_LOADED = {name: feed.loaded for name, feed in FEEDS.items()}
_NOTICES_SHOWN = 20
_PARAMETERS = (
    "legal_width",
    "widest_open",
    "increments",
    "ready_from",
    "opening_only_expires",
    "contract_size",
)
_SETTINGS = ("price_grid", "width_basis", "nbbo_lag", "clock_skew", "print_lag", "open_grace", "ready_lot")


def _build_all(run: StoredRun, begun: Sequence[tuple[Row, Evidence]]) -> Iterator[Evidence]:
    for opening, (_, shared) in zip(load_openings(run, begun), begun, strict=True):
        yield _build(run, opening, shared)


def _build(run: StoredRun, opening: Opening, shared: Evidence) -> Evidence:
    row, around = opening.row, events.surrounding_rows(opening)
    ladders = [levels] if opening.has_book and (levels := ladder.rungs(opening)) else []
    if opening.text["earlier_text"]:
        parameters, readings = ["earlier_text", "collar_low", "collar_high"], []
    else:
        parameters, readings = ["opens_from"], ["tie_scope", "size_measure"]
    return replace(
        shared,
        title=f"Re-opening {row['sequence']}" if row["sequence"] else "Opening",
        headline=summary.headline(opening, shared),
        facts=tuple(summary.key_facts(opening)),
        pictures=tuple(ladder.curves(opening, levels) for levels in ladders),
        steps=(*timing_steps(opening), *auction_steps(opening)),
        listings=(
            *(ladder.ladder_listing(opening, levels) for levels in ladders),
            *order_listings(opening),
            *_notices(opening),
        ),
        timeline=events.timeline(opening, around, all_ticks=run.keeps_all_ticks),
        parameters=parameters_of(run, shared, [*parameters, *_PARAMETERS]),
        settings=settings_of(run, [*readings, *_SETTINGS]),
        inputs=tuple(_inputs(opening, around)),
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
        yield Listing("Notices under (b)(F)", ("Class", "From", "To", "Codes", "Reason"), lines, note=note)


def _inputs(opening: Opening, around: dict[str, list[Row]]) -> Iterator[InputRows]:
    stored, opened = opening.stored, opening.row["opened_at"] or NEVER
    differing = [row for row in stored["allocations"] if row["expected_quantity"] != row["actual_quantity"]]
    named = [
        {row["order_id"] for row in rows}
        for rows in (differing, around["orders"], stored["allocations"], opening.book)
    ]
    # What the filled orders did after T can be the fault itself, as when one was entered late.
    last = max([opened, *(fill["ts"] for fill in around["orders"])])
    history = [e for e in stored["orders"] if e["ts"] <= (last if e["order_id"] in named[1] else opened)]
    rows = {
        **{name: stored[name] for name in ("classes", "listings", "notices")},
        **around,
        "orders": sorted(history, key=lambda event: [event["order_id"] not in ids for ids in named]),
    }
    yield from (InputRows(_LOADED[name], found) for name, found in rows.items())
    if "rejected_rows" in opening.gaps:
        yield InputRows(REJECTED_ROWS, stored["rejected_rows"])


OPENING = Explainer(RULE, _build_all)
