"""`firstprint inspect`: what files are, and which checks they allow."""

import shutil
import tempfile
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from firstprint.cli.options import ConfigOption, SetOption, WarehouseOption, day_option, settings_from
from firstprint.cli.output import messages, printable, results
from firstprint.market.clock import DAY, format_time

if TYPE_CHECKING:
    from firstprint.archive.inspection.contents import FileContents, PartContents
    from firstprint.archive.inspection.report import Report
    from firstprint.archive.inspection.support import Support

_MOST_PLACES = 6
_NOTHING_TO_JUDGE = {
    "openings": "No openings: no listing, status, order or print names a series on ARCO or AMXO.",
    "crosses": "No floor crosses: no file gives crosses.",
    "peg_fills": "No pegged fills: no file gives peg_fills.",
}


def inspect(
    path: Annotated[
        str | None,
        typer.Argument(metavar="PATH", help="A file, a day's folder, or an archive's folder or URL."),
    ] = None,
    day: Annotated[date | None, day_option("--date", "The day, instead of an archive's latest five.")] = None,
    assignments: SetOption = None,
    warehouse: WarehouseOption = None,
    config: ConfigOption = None,
) -> None:
    """Say what each file is and which checks a day will support, without running it.

    Example: firstprint inspect archive/2016-08-15
    """
    from firstprint.archive.inspection.report import inspect_target
    from firstprint.archive.inspection.targets import targets

    settings = settings_from(config, assignments, warehouse=warehouse)
    with tempfile.TemporaryDirectory(prefix="firstprint-") as scratch:
        for number, target in enumerate(targets(path, day, settings, Path(scratch))):
            with messages.status("Reading") as status:
                report = inspect_target(
                    target, settings, lambda name: status.update(Text(f"Reading {printable(name)}"))
                )
            shutil.rmtree(Path(scratch, str(target.day)), ignore_errors=True)
            _say(("\n" if number else "") + target.title, style="bold")
            _show(report, f"{target.day}/")
            if target.earlier_days:
                _say(f"\nEarlier days not shown: {target.earlier_days:,}. Choose one with --date.")


def _show(report: "Report", folder: str) -> None:
    for contents in report.files:
        _show_file(contents, folder)
    if any(found.filtered for contents in report.files for found in contents.parts):
        _say(
            "\nFiltered rows are readable, and are of other venues, of other kinds, or repeats.", style="dim"
        )
    if not report.files:
        _say("There are no files.")
    _say(f"\nChecks that these files support{f' for {report.day}' if report.day else ''}", style="bold")
    if checks := [support for supports in report.support.values() for support in supports]:
        results.print(Padding(_support_table(checks), (0, 0, 0, 2), expand=False))
    for rule, why in _NOTHING_TO_JUDGE.items():
        if not report.support[rule]:
            _say(f"  {why}")
    if report.gaps:
        _say("\nGaps, which make an opening unverifiable", style="bold")
    for gap in report.gaps:
        _say(f"  {gap.name}: {gap.series:,} series, as in {', '.join(gap.examples)}")
        _say(f"    {gap.meaning}")
    if report.problems:
        _say("\nProblems", style="bold red")
    for problem in report.problems:
        _say(f"  {problem}")


def _show_file(contents: "FileContents", folder: str) -> None:
    kinds = ", ".join(dict.fromkeys(found.part.format for found in contents.parts))
    _say(f"\n{contents.file.name.removeprefix(folder)}{f' ({kinds})' if kinds else ''}", style="cyan")
    if contents.unrecognised:
        _say(f"  Not recognised: {contents.unrecognised}.", style="yellow")
    elif contents.error:
        _say(f"  Cannot be read: {contents.error}", style="red")
    elif contents.supporting:
        _say(f"  {contents.supporting}")
    else:
        for found in contents.parts:
            _show_part(found)


def _show_part(found: "PartContents") -> None:
    from firstprint.archive.unknown import describe_unknown

    part = found.part
    counts = {"usable": found.usable, "filtered": found.filtered, "rejected": found.rejected}
    split = ", ".join(f"{count:,} {kind}" for kind, count in counts.items() if count or kind == "usable")
    facts = [f"{found.read:,} row{'' if found.read == 1 else 's'}"]
    facts[0] += f" ({split})" if found.usable < found.read else ""
    if places := sorted(found.places):
        more = f" and {len(places) - _MOST_PLACES} more" if len(places) > _MOST_PLACES else ""
        facts.append(" ".join(places[:_MOST_PLACES]) + more)
    facts += ["samples only"] * part.sampled + ["some members' orders only"] * part.partial_book
    facts += ["no conditions, so legs of complex orders cannot be told"] * part.no_conditions
    _say(f"  {part.feed}: {'; '.join(facts)}")
    if found.span:
        first, last = found.span
        until = format_time(last, with_date=first // DAY != last // DAY)
        _say(f"    {format_time(first, with_date=True)} to {until}")
    for example in found.examples:
        _say(f"    rejected, {example}", style="yellow")
    for line in describe_unknown(found.unknown):
        _say(f"    unknown code, {line}", style="yellow")


def _support_table(checks: list["Support"]) -> Table:
    table = Table("Check", "Supported", "Held back by", box=None, pad_edge=False)
    for support in checks:
        if support.possible == support.total:
            extent = Text(f"yes, all {support.total:,}", "green")
        elif support.possible:
            extent = Text(f"{support.possible:,} of {support.total:,}", "yellow")
        else:
            extent = Text("no", "red")
        table.add_row(support.check, extent, ", ".join(support.obstacles))
    return table


def _say(text: str, style: str = "") -> None:
    results.print(Text(printable(text), style), soft_wrap=True)
