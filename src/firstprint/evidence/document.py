"""The evidence document. Every string is plain text, ready to read: a renderer only lays it out."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, Literal

from firstprint.evidence.picture import Picture
from firstprint.market.tables import Table

Row = dict[str, Any]
Tone = Literal["", "bad", "warn", "good", "info"]


@dataclass(frozen=True)
class Subject:
    """One thing that a run judged, named as `exceptions` names it."""

    rule: str
    venue: str
    symbol: str
    sequence: int | None = None
    subject_id: str | None = None


@dataclass(frozen=True)
class Finding:
    """An exception, with what a reviewer needs beside it."""

    exception_id: str
    case_id: str
    code: str
    severity: str
    citation: str
    message: str
    facts: tuple["Fact", ...]  # its impact, participants, explanation and so on


@dataclass(frozen=True)
class Fact:
    label: str
    value: str
    note: str = ""
    tone: Tone = ""


@dataclass(frozen=True)
class Step:
    title: str
    paragraph: str
    text: str
    decided: bool = False


@dataclass(frozen=True)
class Line:
    cells: tuple[str, ...]
    tone: Tone = ""


@dataclass(frozen=True)
class Listing:
    """A table. `note` says how to read it, and what it leaves out."""

    title: str
    columns: tuple[str, ...]
    lines: tuple[Line, ...]
    numeric: tuple[str, ...] = ()  # the columns to align right
    note: str = ""


@dataclass(frozen=True)
class Event:
    ts: int
    source: str  # its lane in the picture, such as NBBO or Fills
    text: str
    tone: Tone = ""


@dataclass(frozen=True)
class Timeline:
    events: tuple[Event, ...] = ()  # in time order
    zero: int | None = None  # the instant that was judged, from which the others are measured
    zero_name: str = ""
    note: str = ""


@dataclass(frozen=True)
class Moment:
    """The book after one order event."""

    ts: int | None  # None before the first event shown
    text: str
    outcome: str  # the auction that the book would give
    mark: str = ""
    tone: Tone = ""


@dataclass(frozen=True)
class Resting:
    """An order, from the `first` moment of a replay to the `last` at which it rests with these terms."""

    side: str
    line: Line
    first: int
    last: int
    eligible: bool


@dataclass(frozen=True)
class Replay:
    moments: tuple[Moment, ...]
    at_t: int  # which of them is the book at T
    near: int  # the first of them that is near enough to T for a short list
    orders: tuple[Resting, ...]  # by side, price and time
    zero: int
    note: str
    depth_note: str


@dataclass(frozen=True)
class Term:
    """A rulebook parameter, as the run had it."""

    name: str
    value: str
    citation: str
    confirmed: bool


@dataclass(frozen=True)
class Source:
    name: str
    feeds: str
    sha256: str


@dataclass(frozen=True, eq=False)
class InputRows:
    """Stored rows of one feed, the most telling first, since a renderer may show only so many."""

    table: Table
    rows: Sequence[Row]
    note: str = ""  # what is left out even of these


@dataclass(frozen=True)
class Evidence:
    # These come from the run, in the same way for every rule.
    subject: Subject
    day: date
    run_id: str
    superseded: bool
    verdict: str
    rule_version: str
    findings: tuple[Finding, ...]  # the gravest first
    gaps: tuple[Fact, ...]
    caveat: str  # what must be said of the text applied, wherever the verdict appears

    # A rule's builder fills these.
    title: str = ""  # which of the symbol's things this is, such as "Re-opening 1"
    headline: str = ""  # one sentence; where the verdict comes from an exception, its message replaces this
    facts: tuple[Fact, ...] = ()
    pictures: tuple[Picture, ...] = ()
    steps: tuple[Step, ...] = ()
    listings: tuple[Listing, ...] = ()
    replay: Replay | None = None
    timeline: Timeline = Timeline()
    checks: Listing | None = None  # what was checked, and what was not
    parameters: tuple[Term, ...] = ()
    settings: tuple[Fact, ...] = ()
    inputs: tuple[InputRows, ...] = ()
    sources: tuple[Source, ...] = ()  # if left empty, the files that `inputs` came from
