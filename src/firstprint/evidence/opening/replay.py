"""The order events around T, one at a time: the book after each, and the auction that it would give."""

from itertools import pairwise

import polars as pl

from firstprint.auction.book import is_in_force, order_states
from firstprint.checks.opening.books import with_book_facts
from firstprint.checks.opening.cuts import events_by_cut
from firstprint.checks.opening.expectation import Auctions
from firstprint.evidence import words
from firstprint.evidence.document import Line, Listing, Moment, Replay, Resting, Row, Tone
from firstprint.evidence.groups import Groups
from firstprint.evidence.opening.nbbos import FITS
from firstprint.evidence.opening.record import Opening, VenueDay
from firstprint.evidence.resting import by_price_and_time, order_line
from firstprint.market import wording
from firstprint.market.clock import DAY, NEVER, format_time

_EACH_WAY, _LISTED_AFTER, _DEPTH = 10, 4, 12
_ts, _event, _opened_at = pl.col("ts"), pl.col("event"), pl.col("opened_at")
_cut, _place, _fit = pl.col("cut"), pl.col("place"), pl.col("fit_cut")
_SHOWN = ("order_id", "type", "price", "quantity", "display_quantity", "participant", "capacity", "tif")


class Replays:
    """A batch's. Cuts are counted as in `fit_cut`, and an event's `place` is the first cut that holds it."""

    def __init__(self, openings: pl.DataFrame, events: pl.DataFrame, venue: VenueDay) -> None:
        """`openings` have the NBBO to use. Events are all there from `start` to `end`, or if `whole`."""
        log = _placed(openings.drop_nulls("opened_at"), events)
        cuts = _cuts(log)
        books = venue.text.with_eligibility(_books(cuts, log.select(*events.columns, "place")))
        eligible = books.filter("eligible").with_columns(opening="moment")
        tried = with_book_facts(openings[cuts["opening"]].with_columns(opening=cuts["moment"]), eligible)
        priced = Auctions(eligible, venue.text).expect(tried, venue.settings)
        self._moments = Groups(cuts.hstack(priced.select("expected_price", "expected_volume")), "opening")
        stays = (
            by_price_and_time(books, "moment")
            .with_columns(depth=pl.int_range(pl.len()).over("moment", "side"))
            .group_by("opening", "place", "side")
            .agg(
                pl.first(*_SHOWN, "contingent", "eligible", "ranked_at", "rank_row"),
                pl.min("depth"),
                first=pl.min("step"),
                last=pl.max("step"),
            )
        )
        self._orders = Groups(by_price_and_time(stays.filter(pl.col("depth") < _DEPTH)), "opening")
        self._deep = set(stays.filter(pl.col("depth") >= _DEPTH)["opening"])

    def of(self, opening: Opening) -> Replay | None:
        number, zero = opening.row["opening"], opening.row["opened_at"]
        if not (cuts := self._moments.of(number)):
            return None
        moments = (
            _moment(cuts[0], None, "Before the events below"),
            *(
                _moment(cut, cut["ts"], _described(cut, cut["cut"] - last["cut"]))
                for last, cut in pairwise(cuts)
            ),
        )
        orders = tuple(
            Resting(order["side"], order_line(order, zero), order["first"], order["last"], order["eligible"])
            for order in self._orders.of(number)
        )
        return Replay(
            moments,
            at_t=sum(cut["cut"] < 0 for cut in cuts),
            near=sum(cut["ts"] < cut["start"] for cut in cuts[1:]),
            orders=orders,
            zero=zero,
            note=_note(opening),
            depth_note=f"Each side shows at least its first {_DEPTH} orders." * (number in self._deep),
        )


def _placed(openings: pl.DataFrame, events: pl.DataFrame) -> pl.DataFrame:
    """Each opening's events in order, as a `series` of its own. At T, what the opening caused comes last."""
    held = events_by_cut(events, openings).select("event_number", opening="origin", caused=False)
    facts = ("opening", "series", "opened_at", "previous_opened_at", "start", "end", "whole", "fit_cut")
    return (
        events.filter(_event != "bust")
        .join(openings.select(facts), on="series")
        .filter(_ts <= pl.col("end"))
        .join(held, on=["opening", "event_number"], how="left")
        .sort("opening", "ts", pl.col("caused").is_null(), "event_number")
        .with_columns(
            series="opening", place=(pl.int_range(1, pl.len() + 1) - (_ts < _opened_at).sum()).over("opening")
        )
    )


