"""The `firstprint` command. Command modules import heavy libraries late, so that help is instant."""

import os
import sys
from typing import Annotated

import typer

from firstprint.cli.book import book
from firstprint.cli.dashboard import dashboard
from firstprint.cli.demo import demo
from firstprint.cli.diff import diff
from firstprint.cli.explain import explain
from firstprint.cli.export import export
from firstprint.cli.incident import incident
from firstprint.cli.inspect import inspect
from firstprint.cli.notices import test_notice
from firstprint.cli.output import show_error
from firstprint.cli.repeats import RepeatsRefused
from firstprint.cli.report import report
from firstprint.cli.retire import retire
from firstprint.cli.review import review
from firstprint.cli.run import run
from firstprint.cli.schedule import schedule
from firstprint.cli.simulate import simulate
from firstprint.cli.sql import sql
from firstprint.cli.status import status
from firstprint.cli.verify import verify
from firstprint.errors import explained

app = typer.Typer(
    name="firstprint",
    cls=RepeatsRefused,
    help="Nightly surveillance of options openings on NYSE Arca and NYSE American.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
app.command()(demo)
app.command()(run)
app.command()(schedule)
app.command()(status)
app.command()(test_notice)
app.command()(inspect)
app.command()(simulate)
app.command()(dashboard)
app.add_typer(review, name="review")
app.add_typer(incident, name="incident")
app.command()(explain)
app.command()(book)
app.command()(export)
app.command()(report)
app.command()(sql)
app.command()(diff)
app.command()(verify)
app.command()(retire)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"firstprint {version('firstprint')}")
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool, typer.Option("--version", metavar="", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    pass


def main() -> None:
    # Polars' allocator hands memory back within a second, and faulting it in again is a tenth of a large run.
    os.environ.setdefault("_RJEM_MALLOC_CONF", "dirty_decay_ms:5000,muzzy_decay_ms:0")
    try:
        app()
    except Exception as failure:
        error = explained(failure)
        if error is not failure and os.environ.get("FIRSTPRINT_LOG_LEVEL") == "debug":
            raise
        show_error(error)
        sys.exit(error.exit_status)
