"""The Pillar text against its brute force, on small crowded books whose engine is often wrong."""

from collections import defaultdict
from dataclasses import replace
from datetime import date
from math import floor
from random import Random

import pytest

from firstprint.checks.opening.texts.pillar import CLAUSES
from firstprint.market.feeds import INCREMENTS, SIDES
from firstprint.market.prices import CENT
from firstprint.rulebook.loader import load_rulebook
from firstprint.settings.judging import JudgingSettings
from tests.checks.opening import results
from tests.checks.opening.rule_cases import ONE_INSTANT
from tests.oracle import pillar
from tests.oracle.book import Order, tradable
from tests.oracle.price import grid

DAY, T = date(2024, 6, 14), "09:30:05"
SETTINGS = JudgingSettings(rule_text="in_force", **ONE_INSTANT)


class Opening:
    def __init__(self, dice, number):
        self.venue, self.root = dice.choice(["ARCO", "AMXO"]), f"R{number}"
        self.symbol, self.increments = f"{self.root}301220C00050000", dice.choice(INCREMENTS)
        step = dice.choice([1, 5, 5]) * CENT
        bid = dice.choice([0, 100, 285, 295]) * CENT
        self.nbbo, self.multiplier = (bid, bid + dice.randrange(1, 8) * step), dice.choice([1, 1, 2])
        self.book = [self._order(dice, turn, bid, step) for turn in range(dice.randrange(3, 9))]
        self.quote = pillar.collars(self.book, self.nbbo)
        self.auction = self.quote and pillar.pillar_auction(self.book, self.quote, self.increments, SETTINGS)
        prices = self.auction.prices if self.auction and dice.random() < 0.7 else ()
        self.price = dice.choice(prices or grid(self.increments, SETTINGS, *self.nbbo) or [step])
        self.volume = pillar.volume_at(self.book, self.price) * bool(tradable(self._setting(), self.price))
        self.shares = pillar.shares(self.book, self.price, self.volume, self.venue)
        venue = self.venue if dice.random() < 0.8 else {"ARCO": "AMXO", "AMXO": "ARCO"}[self.venue]
        self.fills = whole(pillar.shares(self.book, self.price, self.volume, venue))

    def _setting(self):
        return [order for order in self.book if not pillar.is_offset(order)]

    @staticmethod
    def _order(dice, turn, bid, step):
        side, kind = dice.choice(SIDES), dice.choice(["limit"] * 5 + ["quote", "market"])
        lean = (-3, 3) if (side == "buy") == (kind == "quote") else (2, 8)
        price = None if kind == "market" else max(bid + dice.randint(*lean) * step, CENT)
        offset = "imbalance_offset" if kind == "limit" and dice.random() < 0.1 else None
        shown = 2 if kind == "limit" and not offset and dice.random() < 0.25 else None
        capacity = dice.choice(["customer", "firm", "firm"])
        return Order(
            (str(turn), side),
            kind,
            price,
            dice.choice([3, 5, 10, 20]),
            "day",
            offset,
            0,
            turn,
            shown,
            capacity,
        )

    def add_to(self, rows):
        here = {"venue": self.venue, "symbol": self.symbol}
        terms = {"underlying": "U", "primary_market": "index", "increments": self.increments}
        rows["classes"].append({"root": self.root, **terms})
        rows["width_multipliers"].append(
            {"ts": "06:00:00", "venue": self.venue, "root": self.root, "multiplier": self.multiplier}
        )
        rows["status"].append(here | {"ts": T, "status": "open"})
        rows["opra_quotes"].append(
            {"ts": "09:30:00", "symbol": self.symbol, "bid": self.nbbo[0], "ask": self.nbbo[1]}
        )
        for order in self.book:
            row = here | {"order_id": order.key[0], "side": order.side}
            terms = {
                name: getattr(order, name)
                for name in ("type", "price", "quantity", "contingency", "capacity")
            }
            rows["orders"].append(
                row | terms | {"ts": "09:00:00", "event": "new", "display_quantity": order.shown}
            )
            if filled := self.fills.get(order.key):
                rows["orders"].append(
                    row | {"ts": T, "event": "auction_fill", "price": self.price, "quantity": filled}
                )
        rows["opra_trades"] += [here | {"ts": T, "price": self.price, "size": self.volume}] * bool(
            self.volume
        )

    def is_right(self):
        """Under every clause as it is recalled."""
        if not self.quote or not pillar.is_legal(self.quote, self.multiplier):
            return False
        if not self.volume:
            return not self.auction.prices
        shared = set()
        pillar.shares(self.book, self.price, self.volume, self.venue, shared)
        in_turn = all(
            abs(self.fills.get(key, 0) - share) <= (key in shared) for key, share in self.shares.items()
        )
        return self.price in self.auction.prices and in_turn

    def breaks_a_sourced_clause(self):
        """Whether no reading of the collars or of Imbalance Offset orders makes the auction the greatest."""
        if not self.volume:
            return bool(self.quote and pillar.is_legal(self.quote, self.multiplier) and self.auction.prices)
        used = {order.key for order in self.book if pillar.is_offset(order)} & set(self.fills)
        books = [self.book, [replace(order, contingency=None) for order in self.book]] + [self._setting()] * (
            not used
        )
        return not any(
            quote
            and self.price in pillar.busiest(book, quote, self.increments, SETTINGS)
            and self.volume == pillar.volume_at(book, self.price)
            for book in books
            for quote in (pillar.collars(book, self.nbbo, view) for view in ("best", "nbbo"))
        )


