"""Reads the rule cases, whose notation cases/README.md describes, into feed rows."""

import re
import tomllib
from collections import defaultdict
from datetime import date
from pathlib import Path

from firstprint.market.clock import SECOND, parse_duration
from firstprint.market.feeds import CAPACITIES
from firstprint.rulebook.loader import load_rulebook
from firstprint.settings.judging import JudgingSettings
from tests.checks.frames import stamp

ORDINARY = {
    "date": date(2016, 8, 15),
    "venue": "ARCO",
    "settings": "",
    "class": "standard XNYS",
    "T": "09:30:05",
    "status": "T open",
    "stock": "09:30:00 quote 50.00 50.10, 09:30:01 trade 50.05 100",
    "nbbo": "1.00 1.20",
    "book": "",
    "auction": "",
    "tape": None,
    "notice": "",
    "unreadable": "",
    "sampled": False,
    "alone": False,
    "real_clocks": False,
    "listed": "",
    "multiplier": "",
    "clauses": "",
    "bare_tape": False,
    "sequence": 0,
}
# Most cases are about one exact instant, and stop at the auction.
ONE_INSTANT = {
    "clock_offset": "0",
    "nbbo_lead": "0",
    "book_lag": "0",
    "checks_off": "UNBACKED_PRINT LEFTOVER_STRANDED LEFTOVER_CANCELLED LEFTOVER_TRADED_THROUGH",
}
NOT_OUTCOMES = {*ORDINARY, "name", "paragraph", "otherwise"}
_TIME = re.compile(r"(T|\d\d:\d\d:\d\d(?:\.\d+)?)((?:[+-]\w+)*)")
_TIFS = ("day", "gtc", "opg", "ioc", "fok")


class Case:
    def __init__(self, number, stated):
        self.given = ORDINARY | stated
        self.name = f"{stated['name']}, {stated['paragraph']}"
        self.day, self.venue, self.root = self.given["date"], self.given["venue"], f"C{number}"
        self.symbol = f"{self.root}301220C00050000"
        chosen = dict(pair.split("=") for pair in self.given["settings"].split())
        self.settings = JudgingSettings(**({} if self.given["real_clocks"] else ONE_INSTANT) | chosen)
        usual = {"gaps": "", "openings": self.given["sequence"] + 1}
        self.outcome = usual | {key: value for key, value in stated.items() if key not in NOT_OUTCOMES}

    @property
    def batch(self):
        """Cases with the same label can be judged as one day."""
        apart = (
            self.name
            if any(self.given[key] for key in ("alone", "sampled", "bare_tape"))
            else self.given["clauses"]
        )
        return f"{self.day} {self.given['settings']} {'real' * self.given['real_clocks']} {apart}".strip()

    def rulebook(self, folder):
        """`clauses` confirms each Pillar clause that it names, and corrects those with a value."""
        lines = [
            f"{name} = {{ confirmed = true{f', value = {value}' * bool(value)} }}"
            for name, _, value in (clause.partition("=") for clause in self.given["clauses"].split())
        ]
        tables = ('[pillar.ARCO."2022-07-11"]', '[pillar.AMXO."2023-10-23"]')
        (folder / "ours.toml").write_text("\n".join(line for table in tables for line in (table, *lines)))
        return load_rulebook(folder / "ours.toml")

    def time(self, text):
        base, offsets = _TIME.fullmatch(text).groups()
        start = self.time(self.given["T"]) if base == "T" else stamp(self.day, base)
        moves = re.findall(r"([+-])(\w+)", offsets)
        return start + sum(parse_duration(size) * (1 if sign == "+" else -1) for sign, size in moves)

    def items(self, field, first, step=0):
        """Each item's time and words. A dash is an empty value."""
        for position, item in enumerate(filter(str.strip, self.given[field].split(","))):
            words = [None if word == "-" else word for word in item.split()]
            timed = _TIME.fullmatch(words[0] or "")
            yield (self.time(words.pop(0)) if timed else self.time(first) + position * step), words

    def rows(self):
        here = {"venue": self.venue, "symbol": self.symbol}
        orders = list(self._orders())
        listed = {"listed_at": self.time(self.given["listed"])} if self.given["listed"] else {}
        rows = defaultdict(list, listings=[here | listed], orders=[here | row for row in orders])
        rows["status"] = [here | {"ts": ts, "status": word} for ts, (word,) in self.items("status", "T")]
        rows["opra_trades"] = [here | row for row in self._prints(orders)]
        for ts, (bid, ask) in self.items("nbbo", "09:29:00", SECOND):
            rows["opra_quotes"].append({"ts": ts, "symbol": self.symbol, "bid": bid, "ask": ask})
        for ts, (kind, first, second, *market) in self.items("stock", "T"):
            values = {"bid": first, "ask": second} if kind == "quote" else {"price": first, "size": second}
            where = {"ts": ts, "symbol": f"U{self.root}", "market": [*market, "XNYS"][0]}
            rows[f"underlying_{kind}s"].append(where | values)
        for _, words in self.items("class", "T"):
            terms = dict(zip(("increments", "primary_market", "legal_width"), words, strict=False))
            rows["classes"].append({"root": self.root, "underlying": f"U{self.root}", **terms})
        rows["notices"] = list(self._notices())
        rows["rejected_rows"] = [here | {"feed": feed} for feed in self.given["unreadable"].split()]
        if self.given["sampled"]:
            rows["input_files"] = [{"feed": "opra_quotes", "name": "opra_quotes.csv", "sampled": True}]
        if self.given["bare_tape"]:
            rows["input_files"] = [{"feed": "opra_trades", "name": "opra_trades.csv", "no_conditions": True}]
        for ts, (multiplier,) in self.items("multiplier", "06:00:00"):
            where = {"ts": ts, "venue": self.venue, "root": self.root}
            rows["width_multipliers"].append(where | {"multiplier": multiplier})
        return rows

    def _orders(self):
        sides = {"X": "buy"}
        for position, (ts, words) in enumerate(self.items("book", "09:00:00", SECOND)):
            if words[0] in ("buy", "sell"):
                words.insert(0, f"unnamed{position}")
            if words[1] in ("buy", "sell"):
                event, (order_id, sides[words[0]], *terms) = "new", words
            else:
                event, order_id, *terms = words
            row = {"ts": ts, "event": event, "order_id": order_id, "participant": order_id}
            yield row | {"side": sides[order_id]} | _terms(event, terms)
        for ts, (order_id, quantity, price) in self.items("auction", "T"):
            row = {"ts": ts, "event": "auction_fill", "order_id": order_id, "side": sides[order_id]}
            yield row | {"quantity": quantity, "price": price}

    def _prints(self, orders):
        if self.given["tape"] is None:
            bought = (row for row in orders if row["event"].endswith("fill") and row["side"] == "buy")
            return [{"ts": row["ts"], "size": row["quantity"], "price": row["price"]} for row in bought]
        return [
            {"ts": ts, **dict(zip(("size", "price", "condition"), words, strict=False))}
            for ts, words in self.items("tape", "T")
        ]

    def _notices(self):
        for start, (end, *words) in self.items("notice", "T"):
            other_venue = "AMXO" if self.venue == "ARCO" else "ARCO"
            yield {
                "venue": other_venue if "other-venue" in words else self.venue,
                "root": None if "everywhere" in words else "OTHER" if "other-class" in words else self.root,
                "start": start,
                "end": self.time(end),
                "codes": " ".join(word for word in words if word.isupper()) or None,
            }


