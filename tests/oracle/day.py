"""A brute-force reading of the opening rule, written apart from the product. Plain rows in and out."""

from collections import Counter, defaultdict
from datetime import date, time
from math import inf

from firstprint.market.clock import MILLISECOND, at
from tests.oracle.opening import Opening
from tests.oracle.timeline import in_force, spans

AMENDED = date(2016, 7, 11)
PILLAR = {"ARCO": date(2022, 7, 11), "AMXO": date(2023, 10, 23)}


def judge(rows, day, settings, habits=()):
    """Results by (venue, symbol, sequence), and counts by (venue, setting, what is counted).

    The offset must be set, or else is 0. `habits` has each (venue, habit) that holds.
    """
    archive = Archive(rows)
    results, readings = {}, Counter()
    everything = [Series(archive, venue, symbol, day, settings) for venue, symbol in archive.listed]
    going_on = {series.venue for series in everything if series.goes_on()}
    for series in everything:
        venue, symbol = series.venue, series.symbol
        series.habits = {habit for where, habit in habits if where == venue}
        series.log_goes_on = venue in going_on
        series.peers = [one for one in everything if (one.venue, one.symbol[:-15]) == (venue, symbol[:-15])]
        for sequence in range(len(series.spans)):
            opening = Opening(series, sequence)
            result = results[venue, symbol, sequence] = opening.result()
            actual, current = result["actual_price"], result["expected_price"]
            if habit := opening.crossed_wide:
                readings[venue, "crossed_wide", "differing"] += 1
                readings[venue, "crossed_wide", "match_current" if habit == "waits" else "match_other"] += 1
            for setting, auction in opening.other_auctions.items():
                if opening.fills and (other := auction.price_given(actual)) != current:
                    readings[venue, setting, "differing"] += 1
                    readings[venue, setting, "match_current"] += actual == current
                    readings[venue, setting, "match_other"] += actual == other
    return results, +readings


class Archive:
    def __init__(self, rows):
        self.rows = defaultdict(list, rows)
        self.classes = {row["root"]: row for row in self.rows["classes"]}
        self.sampled = any(row["sampled"] for row in self.rows["input_files"])
        self.timed, self.venues = defaultdict(list), defaultdict(set)
        for feed in (
            "orders",
            "status",
            "opra_trades",
            "opra_quotes",
            "underlying_quotes",
            "underlying_trades",
        ):
            for row in sorted(self.rows[feed], key=lambda row: row["ts"]):
                self.timed[feed, row.get("venue", row.get("market")), row["symbol"]].append(row)
                self.venues[feed].add(row.get("venue"))
        self.listed_at = defaultdict(list)
        for row in self.rows["listings"]:
            self.listed_at[row["venue"], row["symbol"]] += [row["listed_at"]] if row["listed_at"] else []
        feeds = ("listings", "orders", "status", "opra_trades", "rejected_rows")
        named = (row for feed in feeds for row in self.rows[feed] if row["venue"])
        self.listed = sorted({(row["venue"], row["symbol"]) for row in named})

    def stock(self, reference):
        """The primary market's quotes and trades."""
        market, ticker = reference.get("primary_market"), reference.get("underlying")
        if market in (None, "index"):
            return [], []
        quotes = (
            self.timed["underlying_quotes", market, ticker] or self.timed["underlying_quotes", None, ticker]
        )
        return quotes, self.timed["underlying_trades", market, ticker]


class Series:
    def __init__(self, archive, venue, symbol, day, settings):
        root = symbol[:-15]
        self.venue, self.settings, self.bell = venue, settings, at(day, time(9, 30))
        self.symbol, self.is_index = symbol, archive.classes.get(root, {}).get("primary_market") == "index"
        offset = 0 if settings.clock_offset == "auto" else settings.clock_offset
        usual_lead = settings.clock_skew if settings.clock_offset == "auto" else MILLISECOND
        self.lead = usual_lead if settings.nbbo_lead is None else settings.nbbo_lead
        self.listed_at = min(archive.listed_at[venue, symbol], default=-inf)
        self.amended, self.superseded = day >= AMENDED, day >= PILLAR[venue]
        self.reference = archive.classes.get(root, {})
        self.stock = archive.stock(self.reference)
        self.notices = [
            row
            for row in archive.rows["notices"]
            if self.amended and row["venue"] == venue and row["root"] in (None, root)
        ]
        self.events = archive.timed["orders", venue, symbol]
        self.quotes, self.tape = (
            [row | {"ts": row["ts"] - offset} for row in archive.timed[key]]
            for key in (("opra_quotes", None, symbol), ("opra_trades", venue, symbol))
        )
        self.nbbos = in_force(self.quotes)
        self.prints = [
            row for row in archive.timed["opra_trades", venue, symbol] if row["condition"] != "cancel"
        ]
        status = archive.timed["status", venue, symbol]
        self.status = status
        simple = [row for row in self.prints if row["condition"] != "complex"]

        fills = [row for row in self.events if row["event"] == "auction_fill"]
        trades = self.prints or [row for row in self.events if row["event"] == "fill"]
        self.first_trade = trades[0]["ts"] if trades else None
        announced = bool(fills) or any(row["status"] == "open" for row in status)
        marked = bool(self.prints) and self.prints[0]["condition"] == "opening"
        missing = {
            "no_class": not self.reference,
            "no_quotes": not self.nbbos,
            "no_orders": venue not in archive.venues["orders"] or (simple and not self.events),
            "no_status": not (announced or marked) and (trades or venue not in archive.venues["status"]),
            "sampled_quotes": archive.sampled,
            "rejected_rows": any(
                row["symbol"] == symbol and row["venue"] in (None, venue)
                for row in archive.rows["rejected_rows"]
            ),
            "no_tape": venue not in archive.venues["opra_trades"],
        }
        self.gaps = {gap for gap, applies in missing.items() if applies}

        if "no_status" in self.gaps:
            status = [row for row in status if row["status"] == "halt"]
        elif "no_orders" in self.gaps:
            fills = [
                {
                    "ts": row["ts"],
                    "order_id": None,
                    "side": "buy",
                    "price": row["price"],
                    "quantity": row["size"],
                }
                for row in self.prints
                if row["condition"] in ("opening", "reopening")
            ]
        elif not announced and marked:
            status = [*status, {"ts": self.first_trade, "status": "open"}]
        self.spans = spans(status, fills)

    def goes_on(self):
        t = self.spans[0].opened_at
        later = {"fill": 0, "cancel": 1}
        return t is not None and any(row["ts"] >= t + later.get(row["event"], inf) for row in self.events)

    def seen_between(self, start, end):
        """Every NBBO in force at `start`, or stamped from then to `end`."""
        standing = [nbbo for begin, until, nbbo in self.nbbos if begin <= start < until]
        return standing + [(q["bid"] or 0, q["ask"] or 0) for q in self.quotes if start <= q["ts"] <= end]
