"""What the engine may have seen: the offset between the clocks, each NBBO in the window, and which fits."""

from collections.abc import Iterator

from firstprint.checks.opening.market_codes import MARKET_CODES, MISSED_AUCTION
from firstprint.evidence import words
from firstprint.evidence.document import Fact, Line, Listing, Row, Step, Tone
from firstprint.evidence.opening.record import Opening
from firstprint.market import wording
from firstprint.market.clock import format_time

FITS = "gives the engine's result"
_ROWS_SHOWN = 200
_MARKET_CODES = {code.name for code in MARKET_CODES}


def clock_fact(opening: Opening) -> Iterator[Fact]:
    if (measured := opening.venue.measured) is None:
        return
    value = words.ahead(opening.venue.clock.offset)
    how = {
        "measured": f"measured on {wording.counted(measured['openings'], 'opening')}",
        "set": "set by clock_offset",
        "too_few": "too few openings to measure one",
    }[measured["source"]]
    edge = measured["at_edge"]
    yield Fact(
        "OPRA's clock", value, how + ", at the edge of clock_skew" * bool(edge), "warn" if edge else ""
    )


def nbbo_listing(opening: Opening) -> Iterator[Listing]:
    row, nbbos = opening.row, opening.nbbos
    if not nbbos or (opening.venue.measured is None and len(nbbos) == 1):
        return
    marks = [_marks(opening, place) for place in range(len(nbbos))]
    by_weight = sorted(
        range(len(nbbos)), key=lambda p: (not marks[p], abs(nbbos[p]["nbbo_at"] - row["opened_at"]))
    )
    lines = tuple(_line(opening, nbbos[place], marks[place]) for place in sorted(by_weight[:_ROWS_SHOWN]))
    lag, lead = words.elapsed(opening.settings.nbbo_lag), opening.venue.clock.lead
    until = f"to {words.elapsed(lead)} after it" if lead else "up to T"
    note = words.sentences(
        f"Each NBBO in force from {lag} before T {until}, and the auction that it gives with the book at T.",
        _offset_in_words(opening),
        words.left_out(len(lines), len(nbbos), "NBBOs, those nearest T. The input rows have all"),
    )
    columns = ("OPRA's stamp", "From T", "NBBO", "Auction", "")
    yield Listing("NBBOs that the engine may have used", columns, lines, ("From T",), note)


def _marks(opening: Opening, place: int) -> list[str]:
    row, nbbos = opening.row, opening.nbbos
    nbbo = nbbos[place]
    stamp, quote = nbbo["nbbo_at"] + opening.venue.clock.offset, (nbbo["nbbo_bid"], nbbo["nbbo_ask"])
    replaced = place + 1 < len(nbbos) and nbbos[place + 1]["nbbo_at"] == nbbo["nbbo_at"]
    marks = {
        "the NBBO at T": stamp == row["nbbo_at"] and not replaced,
        FITS + " with another cut of the book" * bool(row["fit_cut"]): (stamp, *quote)
        == (row["fit_nbbo_at"], row["fit_nbbo_bid"], row["fit_nbbo_ask"]),
    }
    return [mark for mark, holds in marks.items() if holds]


def _line(opening: Opening, nbbo: Row, marks: list[str]) -> Line:
    auction = words.auction(nbbo)
    if auction == "none" and not (nbbo["priceable"] and nbbo["within_legal"]):
        auction += ": too wide" if nbbo["priceable"] else ": not valid"
    cells = (
        format_time(nbbo["nbbo_at"] + opening.venue.clock.offset),
        words.offset(nbbo["nbbo_at"] - opening.row["opened_at"]),
        words.quoted(nbbo["nbbo_bid"], nbbo["nbbo_ask"]),
        auction,
        "; ".join(marks),
    )
    tone: Tone = "good" if FITS in cells[-1] else "info" if marks else ""
    return Line(cells, tone)


def _offset_in_words(opening: Opening) -> str:
    offset, measured = opening.venue.clock.offset, opening.venue.measured
    if not offset or measured is None:
        return ""
    ran = f"{words.elapsed(abs(offset))} {'ahead of' if offset > 0 else 'behind'} the venue's"
    shown = f"Times from T allow for OPRA's clock running {ran}."
    if measured["source"] != "measured":
        return shown
    return (
        f"{shown} Of {wording.counted(measured['openings'], 'opening')} in "
        f"{wording.counted(measured['classes'], 'class')}, {measured['fit_at_offset']:,} fit their NBBO with "
        f"that offset, and {measured['fit_at_zero']:,} with none."
    )


def timing_step(opening: Opening) -> Iterator[Step]:
    """Whether another NBBO or another cut of the book accounts for what the engine did."""
    row, title = opening.row, "What the engine may have seen"
    skipped = MISSED_AUCTION.name in opening.raised
    wide = any(nbbo["priceable"] and not nbbo["within_legal"] for nbbo in opening.nbbos)
    if row["fit_cut"] is not None:
        result = "no auction"
        if row["actual_price"] is not None:
            result = f"{words.contracts(row['actual_volume'])} at {words.price(row['actual_price'])}"
        text = words.sentences(
            f"{_fit_nbbo(opening)} {_fit_book(row['fit_cut'])} {FITS}: {result}.",
            "A wide NBBO counts, since this venue opened crossed books on one more often than it waited."
            * (wide and skipped and opening.venue.opens_crossed_wide),
        )
        yield Step(title, "timing", text)
    elif opening.venue.measured and any(
        opening.raised[code] is None for code in _MARKET_CODES & {*opening.raised}
    ):
        lag = opening.settings.book_lag
        books = (
            f"with the book at any instant from {words.elapsed(lag)} before T"
            if lag
            else "with the book at T"
        )
        text = words.sentences(
            f"No NBBO in the window accounts for its result, {books}.",
            "A wide NBBO is no excuse for a skipped auction, since one comes before nearly every opening."
            * (wide and skipped and not opening.venue.opens_crossed_wide),
        )
        yield Step(title, "timing", text)


def _fit_nbbo(opening: Opening) -> str:
    row = opening.row
    if row["fit_nbbo_at"] is None:
        return "Before any NBBO had come, on the venue's own quotes,"
    quote = words.quoted(row["fit_nbbo_bid"], row["fit_nbbo_ask"])
    stamped = words.from_t(opening.on_venue_clock(row["fit_nbbo_at"]) - row["opened_at"])
    return f"On the NBBO of {quote}, stamped {stamped},"


def _fit_book(cut: int) -> str:
    if not cut:
        return "the book at T"
    events = "order event" if abs(cut) == 1 else f"{abs(cut):,} order events"
    return (
        f"the book without the last {events} before T"
        if cut < 0
        else f"the book with the first {events} stamped at T"
    )