def whole(shares):
    """Round each side's shares down, and give what is over to the first orders that lost something."""
    fills = {key: floor(share) for key, share in shares.items()}
    for side in SIDES:
        keys = [key for key in shares if key[1] == side and shares[key] != fills[key]]
        for key in keys[: int(sum(shares[key] - fills[key] for key in keys))]:
            fills[key] += 1
    return {key: filled for key, filled in fills.items() if filled}


@pytest.fixture(scope="module")
def day():
    dice, rows = Random(20220711), defaultdict(list)
    openings = [Opening(dice, number) for number in range(1_500)]
    for opening in openings:
        opening.add_to(rows)
    return openings, rows


def test_with_every_clause_confirmed_the_verdicts_are_those_of_the_brute_force(day, tmp_path):
    openings, rows = day
    clauses = "".join(f"{name} = {{ confirmed = true }}\n" for name in CLAUSES)
    (tmp_path / "ours.toml").write_text(
        f'[pillar.ARCO."2022-07-11"]\n{clauses}[pillar.AMXO."2023-10-23"]\n{clauses}'
    )
    judged, readings, _ = results.judge(rows, DAY, SETTINGS, load_rulebook(tmp_path / "ours.toml"))

    for opening in openings:
        found = judged[opening.venue, opening.symbol, 0]
        assert found["verdict"] == ("conforms" if opening.is_right() else "deviates"), vars(opening)
        if opening.quote and pillar.is_legal(opening.quote, opening.multiplier):
            price = opening.auction.price_given(found["actual_price"])
            volume = pillar.volume_at(opening.book, price) if price else 0
            expected = tuple(found[name] for name in ("expected_price", "expected_volume", "decided_by"))
            assert expected == (price, volume, opening.auction.decided_by), vars(opening)
    assert 300 < sum(opening.is_right() for opening in openings) < 1_200
    assert not {clause for _, clause, _ in readings} & set(CLAUSES)


def test_with_none_confirmed_only_sourced_clauses_accuse(day):
    openings, rows = day
    judged, readings, _ = results.judge(rows, DAY, SETTINGS)

    for opening in openings:
        verdict = (
            "deviates"
            if opening.breaks_a_sourced_clause()
            else "conforms"
            if opening.is_right()
            else "explained"
        )
        assert judged[opening.venue, opening.symbol, 0]["verdict"] == verdict, vars(opening)
    assert sum(opening.breaks_a_sourced_clause() for opening in openings) > 50

    tied = [
        found
        for found in judged.values()
        if found["actual_price"] and (found["best_low"] or 0) < (found["best_high"] or 0)
    ]
    counts = [
        sum(readings[venue, "tie_break", name] for venue in ("ARCO", "AMXO"))
        for name in ("differing", "match_current")
    ]
    assert counts == [len(tied), sum(found["actual_price"] == found["expected_price"] for found in tied)]
