"""Settings come from flags, then `FIRSTPRINT_*` variables, then `firstprint.toml`."""

import difflib
import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from firstprint.errors import UsageError
from firstprint.settings.dashboard import DashboardSettings
from firstprint.settings.gate import GateSettings
from firstprint.settings.inputs import InputSettings
from firstprint.settings.judging import JudgingSettings
from firstprint.settings.operations import OperationsSettings
from firstprint.settings.running import RunningSettings
from firstprint.settings.sources import SourceSettings

SETTINGS_FILE = "firstprint.toml"
_PREFIX = "FIRSTPRINT_"
_PATH_SETTINGS = ("warehouse", "archive", "rulebook", "sftp_key_file", "sftp_known_hosts")


class Settings(
    DashboardSettings,
    OperationsSettings,
    GateSettings,
    SourceSettings,
    InputSettings,
    JudgingSettings,
    RunningSettings,
):
    """Every setting, under one flat set of names."""


def load_settings(flags: Mapping[str, object] | None = None, config: Path | None = None) -> Settings:
    """Merge the three sources. A flag whose value is None was not given."""
    named = config or os.environ.get(f"{_PREFIX}CONFIG")
    path = Path(named or SETTINGS_FILE)
    layers: dict[str, Mapping[str, object]] = {
        str(path): _read_file(path) if named or path.exists() else {},
        "the environment": {
            name: value for name in Settings.model_fields if (value := os.environ.get(_PREFIX + name.upper()))
        },
        "the command line": {name: value for name, value in (flags or {}).items() if value is not None},
    }
    return _merged(layers)


def settings_of(values: Mapping[str, object]) -> Settings:
    """The defaults and `values` alone, whatever the environment or the working folder holds."""
    return _merged({"the settings given": values})


def _merged(layers: Mapping[str, Mapping[str, object]]) -> Settings:
    origin = {name: where for where, layer in layers.items() for name in layer}
    try:
        return Settings.model_validate({name: layers[where][name] for name, where in origin.items()})
    except ValidationError as error:
        raise _usage_error(error, origin) from None


def _read_file(path: Path) -> dict[str, Any]:
    try:
        values = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise UsageError(f"Cannot read {path}: {error.strerror}.", "Check the path.") from None
    except ValueError as error:
        raise UsageError(f"{path} is not TOML in UTF-8: {error}.", "Correct it and run again.") from None
    # A scheduler starts in any folder, so a path in the file is relative to the file.
    for name in _PATH_SETTINGS:
        if isinstance(values.get(name), str) and "://" not in values[name]:
            values[name] = str(path.parent / Path(values[name]).expanduser())
    return values


def _usage_error(error: ValidationError, origin: Mapping[str, str]) -> UsageError:
    # Pydantic's own text repeats the input, which may be a password.
    first = error.errors(include_input=False)[0]
    reason = first["msg"].removeprefix("Value error, ").rstrip(".")
    if not first["loc"]:
        return UsageError(f"The settings do not fit together: {reason}.", "See docs/reference/settings.md.")
    name = ".".join(str(part) for part in first["loc"])
    where = origin.get(str(first["loc"][0]), "the defaults")
    if first["type"] != "extra_forbidden":
        return UsageError(
            f"The setting {name} in {where} is wrong: {reason}.", "See docs/reference/settings.md."
        )
    similar = difflib.get_close_matches(name, Settings.model_fields, n=1)
    hint = f"Did you mean {similar[0]}?" if similar else "See docs/reference/settings.md for the names."
    return UsageError(f"There is no setting named {name}, as given in {where}.", hint)