def _cuts(log: pl.DataFrame) -> pl.DataFrame:
    """Each opening's moments in order: the book before its first step, and after each step."""
    # A trade has a row for each order, and half of it would show a book that never was.
    as_before = (pl.col(name) == pl.col(name).shift() for name in ("opening", "ts", "event"))
    same_trade = pl.all_horizontal(
        _event.is_in(["fill", "auction_fill"]), _place.ne_missing(_fit + 1), *as_before
    )
    first_row = ("opening", "ts", "event", "order_id", "side", "type", "price", "quantity", "reason")
    steps = (
        log.filter(pl.col("whole") | (_ts >= pl.col("start")))
        .group_by((~same_trade.fill_null(False)).cum_sum().alias("trade"), maintain_order=True)
        .agg(
            pl.first(*first_row, "place", "start", "previous_opened_at", "fit_cut"),
            cut=_place.last(),
            orders=pl.len(),
            highest=pl.max("price"),
            lowest=pl.min("price"),
            bought=(pl.col("quantity") * (pl.col("side") == "buy")).sum(),
            sold=(pl.col("quantity") * (pl.col("side") == "sell")).sum(),
        )
    )
    from_t = (pl.int_range(pl.len()) - (_cut <= 0).sum()).over("opening")
    steps = steps.filter(
        from_t.is_between(-_EACH_WAY, _EACH_WAY, closed="left") | (_cut == _fit) | (_place == _fit + 1)
    )
    starts = steps.unique("opening", keep="first", maintain_order=True).with_columns(cut=_place - 1)
    return (
        pl.concat([starts, steps])
        .sort("opening", "cut")
        .with_columns(step=pl.int_range(pl.len()).over("opening"))
        .with_row_index("moment")
    )


def _books(cuts: pl.DataFrame, log: pl.DataFrame) -> pl.DataFrame:
    """The orders resting at each cut."""
    ended_by = pl.when(pl.col("until") != NEVER).then(_place.shift(-1)).otherwise(NEVER)
    moments = cuts.lazy().select("moment", "opening", "step", "cut", "previous_opened_at")
    return (
        order_states(log)
        .lazy()
        .with_columns(ended_by=ended_by, opening="series")
        .join(moments.group_by("opening").agg(earliest=_cut.min()), on="opening")
        .filter("resting", pl.col("ended_by") > pl.col("earliest"))
        .join(moments, on="opening")
        .filter(_place <= _cut, _cut < pl.col("ended_by"))
        .with_columns(in_force=is_in_force(pl.col("previous_opened_at")))
        .collect()
    )


def _moment(cut: Row, ts: int | None, text: str) -> Moment:
    marks = {"the book at T": cut["cut"] == 0, FITS: cut["cut"] == cut["fit_cut"]}
    tone: Tone = "good" if marks[FITS] else "info" if any(marks.values()) else ""
    return Moment(ts, text, words.auction(cut), "; ".join(mark for mark in marks if marks[mark]), tone)


def _described(step: Row, events: int) -> str:
    order, skipped = (
        f"{'Quote' if step['type'] == 'quote' else 'Order'} {step['order_id']}",
        events - step["orders"],
    )
    terms = f"{step['side']} {wording.count(step['quantity'])}"
    if step["type"] == "market" or step["price"] is not None:
        terms += f" at {'market' if step['type'] == 'market' else words.price(step['price'])}"
    match step["event"]:
        case "new":
            text = f"{order} entered: {terms}"
        case "replace":
            text = f"{order} replaced: {terms}"
        case "cancel":
            reason = f" ({step['reason'].replace('_', ' ')})" if step["reason"] else ""
            text = words.sentences(order, step["side"] and f"to {step['side']}", f"cancelled{reason}")
        case event:
            sizes = " and ".join(f"{step[side]:,} {side}" for side in ("bought", "sold") if step[side])
            kind = "Auction" if event == "auction_fill" else "Continuous trade"
            text = f"{kind}: {sizes} at {words.prices(step['lowest'], step['highest'])}"
    return f"{text}, after {wording.counted(skipped, 'event')} not shown" if skipped > 0 else text


def _note(opening: Opening) -> str:
    row = opening.row
    prefix = "nbbo" if row["fit_cut"] is None else "fit_nbbo"
    nbbo = (
        "no NBBO"
        if row[f"{prefix}_at"] is None
        else f"the NBBO of {words.quoted(row[f'{prefix}_bid'], row[f'{prefix}_ask'])}"
    )
    priced = f"The auction that the book would give after each event, on {nbbo}."
    return words.sentences(
        "The auction was not recomputed: see the gaps." if row["expected_volume"] is None else priced,
        "Orders may be missing." * opening.book_is_doubtful,
        "Only the events near T are stepped through." * (not opening.has_every_event),
    )


def replay_listing(replay: Replay, *, only_near: bool = True) -> Listing:
    """The moments as a table. A short list that would hold only the book at T has no lines."""
    moments = replay.moments
    if only_near:
        marked = max(step for step, moment in enumerate(moments) if moment.mark)
        moments = moments[replay.near : marked + 1 + _LISTED_AFTER]
    lines = tuple(Line((*_when(replay, m), m.text, m.outcome, m.mark), m.tone) for m in moments)
    columns = ("Time", "From T", "Order event", "Auction then", "")
    idle = only_near and len(lines) == 1
    return Listing("The book, event by event", columns, () if idle else lines, ("From T",), replay.note)


def _when(replay: Replay, moment: Moment) -> tuple[str, str]:
    if moment.ts is None:
        return "", ""
    other_day = moment.ts // DAY != replay.zero // DAY
    return format_time(moment.ts, with_date=other_day), words.offset(moment.ts - replay.zero)
