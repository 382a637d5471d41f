"""Everything that a user's program may rely on, a line each.

To pin what a change adds: python -m tests.compatibility.surface
"""

import dataclasses
import inspect
from pathlib import Path

import firstprint
from firstprint.checks.registry import CODES
from firstprint.settings import Settings
from firstprint.warehouse.saved_queries import saved_queries
from firstprint.web.app import PAGES
from tests.docs.pages.usage import commands
from tests.docs.pages.warehouse import views

PINNED = Path(__file__).with_name("released.txt")


def surface():
    for name, command in commands():
        yield f"command {name}"
        for place, parameter in enumerate(p for p in command.params if p.param_type_name == "argument"):
            yield f"command {name} argument {place} {parameter.name}"
        yield from (
            f"command {name} {flag}" for p in command.params for flag in p.opts if flag.startswith("-")
        )
    yield from (f"setting {name}" for name in Settings.model_fields)
    yield from (f"code {name}" for name in CODES)
    yield from (f"query {name}" for name in saved_queries())
    yield from (f"view {view} {column} {kind}" for view, _, column, kind, _ in views())
    for route in (route for pages in PAGES for route in pages.router.routes):
        yield from (f"route {method} {route.path}" for method in route.methods)
    for name in firstprint.__all__:
        yield from _python(name, getattr(firstprint, name))


def _python(name, member):
    yield f"python {name}"
    if dataclasses.is_dataclass(member) or inspect.isfunction(member):
        for place, parameter in enumerate(inspect.signature(member).parameters.values()):
            position = "keyword" if parameter.kind is parameter.KEYWORD_ONLY else place
            default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
            yield f"python {name} {position} {parameter.name}{default}"


if __name__ == "__main__":
    pinned = PINNED.read_text().splitlines() if PINNED.exists() else []
    PINNED.write_text("".join(f"{line}\n" for line in sorted({*pinned, *surface()})))
