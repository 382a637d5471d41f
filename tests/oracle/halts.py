"""When a halt was lifted."""

from math import inf

from firstprint.market.clock import SECOND


def held_and_lifted(series, span, grace):
    """When the halt before an opening began, and when it was lifted. Either may be None."""
    t = inf if span.opened_at is None else span.opened_at
    held = resumed = None
    for row in series.status:
        if row["status"] == "halt" and span.closed_from <= row["ts"] < t and (held is None or resumed):
            held, resumed = row["ts"], None
        elif row["status"] == "resume" and held is not None and row["ts"] <= t and not resumed:
            resumed = row["ts"]
    if resumed or span.closed_from == -inf:
        return held, resumed
    held = span.closed_from if held is None else held
    signs = (_nbbo_back(series, held, grace), _class_back(series, span))
    return held, min((sign for sign in signs if held <= sign <= t and sign < inf), default=None)


def _nbbo_back(series, held, grace):
    withdrawals = [start for start, end, (_, ask) in series.nbbos if not ask and end > held]
    for start, _, (_, ask) in series.nbbos:
        if (
            ask
            and withdrawals
            and start > withdrawals[0]
            and not any(0 < w - start <= grace for w in withdrawals)
        ):
            return start
    return inf


def _class_back(series, span):
    times = sorted(
        inf if other.opened_at is None else other.opened_at
        for peer in series.peers
        for other in peer.spans[1:]
        if abs(other.closed_from - span.closed_from) <= SECOND
    )
    return next(time for count, time in enumerate(times, 1) if 2 * count >= len(times))
