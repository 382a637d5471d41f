"""Buy, sell and tradable size by price: as a table, and as supply and demand curves."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from itertools import accumulate, pairwise

from firstprint.evidence import words
from firstprint.evidence.document import Line, Listing, Row, Tone
from firstprint.evidence.opening.record import Opening
from firstprint.evidence.picture import Area, Colour, Picture, Point, Trace, round_axis
from firstprint.market import wording
from firstprint.market.prices import CENT

_ROWS_SHOWN = 25
_ROWS_DRAWN = 300
_TICKS_BEYOND = 2
_MARKS = {"expected": "expected_price", "actual": "actual_price", "NBB": "nbbo_bid", "NBO": "nbbo_ask"}


def _snap_down(price: int, row: Row) -> int:
    """To the increments of an opening's row."""
    return price - price % _tick(price, row)


def _snap_up(price: int, row: Row) -> int:
    return price + -price % _tick(price, row)


def _tick(price: int, row: Row) -> int:
    return int(row["tick_low" if price < row["tick_break"] else "tick_high"])


def rungs(opening: Opening) -> list[Row]:
    """Runs of equal rows, `price` to `last`. Sizes change only at order prices, so no grid is walked."""
    row = opening.row
    marked = [row[name] for name in _MARKS.values() if row[name]]
    buys, sells = _Side(opening, "buy"), _Side(opening, "sell")
    anchors = [*marked, row["midpoint"], *opening.actual_prices]
    if not row["nbbo_ask"] or not row["crossed"] or row["expected_price"] is None:
        anchors += [*buys.limits[-1:], *sells.limits[:1]]  # the NBBO frames nothing, or misses the crossing
    if not (anchors := [anchor for anchor in anchors if anchor]):
        return []
    low, final = min(anchors), max(anchors)
    for _ in range(_TICKS_BEYOND):
        low, final = _snap_down(low - 1, row), _snap_up(final + 1, row)
    first = max(low, 1)
    changes = [first, *sells.limits, *(price + 1 for price in (*buys.limits, *marked))]
    starts = sorted(p for p in {*marked, *(_snap_up(price, row) for price in changes)} if first <= p <= final)
    levels = []
    for price, following in pairwise([*starts, final + 1]):
        buy = buys.at_market + buys.sums[-1] - buys.sums[bisect_left(buys.limits, price)]
        sell = sells.at_market + sells.sums[bisect_right(sells.limits, price)]
        last = max(price, _snap_down(following - 1, row))
        levels.append({"price": price, "last": last, "buy": buy, "sell": sell, "tradable": min(buy, sell)})
    return levels


class _Side:
    """One side's limits, rising, and the running sums of their sizes."""

    def __init__(self, opening: Opening, side: str) -> None:
        setting = (order for order in opening.eligible if not order["offset_only"])
        orders = [(order["price"], order["quantity"]) for order in setting if order["side"] == side]
        limited = sorted(order for order in orders if order[0] is not None)
        self.at_market = sum(size for price, size in orders if price is None)
        self.limits = [price for price, _ in limited]
        self.sums = [0, *accumulate(size for _, size in limited)]


