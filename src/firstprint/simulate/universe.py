"""Made-up option classes, and their chains priced with Black-Scholes."""

import math
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import count, islice
from random import Random
from statistics import NormalDist
from string import ascii_uppercase

from firstprint.market.feeds import INDEX
from firstprint.market.prices import CENT, DOLLAR
from firstprint.market.venues import OPTION_VENUES
from firstprint.simulate.grid import GRIDS, WIDTH_RELIEF, Grid
from firstprint.simulate.session import Session

_NORMAL = NormalDist()
_FRIDAY = 4
# One class in thirty is on an index, from the sixth on.
_INDEX_EVERY, _FIRST_INDEX = 30, 5
# A series worth this much leaves room for a wrong price below the right one.
ROOMY_VALUE = 60 * CENT


@dataclass(frozen=True)
class Series:
    symbol: str
    venues: tuple[str, ...]
    value: int  # theoretical, at the stock's opening price
    delta: float
    rank: int  # 0 is the class's most active series


@dataclass(frozen=True)
class OptionClass:
    index: int
    primary_market: str
    increments: str
    legal_width: int | None
    spot: int
    volatility: float
    chain: tuple[Series, ...]

    @property
    def root(self) -> str:
        return root_name(self.index)

    @property
    def on_an_index(self) -> bool:
        return self.primary_market == INDEX

    @property
    def grid(self) -> Grid:
        return GRIDS[self.increments]


def root_name(index: int) -> str:
    """SIMAA, SIMAB, ... SIMZZ, SIMAAA, ..."""
    width = 2
    while index >= 26**width:
        index -= 26**width
        width += 1
    return "SIM" + "".join(ascii_uppercase[index // 26**place % 26] for place in reversed(range(width)))


def list_classes(session: Session, listings: int, first_index: int = 0) -> list[OptionClass]:
    """Classes that hold exactly so many (venue, symbol) listings between them."""
    classes: list[OptionClass] = []
    while listings > 0:
        classes.append(_option_class(session, first_index + len(classes), listings))
        listings -= sum(len(series.venues) for series in classes[-1].chain)
    return classes


def _option_class(session: Session, index: int, room: int) -> OptionClass:
    # These dice ignore the date, so a class keeps its character from day to day.
    dice = Random(f"{session.seed} class {index}")
    primary_market = dice.choice(("XNYS", "XNYS", "XNAS", "XNAS", "ARCX"))
    if index % _INDEX_EVERY == _FIRST_INDEX:
        primary_market = INDEX
    increments = dice.choices(tuple(GRIDS), (5, 4, 1))[0]
    legal_width = WIDTH_RELIEF if dice.random() < 0.05 else None
    volatility = dice.uniform(0.18, 0.6)
    usual_spot = math.exp(dice.uniform(math.log(25), math.log(250)))
    spot = usual_spot * (1 + 0.08 * math.sin(session.day.toordinal() / 9 + index))
    venues = OPTION_VENUES if index == 0 or dice.random() < 0.85 else (dice.choice(OPTION_VENUES),)
    expiries = _expiries(session.day, dice.randint(2, 4))
    interval = 1.0 if usual_spot < 40 else 2.5 if usual_spot < 100 else 5.0
    reach = dice.randint(3, 7)

    chain: list[Series] = []
    for away in sorted(range(-reach, reach + 1), key=abs):
        strike = (round(spot / interval) + away) * interval
        for expiry in expiries:
            for right in "CP":
                if room > 0:
                    years = (expiry - session.day).days / 365
                    value, delta = _black_scholes(right, spot, strike, years, volatility)
                    symbol = f"{root_name(index)}{expiry:%y%m%d}{right}{round(strike * 1000):08d}"
                    chain.append(Series(symbol, venues[:room], round(value * DOLLAR), delta, len(chain)))
                    room -= len(venues)
    return OptionClass(
        index, primary_market, increments, legal_width, round(spot * DOLLAR), volatility, tuple(chain)
    )


def _expiries(day: date, how_many: int) -> list[date]:
    """The next monthly expiries: third Fridays."""
    days = (day + timedelta(days=ahead) for ahead in count(1))
    return list(islice((d for d in days if d.weekday() == _FRIDAY and 15 <= d.day <= 21), how_many))


def _black_scholes(
    right: str, spot: float, strike: float, years: float, volatility: float
) -> tuple[float, float]:
    """The value and the delta, with no interest or dividends."""
    spread = volatility * math.sqrt(years)
    d1 = math.log(spot / strike) / spread + spread / 2
    delta = _NORMAL.cdf(d1)
    call = spot * delta - strike * _NORMAL.cdf(d1 - spread)
    return (call, delta) if right == "C" else (call - spot + strike, delta - 1)
