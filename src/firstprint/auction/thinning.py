"""The few rows of an order log that give the same books, at chosen times, as all of it.

An order's state after one of its rows rests on a handful of others: its `new` row, the last to state each
term, the one that ended it, and the two between which it last lost its place in time. A row whose state must
stay right is a *checkpoint*, and keeps those with it.
"""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from firstprint.auction.book import order_states
from firstprint.market.clock import NEVER

_Places = NDArray[np.int64]
_Mask = NDArray[np.bool_]

# What a replace may leave empty, and so carry over from an earlier row.
_TERMS = ("type", "price", "quantity", "tif", "contingency", "display_quantity")


def thin(events: pl.DataFrame) -> pl.DataFrame:
    """The rows to keep. With the events that follow in time added, they can be thinned again.

    `events` are as `order_states` takes them, with these columns besides:

    - `position`: the row's place in the files;
    - `span`: a number for the first of its series' spans that has not ended;
    - `in_span`: whether that span has begun, in which case the row is kept;
    - `pinned`: whether the row is kept wherever it lies, as a fill is;
    - `followed`: whether its order has a pinned row, at any time.
    """
    keep = (events["in_span"] | events["pinned"]).to_numpy().copy()
    states = order_states(events.with_row_index("source"))
    if states.is_empty():
        return events.filter(keep)
    source = states["source"].to_numpy()
    is_new, pinned = (states["event"] == "new").to_numpy(), states["pinned"].to_numpy()
    # A quote that is entered with no size has not ended: a replace can give it one.
    ended = ~states["resting"].fill_null(False).to_numpy() & ~is_new
    is_last = states["until"].to_numpy() == NEVER
    first_row = _latest(np.roll(is_last, 1))

    checkpoints = np.flatnonzero(
        pinned | _before_spans(states, ended, is_last, first_row) | _first_entries(states, is_new, first_row)
    )
    entry = _latest(is_new)[checkpoints]
    reranked = _latest(states["rank_row"].to_numpy() == source)[checkpoints]
    ending = _latest(ended & ~np.roll(ended, 1))[checkpoints]
    rows = np.concatenate([checkpoints, reranked, np.maximum(reranked - 1, entry), np.maximum(ending, entry)])

    sets_terms = is_new | (states["event"] == "replace").to_numpy()
    stating = {
        term: _latest(is_new | (sets_terms & events[term].is_not_null().to_numpy()[source]))
        for term in _TERMS
    }
    # A price means nothing without the type that it was given under.
    for needed in (
        rows,
        entry,
        stating["type"][stating["price"][rows]],
        *(s[rows] for s in stating.values()),
    ):
        keep[source[needed]] = True
    return events.filter(keep)


def _before_spans(states: pl.DataFrame, ended: _Mask, is_last: _Mask, first_row: _Places) -> _Mask:
    """Each order's last row before each span, unless the order is gone and has left no row to contradict."""
    span, in_span = states["span"].to_numpy(), states["in_span"].to_numpy()
    last_before = ~in_span & (is_last | np.roll(in_span, -1) | (span != np.roll(span, -1)))
    shown = (last_before | in_span) & ~ended
    has_shown = _latest(shown, none=-1) >= first_row
    needed: _Mask = last_before & (has_shown | states["followed"].to_numpy())
    return needed


def _first_entries(states: pl.DataFrame, is_new: _Mask, first_row: _Places) -> _Mask:
    """The first `new` row in the files of each followed order, which says whose it is."""
    position, entries = states["position"].to_numpy(), np.flatnonzero(is_new & states["followed"].to_numpy())
    first = np.full(states.height, NEVER)
    np.minimum.at(first, first_row[entries], position[entries])
    found: _Mask = position == first[first_row]
    return found


def _latest(condition: _Mask, none: int = 0) -> _Places:
    """For each row, the last one up to it for which the condition holds."""
    return np.maximum.accumulate(np.where(condition, np.arange(len(condition)), none))
