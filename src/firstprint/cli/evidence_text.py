"""Evidence in a terminal."""

from collections.abc import Iterable
from dataclasses import replace

from rich import box
from rich.console import RenderableType
from rich.table import Column, Table
from rich.text import Text

from firstprint.cli.output import printable, results
from firstprint.evidence.book import Book, side_listings
from firstprint.evidence.document import Evidence, Fact, Listing
from firstprint.evidence.opening.replay import replay_listing
from firstprint.evidence.timeline import timeline_listing
from firstprint.market.clock import format_time
from firstprint.market.venues import VENUE_NAMES

_INDENT = 2
_FOLDED = 24  # a longer word may be broken to fit
_STYLES = {
    **dict.fromkeys(("bad", "deviates", "high"), "red"),
    **dict.fromkeys(("warn", "unverifiable", "medium"), "yellow"),
    **dict.fromkeys(("good", "conforms"), "green"),
    **dict.fromkeys(("info", "explained", "low"), "cyan"),
}


def show_evidence(evidence: Evidence) -> None:
    subject = evidence.subject
    venue = f"{VENUE_NAMES[subject.venue]} ({subject.venue})" if subject.venue else "an unreadable venue"
    where = f"{evidence.title} on {venue}, {evidence.day}"
    results.rule(style="dim")
    results.print(Text.assemble(_text(subject.symbol, "bold"), "  ", _text(where)))
    verdict = _text(evidence.verdict, f"bold {_STYLES.get(evidence.verdict, '')}")
    results.print(Text.assemble(verdict, ": ", _text(evidence.headline, "bold")))
    if evidence.caveat:
        results.print(_text(evidence.caveat, "yellow"))
    if evidence.superseded:
        results.print(_text(f"This is run {evidence.run_id}, which a later run has superseded.", "yellow"))
    if evidence.facts:
        _section("", _facts(evidence.facts))
    for finding in evidence.findings:
        title = _text(
            f"{finding.code} ({finding.severity}), {finding.citation}", f"bold {_STYLES[finding.severity]}"
        )
        said = len(evidence.findings) == 1 and finding.message == evidence.headline
        message = _text("" if said else finding.message)
        _section(title, message, _facts([*finding.facts, Fact("Case", finding.case_id)]))
    if evidence.gaps:
        _section("Gaps", _facts(evidence.gaps))
    if evidence.steps:
        _section("Steps", _steps(evidence))
    replayed = [_without_first_column(replay_listing(evidence.replay))] if evidence.replay else []
    for listing in (*evidence.listings, *replayed, timeline_listing(evidence.timeline), evidence.checks):
        if listing and listing.lines:
            _section(listing.title, _table(listing), _text(listing.note, "dim"))
    _provenance(evidence)
    results.print()


def show_book(book: Book, most: int) -> None:
    where = f"{VENUE_NAMES[book.venue]} ({book.venue}), before {format_time(book.instant, with_date=True)}"
    results.rule(style="dim")
    results.print(Text.assemble(_text(book.symbol, "bold"), "  ", _text(where)))
    results.print(_text(f"{book.state} {book.summary}"))
    for doubt in book.doubts:
        results.print(_text(doubt, "yellow"))
    for listing in side_listings(book, most):
        _section(listing.title, _table(listing), _text(listing.note, "dim"))
    results.print()


def _without_first_column(listing: Listing) -> Listing:
    """A terminal has no room for both the time and the time from T."""
    lines = tuple(replace(line, cells=line.cells[1:]) for line in listing.lines)
    return replace(listing, columns=listing.columns[1:], lines=lines)


def _text(text: str, style: str = "") -> Text:
    # Archive text stays on its own line, so that it cannot pass for a row of ours.
    return Text(printable(text).replace("\n", " ").replace("\t", " "), style.strip())


def _section(title: str | Text, *parts: RenderableType) -> None:
    results.print()
    if title:
        results.print(title if isinstance(title, Text) else _text(title, "bold"))
    for part in filter(None, parts):
        width = getattr(part, "width", None) or results.width - _INDENT
        for line in results.render_lines(part, results.options.update_width(width), pad=False):
            indented = Text.assemble(" " * _INDENT, *((piece.text, piece.style or "") for piece in line))
            indented.rstrip()
            results.print(indented, soft_wrap=True)


def _grid(*columns: Column) -> Table:
    return Table.grid(*columns, Column(overflow="fold"), padding=(0, 2))


def _facts(facts: Iterable[Fact]) -> Table:
    grid = _grid(Column(style="dim", no_wrap=True))
    for fact in facts:
        note = _text(f"  ({fact.note})" if fact.note else "", "dim")
        grid.add_row(_text(fact.label), Text.assemble(_text(fact.value, _STYLES.get(fact.tone, "")), note))
    return grid


def _steps(evidence: Evidence) -> Table:
    grid = _grid(Column(no_wrap=True, justify="right"))
    for number, step in enumerate(evidence.steps, start=1):
        decided = _text(" (decides)", "bold green") if step.decided else ""
        title = Text.assemble(_text(step.title, "bold"), _text(f", {step.paragraph}", "dim"))
        grid.add_row(_text(f"{number}."), Text.assemble(title, "\n", _text(step.text), decided))
    return grid


def _table(listing: Listing) -> Table:
    """Text folds to fit. Figures never do, nor is anything cut: a narrow terminal wraps the lines instead."""
    rows = [listing.columns, *(line.cells for line in listing.lines)]
    widths = [max(_text(cell).cell_len for cell in column) for column in zip(*rows, strict=True)]
    room = results.width - _INDENT
    gap = 2 if sum(widths) + 2 * (len(widths) - 1) <= room or max(widths) > _FOLDED else 1
    room -= gap * (len(widths) - 1)
    least = {
        index: min(max((len(word) for row in rows for word in row[index].split()), default=0), _FOLDED)
        for index, name in enumerate(listing.columns)
        if name not in listing.numeric
    }
    while sum(widths) > room and (foldable := [index for index in least if widths[index] > least[index]]):
        widths[max(foldable, key=widths.__getitem__)] -= 1
    table = Table(
        box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, gap - 1, 0, 0), header_style="dim"
    )
    for name, width in zip(listing.columns, widths, strict=True):
        table.add_column(
            name, justify="right" if name in listing.numeric else "left", overflow="fold", max_width=width
        )
    table.width = sum(widths) + gap * (len(widths) - 1)
    for line in listing.lines:
        table.add_row(*map(_text, line.cells), style=_STYLES.get(line.tone))
    return table


def _provenance(evidence: Evidence) -> None:
    parameters = [
        Fact(term.name + ("" if term.confirmed else " *"), term.value, term.citation)
        for term in evidence.parameters
    ]
    settings = ", ".join(f"{setting.label}={setting.value}" for setting in evidence.settings)
    unconfirmed = "* Unconfirmed: not taken from the rule's own text." * any(
        not t.confirmed for t in evidence.parameters
    )
    if evidence.rule_version:
        terms = _facts([*parameters, Fact("settings", settings)])
        _section(evidence.rule_version, terms, _text(unconfirmed, "dim"))
    _section(f"Source files of run {evidence.run_id}, with SHA-256")
    for source in evidence.sources:
        results.print(
            Text.assemble("  ", _text(source.sha256, "dim"), "  ", _text(source.name)), soft_wrap=True
        )
