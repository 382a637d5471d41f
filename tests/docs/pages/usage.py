"""The pages on commands, settings and metrics."""

import inspect
from collections import defaultdict
from datetime import date, datetime
from types import SimpleNamespace

import typer

from firstprint.cli import app
from firstprint.settings import Settings
from firstprint.settings.inputs import FeedMapping
from firstprint.web import monitoring
from tests.docs.pages.markdown import choices, fields_table, table


def commands(command=None, name="firstprint"):
    """Every command that does something, with its full name."""
    command = command or typer.main.get_command(app)
    if not hasattr(command, "commands"):
        yield name, command
    for word, inner in getattr(command, "commands", {}).items():
        yield from commands(inner, f"{name} {word}")


def commands_page():
    lines = [
        "Every command takes `--warehouse DIR`, and `--config FILE` in place of `./firstprint.toml`.",
        "Results go to standard output; progress, logs and errors go to standard error.",
        "[Operations](../operations.md#exit-statuses) lists the exit statuses.",
        "",
    ]
    for name, command in commands():
        about, _, example = inspect.cleandoc(command.help).partition("Example: ")
        lines += [f"## {name}", "", about.strip(), "", "```sh", example.strip(), "```", ""]
        own = [each for each in command.params if each.name not in ("warehouse", "config")]
        lines += (
            table(("argument", "meaning"), [(_usage(each), each.help or "") for each in own]) if own else []
        )
    return lines


def _usage(parameter):
    if parameter.param_type_name == "argument":
        return f"`{parameter.metavar or parameter.name.upper()}`"
    allowed = "|".join(choices(parameter.type_descriptor.annotation))
    value = "" if parameter.is_flag else f" {parameter.metavar or allowed or parameter.name.upper()}"
    return f"`{', '.join(parameter.opts)}{value}`"


def settings_page():
    lines = [
        "A setting comes from a flag or `--set NAME=VALUE`, else from the variable `FIRSTPRINT_NAME`, else",
        "from `./firstprint.toml`, or the file that `--config` or `FIRSTPRINT_CONFIG` names.",
        "In that file, `warehouse`, `archive`, `rulebook` and the SFTP files are relative to the file.",
        "Durations need a unit (`ns`, `us`, `ms`, `s`, `min`, `h`), and so do sizes (`MB`, `GB`).",
        "",
        "```toml",
        'archive = "/data/archive"',
        'warehouse = "/data/warehouse"',
        'nbbo_lag = "100ms"',
        "```",
        "",
    ]
    defaults = Settings().model_dump(mode="json")
    for section in reversed(Settings.__bases__):
        about = inspect.getmodule(section).__doc__.splitlines()[0].removesuffix(".")
        lines += [f"## {about}", "", *fields_table("setting", section.model_fields, defaults)]
    return [
        *lines,
        "## The keys of a mapping",
        "",
        "These go under `[feeds.NAME]`. [Inputs](../inputs.md#an-in-house-extract) has an example.",
        "",
        *fields_table("key", FeedMapping.model_fields, FeedMapping().model_dump(mode="json")),
    ]


def metrics_page():
    day, time = date(2016, 8, 15), datetime(2016, 8, 16)
    run = {"trade_date": day, "started_at": time, "finished_at": time}
    status = SimpleNamespace(night=day, is_published=True, unpublished=[], latest=run)
    gauges = monitoring._gauges(monitoring._Reading(status, defaultdict(int), 0))
    return [
        "The dashboard serves these gauges at `/metrics`. See [monitoring](../operations.md#monitoring).",
        "",
        *table(("gauge", "meaning"), [(f"`firstprint_{name}`", meaning) for name, meaning, _ in gauges]),
    ]
