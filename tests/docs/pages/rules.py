"""The pages on exception codes, gaps, the rulebook's parameters and the rules' test cases."""

import tomllib
from collections import defaultdict
from pathlib import Path

from firstprint.checks.opening.scope import gaps_that_skip
from firstprint.checks.opening.texts import pillar
from firstprint.checks.registry import RULES
from firstprint.evidence.terms import terms_of
from firstprint.rulebook.loader import load_rulebook
from tests.docs.pages.markdown import names, table

CHECKS = Path(__file__).parents[2] / "checks"


def exceptions_page():
    lines = [
        "An exception with an innocent explanation stays listed, with severity `low` and `explained_by` set.",
        "The pages on [openings](../rule.md), [crosses](../crosses.md) and [pegged fills](../pegs.md) say",
        "how each rule is read.",
        "",
    ]
    for rule in RULES:
        rows = [(f"`{c.name}`", c.paragraph, c.severity, c.meaning, c.advice) for c in rule.codes]
        lines += [
            f"## The {rule.name} rule",
            "",
            *table(("code", "paragraph", "severity", "meaning", "what to do"), rows),
        ]
    return [
        *lines,
        "## Codes that wait for a Pillar clause",
        "",
        "Under [the Pillar rules](../pillar.md), each of these is explained until you confirm its clauses.",
        "",
        *table(("code", "clauses"), [(f"`{code}`", names(each)) for code, each in pillar._RESTS_ON.items()]),
    ]


def gaps_page():
    lines = [
        "A gap names data that was missing. The checks that need it are skipped, and the others run.",
        "",
    ]
    for rule in RULES:
        header, rows = ["gap", "meaning"], [[f"`{gap}`", meaning] for gap, meaning in rule.gaps.items()]
        if rule.name == "opening":
            header.append("codes that it can switch off")
            for gap, row in zip(rule.gaps, rows, strict=True):
                skipped = [code.name for code in rule.codes if gap in gaps_that_skip(code.name)]
                row.append("all" if len(skipped) == len(rule.codes) else ", ".join(skipped))
        lines += [f"## The {rule.name} rule", "", *table(header, rows)]
    return lines


def parameters_page():
    lines = [
        "Each heading is the table to write in [an overlay](../rulebook.md). A later version lists only",
        "what it changed. An unconfirmed value does not come from rule text that we hold.",
        "",
    ]
    for (rule, venue), versions in load_rulebook().versions.items():
        before = {}
        for version in versions:
            changed = [name for name, each in version.parameters.items() if before.get(name) != each]
            rows = [_parameter(term, version) for term in terms_of(version, changed)]
            lines += [f'## `[{rule}.{venue}."{version.since}"]`', ""]
            lines += table(("parameter", "value", "unit", "source", "confirmed"), rows)
            before = version.parameters
    return lines


def _parameter(term, version):
    unit = version.parameters[term.name].unit
    return f"`{term.name}`", term.value, unit, term.citation, "yes" if term.confirmed else "**no**"


def paragraphs_page():
    lines = ["Each case in these files is named by a sentence, and is run through the product.", ""]
    for rule in RULES:
        files = defaultdict(set)
        for file in sorted((CHECKS / rule.name / "cases").glob("*.toml")):
            for case in tomllib.loads(file.read_text(encoding="utf-8"))["case"]:
                files[case.get("paragraph", "no one paragraph")].add(file.name)
        link = f"[{{0}}](../../tests/checks/{rule.name}/cases/{{0}})".format
        rows = [(name, ", ".join(map(link, sorted(files[name])))) for name in sorted(files)]
        lines += [f"## The {rule.name} rule", "", *table(("paragraph", "cases"), rows)]
    return lines
