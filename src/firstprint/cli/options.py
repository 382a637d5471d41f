"""Flags that several commands share."""

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from firstprint.errors import UsageError

if TYPE_CHECKING:
    from firstprint.settings import Settings

WarehouseOption = Annotated[
    Path | None,
    typer.Option("--warehouse", metavar="DIR", help="The folder that holds results.", show_default=False),
]
ConfigOption = Annotated[
    Path | None,
    typer.Option("--config", metavar="FILE", help="A settings file, instead of ./firstprint.toml."),
]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="Change a setting, such as nbbo_lag=100ms."),
]


def parse_day(text: str) -> date:
    try:
        day = date.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a date. Write it as YYYY-MM-DD.") from None
    if not 1990 <= day.year <= 2099:
        raise typer.BadParameter(f"{text} is not between 1990 and 2099.")
    return day


def flag_option(flag: str, help_text: str) -> object:
    # Typer would show "<bool>", as if it took a value.
    return typer.Option(flag, metavar="", help=help_text)


def day_option(flag: str, help_text: str) -> object:
    """For use as `Annotated[date | None, day_option("--date", "...")]`."""
    return typer.Option(flag, parser=parse_day, metavar="YYYY-MM-DD", help=help_text, show_default=False)


def settings_from(config: Path | None, assignments: list[str] | None = None, **flags: object) -> "Settings":
    """The settings for a command, from its `--config`, its `--set` flags and its named flags."""
    from firstprint.settings import load_settings

    given: dict[str, object] = {}
    for assignment in assignments or []:
        name, equals, value = assignment.partition("=")
        if not equals:
            raise UsageError(f"--set {assignment} has no value.", "Write it as --set NAME=VALUE.")
        _give_once(given, name.strip(), value.strip())
    for name, flag in flags.items():
        if flag is not None:
            _give_once(given, name, flag)
    return load_settings(given, config)


def _give_once(given: dict[str, object], name: str, value: object) -> None:
    if str(given.setdefault(name, value)) != str(value):
        raise UsageError(
            f"The setting {name} is given twice, with different values.",
            "Give it once. For a list, separate its items with commas.",
        )