def _terms(event, words):
    if event == "cancel":
        return {"side": None} if words == ["both"] else dict(zip(["reason"], words, strict=False))
    quantity, price, *marks = words
    terms = {"quantity": quantity, "price": price, "type": "limit" if event == "new" else None}
    if price == "market":
        terms |= {"price": None, "type": "market"}
    for mark in marks:
        if mark.startswith("shows") or mark in CAPACITIES:
            terms["capacity" if mark in CAPACITIES else "display_quantity"] = mark.removeprefix("shows")
            continue
        terms["tif" if mark in _TIFS else "type" if mark in ("quote", "limit") else "contingency"] = mark
    return terms


def load_cases():
    stated = []
    for path in sorted((Path(__file__).parent / "cases").glob("*.toml")):
        file = tomllib.loads(path.read_text(encoding="utf-8"))
        for case in (file.get("defaults", {}) | case for case in file["case"]):
            stated.append(case)
            for settings, expected in case.get("otherwise", {}).items():
                given = {key: value for key, value in case.items() if key in NOT_OUTCOMES}
                name = f"{case['name']} (with {settings})"
                stated.append(given | {"name": name, "settings": settings, "expected": expected})
    return [Case(number, case) for number, case in enumerate(stated)]


def day_of(cases):
    """The rows of these cases and, unless they are to be alone, of a series trading on each venue."""
    if not cases[0].given["alone"]:
        trading = {
            "name": "",
            "paragraph": "",
            "date": cases[0].day,
            "book": "A buy 1 1.00, T+9s fill A 1 1.00",
        }
        cases = [*cases, *(Case(venue, trading | {"venue": venue}) for venue in ("ARCO", "AMXO"))]
    rows = defaultdict(list)
    for case in cases:
        for feed, more in case.rows().items():
            rows[feed] += more
    return rows
