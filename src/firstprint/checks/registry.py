"""Every rule that a run applies: the `RULE` of each folder here that has a rule.py."""

from importlib import import_module, resources

from firstprint.checks.dollars import HARM
from firstprint.checks.rule import Rule
from firstprint.checks.tables import EXCEPTIONS

_NAMES = [entry.name for entry in resources.files(__package__).iterdir() if (entry / "rule.py").is_file()]

RULES: tuple[Rule, ...] = tuple(
    import_module(f"{__package__}.{name}.rule").RULE
    for name in sorted(_NAMES, key=lambda name: (name != "opening", name))
)
RESULT_TABLES = {
    table.name: table for table in (EXCEPTIONS, HARM, *(t for rule in RULES for t in rule.tables))
}
DAY_TABLES = {table.name: table for rule in RULES for table in rule.day_tables}
CODES = {code.name: code for rule in RULES for code in rule.codes}
