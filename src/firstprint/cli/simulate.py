"""`firstprint simulate`: write simulated days into an archive."""

import shlex
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from firstprint.cli.options import ConfigOption, WarehouseOption, day_option, flag_option, settings_from
from firstprint.cli.output import messages, printable, results
from firstprint.errors import UsageError
from firstprint.market.clock import parse_duration

if TYPE_CHECKING:
    from firstprint.simulate.day import SimulatedDay


def _parse_duration(text: str) -> int:
    try:
        return -parse_duration(text[1:]) if text.startswith("-") else parse_duration(text.removeprefix("+"))
    except ValueError as error:
        raise typer.BadParameter(f"{error}.") from None


def _duration_option(help_text: str) -> object:
    return typer.Option(parser=_parse_duration, metavar="DURATION", help=help_text, show_default=False)


def simulate(
    archive: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write the days into.")],
    first: Annotated[date, day_option("--date", "The trading day.")],
    last: Annotated[date | None, day_option("--to", "Also every trading day up to this one.")] = None,
    series: Annotated[int, typer.Option(metavar="N", help="Listings a day, counted on each venue.")] = 2_000,
    fault_rate: Annotated[
        float, typer.Option(metavar="SHARE", help="The share of series given a fault, from 0 to 0.25.")
    ] = 0.03,
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed gives the same files.")] = 0,
    file_format: Annotated[
        Literal["csv", "csv.gz", "csv.zst", "parquet"], typer.Option("--format", help="The files' format.")
    ] = "csv",
    quotes_per_series: Annotated[int, typer.Option(metavar="N", help="OPRA quotes for each listing.")] = 33,
    quote_order: Annotated[
        Literal["time", "symbol", "shuffled"], typer.Option(help="The order of the quote file's rows.")
    ] = "time",
    messy: Annotated[
        bool,
        flag_option(
            "--messy",
            "Make quotes flicker and messages take time, as on a real exchange. "
            "Each opening's fault is then listed in place of the exact exceptions.",
        ),
    ] = False,
    clock_offset: Annotated[
        int | None,
        _duration_option("Run OPRA's stamps this far ahead, such as 2ms or -500us. Implies --messy."),
    ] = None,
    clock_step: Annotated[
        int | None, _duration_option("Round stamps down to this, such as 1ms. Implies --messy.")
    ] = None,
    rule_text: Annotated[
        Literal["2016", "in_force"] | None,
        typer.Option(
            help="With in_force, each venue runs a Pillar engine from its Pillar date. "
            "By default the engines follow the setting rule_text, as a run does."
        ),
    ] = None,
    warehouse: WarehouseOption = None,
    config: ConfigOption = None,
) -> None:
    """Write simulated trading days, with planted faults, into an archive.

    Example: firstprint simulate --archive simulated --date 2016-08-15 --series 5000
    """
    from firstprint.market.calendar import trading_days
    from firstprint.simulate.clocks import Clocks
    from firstprint.simulate.day import simulate_day
    from firstprint.simulate.session import PILLAR_FROM

    if last and last < first:
        raise UsageError(f"--to {last} is before --date {first}.", "Give the earlier day as --date.")
    days = trading_days(first, last or first)
    if not days:
        when = f"from {first} to {last}" if last else f"on {first}"
        raise UsageError(f"The market is closed {when}.", "Give a trading day, such as 2016-08-15.")

    clocks = None
    if messy or clock_offset is not None or clock_step is not None:
        clocks = Clocks(clock_offset or 0, 1 if clock_step is None else clock_step)
    superseded = days[-1] >= min(PILLAR_FROM.values())
    chosen_text = rule_text or (settings_from(config).rule_text if superseded else None)

    for day in days:
        with messages.status(f"Simulating {day}"):
            written = simulate_day(
                archive,
                day,
                series=series,
                fault_rate=fault_rate,
                seed=seed,
                file_format=file_format,
                quotes_per_series=quotes_per_series,
                quote_order=quote_order,
                clocks=clocks,
                rule_text=chosen_text or "2016",
            )
        results.print(_describe(written), soft_wrap=True)
    if superseded and not chosen_text:
        results.print(
            "The engines followed the 2016 text, as a run assumes by default. "
            "For the Pillar engines of such dates, add --rule-text in_force.",
            soft_wrap=True,
        )
    to = days[-1] if len(days) > 1 else None
    flags = {
        "--archive": archive,
        "--date": days[0],
        "--to": to,
        "--set": rule_text and f"rule_text={rule_text}",
        "--warehouse": warehouse,
        "--config": config,
    }
    words = (str(word) for flag, value in flags.items() if value for word in (flag, value))
    results.print(f"Next: firstprint run {printable(shlex.join(words))}", soft_wrap=True)


def _describe(written: "SimulatedDay") -> str:
    rows, planted, truth = written.rows, written.planted, written.truth
    size = f"{rows['listings']:,} series, {rows['orders']:,} order events, {rows['opra_quotes']:,} quotes"
    lines = [f"Simulated {written.day}: {size}."]
    if written.truth_file:
        faults = f"Planted faults in {truth['fault'].count():,} of {truth.height:,} openings"
        lines.append(f"{faults}: {printable(written.truth_file)}")
        if planted.height:
            faults = f"Planted {planted.height:,} exceptions in crosses and pegged fills"
            lines.append(f"{faults}: {printable(written.planted_file)}")
    else:
        faults = f"Planted {planted['code'].count():,} exceptions and {planted['gap'].count():,} gaps"
        lines.append(f"{faults}: {printable(written.planted_file)}")
    return "\n  ".join(lines)
