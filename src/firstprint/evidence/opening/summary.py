"""An opening in one sentence, and in a few figures."""

from collections.abc import Iterator

from firstprint.evidence import words
from firstprint.evidence.document import Evidence, Fact, Row, Tone
from firstprint.evidence.opening.record import Opening
from firstprint.market import wording
from firstprint.market.clock import format_time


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
        if any(status["status"] == "halt" for status in opening.stored["status"]):
            return "The series never opened, and did not have to: it was halted."
        reason = "" if row["trigger_at"] else ": its underlying gave no trigger"
        return f"The series never opened, and was never ready to{reason}."
    ending = "as the rule requires" if row["actual_price"] is not None else "and none was due"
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
        yield Fact("Opened", "Not known" if _blind_to_fills(opening) else "Never")
        yield Fact("Underlying's trigger", format_time(trigger) if trigger else absent)
        yield Fact("Ready", format_time(ready) if ready else absent)
        return
    yield Fact("Opened (T)", format_time(opened), _timing(opened, trigger))
    if row["nbbo_at"] is None:
        yield Fact("NBBO at T", "None", "the archive has no quote by then", "warn")
    else:
        age = (
            f"stamped {words.elapsed(opened - row['nbbo_at'])} before T"
            if opened > row["nbbo_at"]
            else "stamped at T"
        )
        yield Fact("NBBO at T", words.quoted(row["nbbo_bid"], row["nbbo_ask"]), age)
    yield _width(row)
    yield from _outcome(opening)


def _timing(opened: int, trigger: int | None) -> str:
    if trigger is None:
        return "no trigger is known"
    return f"{words.elapsed(abs(opened - trigger))} {'before' if opened < trigger else 'after'} the trigger"


def _width(row: Row) -> Fact:
    label = "NBBO width" if row["width_on_nbbo"] else "Own quotes' width"
    if row["width_ask"] is None or row["width_ask"] < row["width_bid"]:
        return Fact(label, wording.DASH if row["width_ask"] is None else "Crossed")
    tone: Tone = "" if row["within_legal"] else "warn"
    limit = f"legal width {words.price(row['legal_width'])}" + (", by relief" if row["relief"] else "")
    if not row["within_legal"] and row["actual_price"] is None and row["open_width"] is not None:
        limit += f"; {words.price(row['widest_open'])} with no auction"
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
