"""An opening in one sentence, and in a few figures."""

from collections.abc import Iterator

from firstprint.evidence import words
from firstprint.evidence.document import Evidence, Fact, Row, Tone
from firstprint.evidence.opening.nbbos import clock_fact
from firstprint.evidence.opening.record import Opening
from firstprint.market import wording
from firstprint.market.clock import NEVER, format_time

_WIDTH_LABELS = {
    "an NBBO": "NBBO width",
    "market-maker quotes": "Own quotes' width",
    "a best quote": "Best quote's width",
}


def headline(opening: Opening, shared: Evidence) -> str:
    """For an opening whose verdict comes from no exception."""
    row = opening.row
    if shared.gaps:
        gap = min(shared.gaps, key=lambda gap: gap.label not in ("rejected_rows", "no_status"))  # the widest
        reason = gap.value if gap.value[:2].isupper() else gap.value[0].lower() + gap.value[1:]
        if row["opened_at"] is None:
            return f"Whether the series opened as it should cannot be checked: {reason}"
        return f"{_what_happened(opening)}, but this cannot be fully checked: {reason}"
    if row["opened_at"] is None:
        never = f"The series never {'re-opened' if row['sequence'] else 'opened'}"
        if opening.was_halted and not row["lifted_at"]:
            unlifted = ", and nothing shows that the halt was lifted" * bool(opening.venue.measured)
            return f"{never}, and did not have to: it was halted{unlifted}."
        if row["ready_at"]:
            return f"{never}, though it was ready to. No exception was raised: see what was checked."
        reason = "" if row["trigger_at"] else ": its underlying gave no trigger"
        return f"{never}, and was never ready to{reason}."
    required = "as the clauses that we apply require" if opening.text.caveat else "as the rule requires"
    traded = row["actual_price"] is not None
    ending = required if traded else "and none was due"
    # A check that is switched off lets a different auction pass.
    if (row["expected_price"], row["expected_volume"]) != (row["actual_price"], row["actual_volume"] or 0):
        ending = "and no check that was made found a fault" if opening.settings.checks_off else ending
    return f"{_what_happened(opening)}, {ending}."


def _what_happened(opening: Opening) -> str:
    row = opening.row
    opened = f"The series {'re-opened' if row['sequence'] else 'opened'} at {format_time(row['opened_at'])}"
    if row["actual_price"] is not None:
        return f"{opened} with an auction of {_auction(row['actual_volume'], row['actual_price'])}"
    return opened if _blind_to_fills(opening) else f"{opened} with no auction"


def _blind_to_fills(opening: Opening) -> bool:
    return bool({"no_orders", "no_status", "rejected_rows"} & opening.gaps)


def _auction(volume: int, price: int) -> str:
    return f"{words.contracts(volume)} at {words.price(price)}"


def key_facts(opening: Opening) -> Iterator[Fact]:
    row = opening.row
    opened, ready, trigger = row["opened_at"], row["ready_at"], row["trigger_at"]
    if opened is None:
        absent = "Not known" if opening.gaps else "Never"
        yield Fact(
            "Re-opened" if row["sequence"] else "Opened", "Not known" if _blind_to_fills(opening) else "Never"
        )
        yield from _halt(opening)
        yield Fact("Underlying's trigger", format_time(trigger) if trigger else absent)
        yield Fact("Ready", format_time(ready) if ready else absent)
        return
    yield Fact("Opened (T)", format_time(opened), _timing(opened, trigger))
    yield from _halt(opening)
    if row["nbbo_at"] is None:
        yield Fact("NBBO at T", "None", "the archive has no quote by then", "warn")
    else:
        age = f"stamped {words.from_t(opening.on_venue_clock(row['nbbo_at']) - opened)}"
        yield Fact("NBBO at T", words.quoted(row["nbbo_bid"], row["nbbo_ask"]), age)
    yield from clock_fact(opening)
    yield _width(row)
    yield from _outcome(opening)


def _halt(opening: Opening) -> Iterator[Fact]:
    row = opening.row
    if row["halted_at"] and opening.venue.measured:
        lifted = (
            f"lifted by {format_time(row['lifted_at'])}"
            if row["lifted_at"]
            else "no sign of when it was lifted"
        )
        yield Fact("Halted", format_time(row["halted_at"]), lifted)


def _timing(opened: int, trigger: int | None) -> str:
    if trigger is None:
        return "no trigger is known"
    return f"{words.elapsed(abs(opened - trigger))} {'before' if opened < trigger else 'after'} the trigger"


def _width(row: Row) -> Fact:
    label = _WIDTH_LABELS[row["width_on"]]
    if row["width_ask"] is None or row["width_ask"] < row["width_bid"]:
        return Fact(label, wording.DASH if row["width_ask"] is None else "Crossed")
    tone: Tone = "" if row["within_legal"] else "warn"
    limit = f"legal width {words.price(row['legal_width'])}" + (", by relief" if row["relief"] else "")
    if not row["within_legal"] and row["actual_price"] is None and row["open_width"] is not None:
        widest = "any" if row["widest_open"] == NEVER else words.price(row["widest_open"])
        limit += f"; {widest} with no auction"
        tone = "warn" if row["open_width"] > row["widest_open"] else ""
    return Fact(label, words.price(row["width_ask"] - row["width_bid"]), limit, tone)


def _outcome(opening: Opening) -> Iterator[Fact]:
    row = opening.row
    expected = row["expected_volume"], row["expected_price"]
    actual = row["actual_volume"], row["actual_price"]
    if row["expected_price"] is not None:
        yield Fact(
            "Expected", f"{expected[0]:,} at {words.price(expected[1])}", f"decided by {row['decided_by']}"
        )
    else:
        yield Fact("Expected", "Not known" if row["expected_volume"] is None else "No auction")
    tone: Tone = "" if row["expected_volume"] is None else "good" if expected == actual else "bad"
    if row["actual_price"] is not None:
        paid = opening.actual_prices
        traded = f"{row['actual_volume']:,} at {words.prices(paid[0], paid[-1])}"
        yield Fact("Actual", traded, tone="bad" if len(paid) > 1 else tone)
    else:
        missed: Tone = "bad" if row["expected_volume"] else ""
        yield Fact("Actual", "Not known" if _blind_to_fills(opening) else "No auction", tone=missed)
