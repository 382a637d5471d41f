"""`firstprint export`: rows as a file, or an evidence pack."""

import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, TYPE_CHECKING, Annotated, Literal

import typer

from firstprint.cli import filters
from firstprint.cli.options import ConfigOption, WarehouseOption, settings_from
from firstprint.cli.output import messages, printable
from firstprint.errors import FirstprintError, UsageError

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

    from firstprint.review.filters import Filter
    from firstprint.warehouse.store import Warehouse

_PACKS = ("html", "zip")
_FORMATS = ("csv", "parquet", "xlsx", *_PACKS)


def export(
    context: typer.Context,
    subject: Annotated[
        str,
        typer.Argument(
            metavar="[WHAT]",
            help="exceptions, cases, reviews, incidents, openings, crosses or peg_fills. harm gives "
            "gains and losses by participant and capacity, and harm_by_order gives them for each order.",
        ),
    ] = "exceptions",
    out: Annotated[
        Path | None,
        typer.Option("--out", "-o", metavar="FILE", help="The file to write, instead of standard output."),
    ] = None,
    file_format: Annotated[
        Literal["csv", "parquet", "xlsx", "html", "zip"] | None,
        typer.Option(
            "--format",
            help="By default, the ending of --out. zip is an evidence pack of all that matches, "
            "conforming openings too. html is the pack of one --case as one file.",
        ),
    ] = None,
    case: filters.Case = None,
    day: filters.Day = None,
    last_day: filters.LastDay = None,
    venue: filters.Venue = None,
    code: filters.Code = None,
    root: filters.Root = None,
    symbol: filters.Symbol = None,
    severity: filters.Severity = None,
    participant: filters.Participant = None,
    state: filters.State = None,
    assignee: filters.Assignee = None,
    incident: filters.Incident = None,
    verdict: filters.Verdict = None,
    gap: filters.Gap = None,
    warehouse: WarehouseOption = None,
    config: ConfigOption = None,
) -> None:
    """Write findings as CSV, Parquet or xlsx, or their evidence as a pack. Filters may be repeated.

    Example: firstprint export exceptions --date 2016-08-15 --severity high --out findings.xlsx
    """
    from firstprint.cli.review_report import warn
    from firstprint.market.wording import counted
    from firstprint.review.coverage import export_notes, refuse_damage
    from firstprint.review.export import export as export_rows
    from firstprint.review.filters import Filter
    from firstprint.review.reading import reading
    from firstprint.warehouse.store import Warehouse

    wanted = Filter.parse(filters.as_query(context.params))
    chosen = file_format or (_format_of(out) if out else "csv")
    if chosen == "html" and not _is_one_case(wanted):
        raise UsageError(
            "An evidence pack in one HTML file is of one whole case.",
            "Give one --case and no other filter, or use --out pack.zip for any filter.",
        )
    store = Warehouse(settings_from(config, warehouse=warehouse).warehouse)
    refuse_damage(store, wanted)
    with reading(store) as connection, destination(out, chosen) as file:
        if chosen in _PACKS:
            written = _write_pack(store, connection, subject, wanted, chosen, file)
        else:
            written = f"{counted(export_rows(connection, subject, wanted, chosen, file), 'row')} of {subject}"
        for note in export_notes(connection, wanted):
            warn(note)
    if out:
        messages.print(printable(f"Wrote {written} to {out}."), soft_wrap=True)


def _is_one_case(wanted: "Filter") -> bool:
    return len(wanted.case_id) == 1 and wanted == type(wanted)(case_id=wanted.case_id)


def _write_pack(
    store: "Warehouse",
    connection: "DuckDBPyConnection",
    subject: str,
    wanted: "Filter",
    file_format: str,
    file: IO[bytes],
) -> str:
    """Returns what it wrote, in words."""
    from rich.progress import MofNCompleteColumn, Progress

    from firstprint.cli.review_report import warn
    from firstprint.market.wording import counted
    from firstprint.web.evidence_pack import SHOWN_IN_FULL, as_html, as_zip, read_pack, read_selection

    case = read_pack(store, connection, wanted.case_id[0]) if _is_one_case(wanted) else None
    pack = case or read_selection(store, connection, subject, wanted)
    if case and file_format == "html":
        file.write(as_html(case).encode())
        if pack.total > SHOWN_IN_FULL:
            warn(f"This has evidence for {SHOWN_IN_FULL} of {pack.total:,}. For all, use --out pack.zip.")
    else:
        columns = (*Progress.get_default_columns(), MofNCompleteColumn())
        with Progress(*columns, console=messages, transient=True, disable=not messages.is_terminal) as bar:
            task = bar.add_task("Evidence", total=pack.total)
            file.writelines(as_zip(pack, lambda: bar.advance(task)))
    if pack.chain_problems:
        warn("The review log does not verify, and the pack says so. Run firstprint verify.")
    if case:
        return f"the {'complete' if file_format == 'zip' else 'evidence'} pack of {wanted.case_id[0]}"
    return f"a pack of {counted(pack.total, 'evidence page')}"


def _format_of(out: Path) -> str:
    if (ending := out.suffix.lower().removeprefix(".")) not in _FORMATS:
        raise UsageError(f"The name {out} does not say the format.", f"Give --format: {', '.join(_FORMATS)}.")
    return ending


@contextmanager
def destination(out: Path | None, file_format: str) -> Iterator[IO[bytes]]:
    """The file appears only once it is whole, so a failure leaves an earlier export as it was."""
    if out is None and file_format != "csv" and sys.stdout.isatty():
        raise UsageError(f"A terminal cannot show {file_format}.", "Name a file with --out.")
    try:
        if out is None:
            with tempfile.TemporaryFile() as file:
                yield file
                _print(file)
        elif out.exists() and not out.is_file():  # a pipe or a device must not be replaced
            with out.open("wb") as stream:
                yield stream
        else:
            with tempfile.TemporaryDirectory(prefix=".firstprint-", dir=out.parent) as folder:
                with tempfile.NamedTemporaryFile(dir=folder, delete=False) as draft:
                    yield draft.file
                Path(draft.name).replace(out)
    except OSError as error:
        raise FirstprintError(
            f"Cannot write {out or 'the export'}: {error.strerror or error}.",
            "Check that the folder exists, that you may write to it, and that the disk has room.",
        ) from None


def _print(file: IO[bytes]) -> None:
    file.seek(0)
    try:
        sys.stdout.buffer.writelines(
            (printable(line.decode()).encode() for line in file) if sys.stdout.isatty() else file
        )
        sys.stdout.flush()
    except BrokenPipeError:  # the reader, such as head, has all that it wants
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
