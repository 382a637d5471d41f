"""Choosing where the day's faults go. A series gets at most one, so that none can mask another."""

from collections.abc import Iterator, Mapping
from itertools import cycle, islice
from random import Random
from typing import NamedTuple

from firstprint.market.feeds import OPRA_QUOTES
from firstprint.market.venues import OPTION_VENUES
from firstprint.simulate.faults import FLAWS, INCIDENTS, REOPENING_FLAWS, REOPENINGS, SLIPS, Fault, Timing
from firstprint.simulate.session import Session
from firstprint.simulate.stock import Stock
from firstprint.simulate.universe import ROOMY_VALUE, OptionClass, Series

_INCIDENT_SHARE = 0.5
_LISTED_LATE_EVERY, _FIRST_LISTED_LATE = 7, 6


class Placement(NamedTuple):
    fault: Fault
    venue: str
    sequence: int

    def strikes(self, venue: str) -> bool:
        # Both venues rely on the same quotes.
        return venue == self.venue or self.fault.lost_feed == OPRA_QUOTES.name


def listed_late(option_class: OptionClass, stock: Stock) -> tuple[Series, ...]:
    """The series that the venues list only during the day. They get no fault."""
    lists = option_class.index % _LISTED_LATE_EVERY == _FIRST_LISTED_LATE and not stock.halt
    return option_class.chain[1:][-2:] if lists else ()


def place_faults(
    session: Session, classes: list[OptionClass], stocks: Mapping[int, Stock]
) -> dict[str, Placement]:
    """Faults by symbol. Every kind is planted once before any is repeated."""
    budget = round(session.fault_rate * sum(len(s.venues) for c in classes for s in c.chain))
    place = _place_flaws if session.messy else _place_exact_faults
    return place(session, classes, stocks, budget)


def _place_flaws(
    session: Session, classes: list[OptionClass], stocks: Mapping[int, Stock], budget: int
) -> dict[str, Placement]:
    dice = session.dice("faults")
    free = [(series, stocks[c.index]) for c in classes for series in _targets(c, stocks[c.index], least=0)]
    placed, flaws = {}, cycle(FLAWS)
    for series, stock in dice.sample(free, min(budget, len(free))):
        venue, sequence = dice.choice(series.venues), int(stock.halt is not None)
        if sequence and dice.random() < 0.5:
            flaw = dice.choice(REOPENING_FLAWS)
        else:
            flaw = next(flaw for flaw in flaws if flaw.suits(session, venue, sequence))
        placed[series.symbol] = Placement(flaw, venue, sequence)
    return placed


def _place_exact_faults(
    session: Session, classes: list[OptionClass], stocks: Mapping[int, Stock], budget: int
) -> dict[str, Placement]:
    dice = session.dice("faults")
    slips, incidents = (
        [fault for fault in faults if any(fault.suits(session, venue, 0) for venue in OPTION_VENUES)]
        for faults in ((*SLIPS, *REOPENINGS), INCIDENTS)
    )
    for_incidents = min(round(budget * _INCIDENT_SHARE), budget - len(slips))
    placed: dict[str, Placement] = {}

    # A class with an incident gets nothing else, which a notice might excuse by accident.
    unhalted = [option_class for option_class in classes if not stocks[option_class.index].halt]
    dice.shuffle(unhalted)
    struck = set()
    for fault, option_class in zip(cycle(incidents), unhalted[: len(classes) // 2]):
        venue, size = dice.choice(option_class.chain[0].venues), dice.randint(8, 14)
        if len(placed) < for_incidents and fault.suits(session, venue, 0):
            struck.add(option_class.index)
            targets = (s for s in _targets(option_class, stocks[option_class.index]) if venue in s.venues)
            for series in islice(targets, min(size, for_incidents - len(placed))):
                placed[series.symbol] = Placement(fault, venue, 0)

    calm = (c for c in classes if c.index not in struck and not c.on_an_index)
    free = [(series, stocks[c.index]) for c in calm for series in _targets(c, stocks[c.index])]
    dice.shuffle(free)
    dice.shuffle(slips)
    for fault in islice(cycle(slips), budget - len(placed)):
        placed |= _place_slip(session, fault, free, dice)
    return placed


def _targets(option_class: OptionClass, stock: Stock, least: int = ROOMY_VALUE) -> Iterator[Series]:
    # The most active series is spared, so that even a tiny day has a proper auction on each venue.
    late = listed_late(option_class, stock)
    return (series for series in option_class.chain[1:] if series.value >= least and series not in late)


def _place_slip(
    session: Session, fault: Fault, free: list[tuple[Series, Stock]], dice: Random
) -> dict[str, Placement]:
    for position, (series, stock) in enumerate(free):
        halt = stock.halt
        sequence = int(halt is not None)
        if fault in REOPENINGS:
            fits = halt is not None and (halt.everywhere or halt.announced)
        else:
            fits = halt is None or fault.timing is Timing.ON_TIME
        venues = [venue for venue in series.venues if fits and fault.suits(session, venue, sequence)]
        if venues:
            del free[position]
            return {series.symbol: Placement(fault, dice.choice(venues), sequence)}
    return {}
