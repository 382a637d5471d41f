"""Settings that can change a verdict."""

from typing import Annotated, Literal, Self, get_args

from pydantic import BeforeValidator, Field, PlainSerializer

from firstprint.market.clock import SECOND, format_duration, parse_duration
from firstprint.settings.fields import Duration, Names, Section, written


def _parse_offset(value: object) -> int | str:
    text = str(value).strip()
    if text == "auto":
        return text
    sign = -1 if text.startswith("-") else 1
    size = parse_duration(text[1:] if text[:1] in "+-" else text)
    if size > 3_600 * SECOND:
        raise ValueError(f"{text} is over an hour, which is a wrong time zone and no clock's offset")
    return sign * size


def _format_offset(offset: int | str) -> str:
    return offset if isinstance(offset, str) else "-" * (offset < 0) + format_duration(abs(offset))


_Offset = Annotated[int | Literal["auto"], BeforeValidator(_parse_offset), PlainSerializer(_format_offset)]


class Readings(Section):
    """The points on which the rule's text can be read in more than one way."""

    tie_scope: Literal["nearest", "all"] = "nearest"
    """Whether Limit Orders break a tie only between the two prices nearest the midpoint, or among all."""
    size_measure: Literal["total", "largest", "none"] = "total"
    """Which size breaks a tie between Limit Orders: the total at a price, the largest order, or none."""
    price_grid: Literal["quoting", "penny"] = "quoting"
    """Whether an auction prices on the class's quoting increments or on any whole cent."""
    width_basis: Literal["nbbo", "venue"] = "nbbo"
    """Whether the legal width applies to the NBBO or to the venue's own market-maker quotes."""

    def switched(self, setting: str) -> Self:
        """These readings, with one setting moved to its first other value."""
        values = get_args(Readings.model_fields[setting].annotation)
        return self.model_copy(update={setting: next(v for v in values if v != getattr(self, setting))})


class JudgingSettings(Readings):
    nbbo_lag: Duration = written("50ms")
    """How far the engine's view of the NBBO may trail OPRA's stamps."""
    nbbo_lead: Duration | None = None
    """How long after T, on OPRA's clock, an NBBO may be stamped and still be the one that the engine used.
    Unset, it is 1ms, or clock_skew on a day with too few openings to measure the offset."""
    clock_offset: _Offset = "auto"
    """How far OPRA's stamps run ahead of the venue's, such as 2ms or -500us. auto measures it each day."""
    book_lag: Duration = written("2ms")
    """How long before T the engine may have frozen its book. With 0, book_timing explains nothing."""
    leftover_grace: Duration = written("1s")
    """How long the venue has to work the orders that the auction left."""
    checks_off: Names = ()
    """Exception codes that are not raised. Every run, page and report names them."""
    rule_text: Annotated[Literal["2016", "in_force"], BeforeValidator(str)] | None = None
    """Which text judges openings from the Pillar dates on. Unset, it is 2016, and those runs warn of it."""
    clock_skew: Duration = written("10ms")
    """How far two feeds' clocks may disagree."""
    print_lag: Duration = written("2s")
    """How long after an opening its prints may reach OPRA."""
    open_grace: Duration = written("30s")
    """How long after it is ready a series may open without being late."""
    ready_lot: int = Field(100, ge=0, le=10**9)
    """The fewest shares that a trade in the underlying needs to start the clock for lateness."""
    pbbo_lag: Duration = written("500us")
    """How far the engine's view of the PBBO may trail the quotes' stamps."""
    excuse_superseded: bool = False
    """Whether a market code, or any cross or peg code, is explained when the text applied was superseded."""