def _nearest(levels: list[Row], row: Row, count: int) -> list[Row]:
    """The rows nearest to a marked price."""
    prices = [level["price"] for level in levels]
    marks = [bisect_left(prices, row[name]) for name in _MARKS.values() if row[name]] or [len(levels) // 2]
    places = sorted(range(len(levels)), key=lambda place: min(abs(place - mark) for mark in marks))
    return [levels[place] for place in sorted(places[:count])]


def ladder_listing(opening: Opening, levels: list[Row]) -> Listing:
    row, shown = opening.row, _nearest(levels, opening.row, _ROWS_SHOWN)
    note = words.sentences(
        "Contracts that would buy or sell at each price, market orders included.",
        "Imbalance Offset orders set no price, and are left out."
        * any(o["offset_only"] for o in opening.eligible),
        "Orders may be missing: see the gaps." if opening.book_is_doubtful else "",
        "A range stands for equal rows." if any(level["price"] != level["last"] for level in shown) else "",
        "The class's increments are unknown, so prices go by the cent." if not row["increments"] else "",
        words.left_out(len(shown), len(levels), "rows, those around the marked prices"),
    )
    lines = tuple(_line(level, row) for level in reversed(shown))
    columns = ("Price", "Buy", "Sell", "Tradable")
    return Listing("Ladder", (*columns, ""), lines, columns, note)


def _line(level: Row, row: Row) -> Line:
    marks = [mark for mark, name in _MARKS.items() if row[name] == level["price"]]
    wrong = "actual" in marks and row["expected_volume"] is not None
    tone: Tone = "good" if "expected" in marks else "bad" if wrong else ""
    sizes = (wording.count(level[name]) for name in ("buy", "sell", "tradable"))
    return Line((words.prices(level["price"], level["last"]), *sizes, ", ".join(marks)), tone)


def curves(opening: Opening, levels: list[Row]) -> Picture:
    row, every = opening.row, len(levels) // _ROWS_DRAWN + 1
    marked = [row[name] for name in _MARKS.values()]
    drawn = [level for place, level in enumerate(levels) if place % every == 0 or level["price"] in marked]
    sizes = [level[side] for level in drawn for side in ("buy", "sell")]
    prices = filter(None, (drawn[0]["price"], drawn[-1]["last"], row["midpoint"]))
    x = round_axis("Price", prices, words.price, CENT)
    y = round_axis("Contracts", (0, row["actual_volume"] or 0, *sizes), wording.count)
    traces = [_curve("Demand", "buy", drawn), _curve("Supply", "sell", drawn)]
    if row["midpoint"] is not None:
        ends = (Point(row["midpoint"], y.low), Point(row["midpoint"], y.high))
        traces.append(Trace(f"Midpoint {words.price(row['midpoint'])}", "muted", "dashes", ends))
    outcomes = list(_outcomes(opening))
    areas = []
    if row["nbbo_ask"]:
        name = f"NBBO {words.quoted(row['nbbo_bid'], row['nbbo_ask'])}"
        least = (x.high - x.low) / 400  # a locked NBBO must still show
        low, high = sorted((max(row["nbbo_bid"], x.low), row["nbbo_ask"]))
        areas.append(Area(name, "band", (low - least, high + least), (y.low, y.high)))
    shown = "; ".join([area.name for area in areas] + [outcome.name for outcome in outcomes])
    description = f"Contracts that would buy and sell at each price. {shown}"
    title = "Supply and demand at T" + (", from an incomplete book" if opening.book_is_doubtful else "")
    return Picture(title, description, x, y, (*traces, *outcomes), tuple(areas))


def _curve(name: str, side: Colour, levels: list[Row]) -> Trace:
    """Each step falls halfway between two prices, so that the size at a price is never in doubt."""
    between = [(left["last"] + right["price"]) / 2 for left, right in pairwise(levels)]
    edges = [levels[0]["price"], *between, levels[-1]["last"]]
    points = (
        Point(
            edge, level[side], f"{level[side]:,} to {side} at {words.prices(level['price'], level['last'])}"
        )
        for index, level in enumerate(levels)
        for edge in edges[index : index + 2]
    )
    return Trace(name, side, "line", tuple(points))


def _outcomes(opening: Opening) -> Iterator[Trace]:
    row, paid = opening.row, opening.actual_prices
    if row["expected_price"] is not None:
        name = f"Expected {row['expected_volume']:,} at {words.price(row['expected_price'])}"
        yield Trace(name, "good", "rings", (Point(row["expected_price"], row["expected_volume"], name),))
    if row["actual_price"] is not None:
        name = f"Actual {row['actual_volume']:,} at {words.prices(paid[0], paid[-1])}"
        same = len(paid) == 1 and all(
            row[f"actual_{part}"] == row[f"expected_{part}"] for part in ("price", "volume")
        )
        colour: Colour = "text" if same or row["expected_volume"] is None else "bad"
        yield Trace(
            name,
            colour,
            "diamonds",
            tuple(Point(at, row["actual_volume"], name) for at in sorted({paid[0], paid[-1]})),
        )
