"""The flags that narrow a list of cases or an export. Each but --to may be repeated, to take in more."""

from datetime import date
from typing import Annotated

import typer

from firstprint.cli.options import day_option
from firstprint.errors import UsageError


def _filter(flag: str, metavar: str, help_text: str) -> object:
    return typer.Option(flag, metavar=metavar, help=help_text, show_default=False)


Day = Annotated[list[date] | None, day_option("--date", "Only this trading day.")]
LastDay = Annotated[date | None, day_option("--to", "With --date, every day up to this one.")]
Venue = Annotated[list[str] | None, _filter("--venue", "VENUE", "ARCO, AMXO or ARCX.")]
Code = Annotated[list[str] | None, _filter("--code", "CODE", "An exception code, such as PRICE_DEVIATION.")]
Root = Annotated[list[str] | None, _filter("--class", "ROOT", "An option class, or a stock.")]
Symbol = Annotated[list[str] | None, _filter("--symbol", "SYMBOL", "A symbol in any spelling, or its start.")]
Severity = Annotated[list[str] | None, _filter("--severity", "LEVEL", "high, medium or low.")]
Participant = Annotated[list[str] | None, _filter("--participant", "NAME", "A participant who was affected.")]
Assignee = Annotated[list[str] | None, _filter("--assignee", "NAME", "Who it is assigned to, or nobody.")]
Incident = Annotated[list[str] | None, _filter("--incident", "INCIDENT", "Such as INC-1, or none.")]
Case = Annotated[list[str] | None, _filter("--case", "CASE", "Only this case.")]
Verdict = Annotated[list[str] | None, _filter("--verdict", "NAME", "A verdict, such as unverifiable.")]
Gap = Annotated[list[str] | None, _filter("--gap", "NAME", "A gap, such as no_quotes.")]
State = Annotated[
    list[str] | None,
    _filter(
        "--state",
        "STATE",
        "active (needs action), open, escalated, awaiting_approval, needs_another_look, explained, "
        "closed, withdrawn or all.",
    ),
]


def as_query(flags: dict[str, object]) -> dict[str, object]:
    """A command's parameters, under the names that the dashboard's addresses use."""
    if flags["last_day"] and isinstance(flags["day"], list | tuple) and len(flags["day"]) > 1:
        raise UsageError("With --to, there can be only one --date.", "Give the range's first day.")
    days = {"from": flags["day"], "to": flags["last_day"]} if flags["last_day"] else {"date": flags["day"]}
    return flags | days | {"class": flags.get("root")}
