"""The steps before the price: when the series was allowed to open, and when it was ready to."""

from collections.abc import Iterator

from firstprint.evidence import words
from firstprint.evidence.document import Step
from firstprint.evidence.opening.record import Opening
from firstprint.market import wording
from firstprint.market.clock import format_time


def timing_steps(opening: Opening) -> Iterator[Step]:
    row = opening.row
    if row["trigger_at"] is None and {"no_class", "no_underlying", "rejected_rows"} & opening.gaps:
        return
    yield Step("The underlying opens", "(b), (d)" if row["sequence"] else "(b)", _trigger(opening))
    if row["ready_at"] is not None or (row["opened_at"] is None and not opening.gaps):
        yield Step("Ready to open", "(b), (b)(E)", _ready(opening))


def _trigger(opening: Opening) -> str:
    row = opening.row
    what = "a trade or a two-sided quote" if opening.text["earlier_text"] else "a trade within its own quote"
    market = f"{row['underlying']}'s primary market, {opening.stored['classes'][0]['primary_market']},"
    since = " after the halt" if row["sequence"] else ""
    if row["trigger_at"] is None:
        return f"{market} never gave the trigger: {what}{since}."
    return f"{market} gave the trigger at {format_time(row['trigger_at'])}: {what}{since}."


def _ready(opening: Opening) -> str:
    row, settings = opening.row, opening.settings
    if row["ready_at"] is None:
        on_a_quote = f"no wider than {words.price(row['widest_open'])}"
        width = "of legal width, since its book could trade" if row["crossed"] else on_a_quote
        return (
            f"That takes a trigger, counting only trades of {wording.counted(settings.ready_lot, 'share')} "
            f"or more, and then a valid NBBO {width}. The series never had both."
        )
    ready = f"The series was ready at {format_time(row['ready_at'])}"
    if row["opened_at"] is None:
        return f"{ready}, and did not open."
    wait = row["opened_at"] - row["ready_at"]
    if wait < 0:
        return f"{ready}, {words.elapsed(-wait)} after it had opened."
    grace = words.elapsed(settings.open_grace)
    return f"{ready} and opened {words.elapsed(wait)} later. It is allowed {grace} (open_grace)."
