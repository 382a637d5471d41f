"""The steps before the price: when the series was allowed to open, and when it was ready to."""

from collections.abc import Iterator

from firstprint.evidence import words
from firstprint.evidence.document import Step
from firstprint.evidence.opening.record import Opening
from firstprint.market import wording
from firstprint.market.clock import format_time
from firstprint.market.feeds import INDEX

LIFTED_BY = {
    "resume": "the venue's status feed says so",
    "nbbo": "the NBBO came back",
    "class": "half of the class's series that were halted with it had re-opened",
}


def timing_steps(opening: Opening) -> Iterator[Step]:
    row, paragraph = opening.row, opening.text.paragraph
    if row["lifted_at"] or (row["sequence"] and opening.venue.measured):
        yield Step("The halt is lifted", paragraph("(d)"), _halt(opening))
    if row["trigger_at"] is None and {"no_class", "no_underlying", "rejected_rows"} & opening.gaps:
        return
    yield Step("The underlying opens", paragraph("(b), (d)" if row["sequence"] else "(b)"), _trigger(opening))
    still_halted = opening.was_halted and not row["lifted_at"]
    if row["ready_at"] is not None or (row["opened_at"] is None and not opening.gaps and not still_halted):
        yield Step("Ready to open", paragraph("(b), (b)(E)"), _ready(opening))


def _halt(opening: Opening) -> str:
    row = opening.row
    when = f"at {format_time(row['halted_at'])}" if row["halted_at"] else "before it opened"
    halted = f"The series was halted {when}."
    if row["lifted_at"] is None:
        return f"{halted} Nothing shows when the halt was lifted, so the re-opening cannot be called late."
    return f"{halted} The halt was lifted by {format_time(row['lifted_at'])}: {LIFTED_BY[row['lifted_by']]}."


def _trigger(opening: Opening) -> str:
    row, primary = opening.row, opening.stored["classes"][0]["primary_market"]
    if primary == INDEX and row["trigger_at"]:
        trigger = format_time(row["trigger_at"])
        return f"{row['underlying']} is an index, with no primary market, so the trigger is {trigger}."
    market = f"{row['underlying']}'s primary market, {primary},"
    what = opening.text.trigger.words + " after the halt" * bool(row["sequence"])
    if row["trigger_at"] is None:
        return f"{market} never gave the trigger: {what}."
    return f"{market} gave the trigger at {format_time(row['trigger_at'])}: {what}."


def _ready(opening: Opening) -> str:
    row, settings = opening.row, opening.settings
    if row["ready_at"] is None:
        width = "of legal width" + ", since its book could trade" * row["crossed"]
        if not row["crossed"] and not row["may_cancel_marketable"]:
            width = f"no wider than {words.price(row['widest_open'])}"
        return (
            f"To be ready, a series needs a trigger and then a valid NBBO {width}. Only stock trades of "
            f"{wording.counted(settings.ready_lot, 'share')} or more count. This series never had both."
        )
    listed = max((listing["listed_at"] or 0 for listing in opening.stored["listings"]), default=0)
    ready = (
        f"The series was listed at {format_time(listed)}. It"
        if listed and not row["sequence"]
        else "The series"
    )
    ready += f" was ready at {format_time(row['ready_at'])}"
    if row["opened_at"] is None:
        return f"{ready}, and did not {'re-open' if row['sequence'] else 'open'}."
    wait = row["opened_at"] - row["ready_at"]
    if wait < 0:
        return f"{ready}, {words.elapsed(-wait)} after it had opened."
    grace, more = words.elapsed(settings.open_grace), opening.text.extra_grace
    allowed = f"{grace} (open_grace)" + f", and {words.elapsed(more)} more to wait for market makers" * bool(
        more
    )
    return f"{ready} and opened {words.elapsed(wait)} later. It is allowed {allowed}."
