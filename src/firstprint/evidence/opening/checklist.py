"""Which checks an opening went through, and which it did not, so that conforms says how much it covers."""

from functools import cache

from firstprint.checks.opening import fill_codes, leftover_codes, market_codes, timing_codes
from firstprint.checks.opening.rule import RULE
from firstprint.checks.opening.scope import gaps_that_skip, needs_opening
from firstprint.evidence.document import Line, Listing, Tone
from firstprint.evidence.opening.record import Opening
from firstprint.market.clock import NEVER

_STRANDED, _CANCELLED = leftover_codes.LEFTOVER_STRANDED.name, leftover_codes.LEFTOVER_CANCELLED.name
_LEFTOVERS = (_STRANDED, _CANCELLED, leftover_codes.LEFTOVER_TRADED_THROUGH.name)
_UNBACKED, _TAPE = leftover_codes.UNBACKED_PRINT.name, fill_codes.TAPE_MISMATCH.name
_LATE, _NEVER = timing_codes.LATE_OPEN.name, timing_codes.NEVER_OPENED.name
_CLOSED = timing_codes.TRADED_WHILE_CLOSED.name
_OF_AN_OPENING = (timing_codes.EARLY_OPEN.name, timing_codes.NO_UNDERLYING_TRIGGER.name, _LATE)
_TONES: dict[str, Tone] = {
    "Raised": "bad",
    "Explained": "info",
    "Passed": "",
    "Partly checked": "warn",
    "Skipped": "warn",
    "Does not apply": "",
}
_skipping_gaps = cache(gaps_that_skip)
# An outcome, why, and the codes that have it unless an earlier one claims them.
_Outcome = tuple[str, str, tuple[str, ...]]


def checklist(opening: Opening) -> Listing:
    waiting = [code.name for code in RULE.codes]
    lines = []
    for outcome, why, codes in (*_outcomes(opening), ("Passed", "", tuple(waiting))):
        if theirs := [code for code in waiting if code in codes]:
            waiting = [code for code in waiting if code not in codes]
            lines.append(Line((outcome, ", ".join(theirs), why), _TONES[outcome]))
    lines.sort(key=lambda line: list(_TONES).index(line.cells[0]))
    reasons = any(line.cells[2] for line in lines)
    shown = tuple(line if reasons else Line(line.cells[:2], line.tone) for line in lines)
    return Listing("What was checked", ("Outcome", "Checks", "Why")[: 2 + reasons], shown)


def _outcomes(opening: Opening) -> list[_Outcome]:
    every, raised = [code.name for code in RULE.codes], opening.raised
    return [
        ("Raised", "", tuple(code for code in raised if not raised[code])),
        ("Explained", "", tuple(raised)),
        ("Skipped", "The setting checks_off names them.", tuple(opening.settings.checks_off)),
        *(
            (
                "Skipped",
                f"{why} The gap is {gap}.",
                tuple(code for code in every if gap in _skipping_gaps(code)),
            )
            for gap, why in RULE.gaps.items()
            if gap in opening.gaps
        ),
        *(
            outcome
            for outcome, holds in (_beside_the_point(opening) | _beyond_the_data(opening)).items()
            if holds
        ),
    ]


def _beside_the_point(opening: Opening) -> dict[_Outcome, object]:
    row, text, outcome = opening.row, opening.text, "Does not apply"
    of_an_opening = (*_OF_AN_OPENING, *(code.name for code in RULE.codes if needs_opening(code.name)))
    not_in_the_text = {
        fill_codes.OPENING_ONLY_TRADED_LATE.name: text["opening_only_expires"],
        market_codes.OUTSIDE_NBBO.name: row["nbbo_binds"],
        market_codes.PRIORITY_VIOLATION.name: text.priority is not None,
    }
    unasked = tuple(code for code, asked in not_in_the_text.items() if not asked)
    deadline = (row["opened_at"] or NEVER) + opening.settings.leftover_grace
    return {
        (outcome, "Trading during this halt is judged with the opening before it.", (_CLOSED,)): row[
            "sequence"
        ]
        and not row["opened_at"],
        # With no status, a first trade still bounds T.
        (outcome, "The series did not open.", of_an_opening): not row["opened_at"]
        and "no_status" not in opening.gaps,
        (outcome, "The text applied does not ask for it.", unasked): True,
        (outcome, "The series was halted again within leftover_grace.", (_STRANDED,)): row["next_halt_at"]
        and row["next_halt_at"] <= deadline,
    }


def _beyond_the_data(opening: Opening) -> dict[_Outcome, object]:
    row, venue = opening.row, opening.venue
    opened, stops = row["opened_at"] or NEVER, "The venue's order log stops at the auction"
    halted = opening.was_halted
    lasting = {
        order["order_id"] for order in opening.book if order["type"] != "quote" and order["tif"] != "opg"
    }
    unexplained_cancel = any(
        e["event"] == "cancel" and not e["reason"] and e["order_id"] in lasting
        for e in opening.stored["orders"]
        if opened <= e["ts"] <= opened + opening.settings.leftover_grace
    )
    later_checks = (_UNBACKED, *_LEFTOVERS, *((_LATE, _NEVER) if halted else ()))
    bare = "The source of prints has no sale conditions"
    return {
        ("Skipped", "The release that made this run did not check them.", later_checks): not venue.measured,
        ("Skipped", "Nothing shows that the halt was lifted.", (_LATE, _NEVER)): halted
        and not row["lifted_at"],
        ("Skipped", f"{stops}.", _LEFTOVERS): not venue.log_goes_on,
        ("Skipped", f"{bare}, so an excess may be a complex order's.", (_UNBACKED,)): venue.bare_tape,
        ("Partly checked", f"{bare}, so only a shortfall counts.", (_TAPE,)): venue.bare_tape,
        (
            "Partly checked",
            f"{stops}, so only prints marked opening or reopening count.",
            (_UNBACKED,),
        ): not venue.log_goes_on,
        (
            "Partly checked",
            "A leftover was cancelled with no reason given.",
            (_CANCELLED,),
        ): unexplained_cancel,
    }
