"""The pages on feeds, vendors' codes and the gate."""

import importlib
import inspect
import pkgutil
import re
from collections import defaultdict
from itertools import groupby

from firstprint.archive import formats, limits
from firstprint.archive.formats.common.codes import CodeTable
from firstprint.archive.formats.fix.tags import TAGS
from firstprint.job import continuity
from firstprint.market.feeds import FEEDS
from firstprint.market.tables import Kind
from firstprint.quality.suites import expectations
from firstprint.settings import sources
from tests.docs.pages.markdown import names, table

_KINDS = {
    Kind.TEXT: "text",
    Kind.FLAG: "`true`, `false`",
    Kind.COUNT: "whole number",
    Kind.TIME: "time",
    Kind.PRICE: "dollars",
    Kind.MILLIONTHS: "number",
}


def feeds_page():
    lines = ["[Inputs](../inputs.md) says how files are named and how values are written.", ""]
    for feed in FEEDS.values():
        rows = [
            (f"`{each.name}`", names(each.choices) or _KINDS[each.kind], _presence(each), each.doc)
            for each in feed.columns
        ]
        lines += [f"## {feed.name}", "", feed.doc, "", *table(("column", "holds", "needed", "meaning"), rows)]
    declared = re.findall(r"^([A-Z_]+) = .*  # (.*)$", inspect.getsource(limits), re.MULTILINE)
    rows = [(f"{getattr(limits, name):,}", meaning) for name, meaning in declared]
    return [*lines, "## Limits", "", limits.__doc__, "", *table(("at most", "of"), rows)]


def _presence(column):
    if column.optional:
        return f"optional, `{column.default}` by default" if column.default else "optional"
    return "may be empty" if column.nullable else "always"


def codes_page():
    lines = [
        "Correct or add an entry under `[vendor_codes.TABLE]`, as [vendors](../vendors.md#codes) shows.",
        "",
    ]
    tables = _code_tables()
    for name, allowed in sorted(sources._CODE_TABLES.items()):
        meanings = [f"`{each}`" for each in allowed.split("|")]
        lines += [
            f"## {name}",
            "",
            f"A code can mean {', '.join(meanings)}.".replace("`[A-Z0-9]{4}`", "a MIC"),
        ]
        codes = defaultdict(list)
        for code, meaning in tables[name].meanings.items():
            codes[meaning].append(code)
        lines += ["", *table(("meaning", "codes"), [(f"`{m}`", _runs(each)) for m, each in codes.items()])]
    rows = sorted((tag, name.replace("_", " ")) for name, tag in TAGS.items())
    return [*lines, "## The FIX tags that are read", "", *table(("tag", "read as"), rows)]


def _code_tables():
    """By name. Of two tables with one name, the first is for the current version of its format."""
    tables = {}
    for module in pkgutil.walk_packages(formats.__path__, f"{formats.__name__}."):
        for value in vars(importlib.import_module(module.name)).values():
            if isinstance(value, CodeTable):
                tables.setdefault(value.name, value)
    return tables


def _runs(codes):
    numbers = sorted(int(code) for code in codes if code.isdigit() and code == str(int(code)))
    runs = [[n for _, n in run] for _, run in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0])]
    spans = [f"{run[0]} to {run[-1]}" if len(run) > 2 else ", ".join(map(str, run)) for run in runs]
    return ", ".join([*spans, *(code or "empty" for code in codes if code not in map(str, numbers))])


def expectations_page():
    lines = ["[The gate](../gate.md) says how to overrule one.", ""]
    for suite, members in groupby(expectations().values(), lambda each: each.suite):
        rows = [(f"`{e.name}`", _effect(e), e.config["description"], e.advice) for e in members]
        lines += [f"## {suite}", "", *table(("expectation", "on failure", "expects", "what to do"), rows)]
    largest = {**continuity._MOST_PLAUSIBLE, "ready_lot": continuity._LARGEST_READY_LOT}
    return [
        *lines,
        "## Plausible tolerances",
        "",
        "`day.tolerances_are_plausible` warns beyond these values, which are our own judgement.",
        "",
        *table(("setting", "largest"), [(f"`{name}`", value) for name, value in largest.items()]),
    ]


def _effect(expectation):
    if expectation.config["severity"] != "critical":
        return "warns"
    return f"blocks from {expectation.blocks_from} classes" if expectation.blocks_from > 1 else "blocks"
