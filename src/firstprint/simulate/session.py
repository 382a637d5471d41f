"""One simulated trading day: its date, its rule texts, its dice and its order ids."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, time
from enum import Enum, auto
from itertools import count
from random import Random

from firstprint.market.clock import at

FIRST_DAY = date(2013, 1, 1)
PILLAR_FROM = {"ARCO": date(2022, 7, 11), "AMXO": date(2023, 10, 23)}
_AMENDED_FROM = date(2016, 7, 11)


class Era(Enum):
    """Which text of the opening rule an engine follows."""

    EARLIER = auto()
    AMENDED = auto()
    PILLAR = auto()


@dataclass(frozen=True)
class Session:
    day: date
    seed: int
    fault_rate: float
    quotes_per_series: int
    other_trading: bool = False  # whether the day has floor crosses and pegged fills
    messy: bool = False  # whether markets flicker hard and messages take time
    in_force: bool = False  # whether a venue moves to Pillar on its date, or stays with the 2016 text
    _serials: Iterator[int] = field(default_factory=lambda: count(1), repr=False)

    def era(self, venue: str) -> Era:
        if self.in_force and self.day >= PILLAR_FROM[venue]:
            return Era.PILLAR
        return Era.AMENDED if self.day >= _AMENDED_FROM else Era.EARLIER

    @property
    def has_pillar(self) -> bool:
        return any(self.era(venue) is Era.PILLAR for venue in PILLAR_FROM)

    def at(self, hour: int, minute: int = 0, second: int = 0) -> int:
        return at(self.day, time(hour, minute, second))

    def dice(self, purpose: str) -> Random:
        """A generator for one purpose, so that a change to one part leaves the others as they were."""
        return Random(f"{self.seed} {self.day} {purpose}")

    def next_id(self) -> str:
        return f"{next(self._serials):07d}"
