"""Writes the pages of docs/reference/ from the code: python -m tests.docs.references"""

from pathlib import Path

from tests.docs.pages import inputs, rules, usage, warehouse

DOCS = Path(__file__).parents[2] / "docs"
REFERENCE = DOCS / "reference"
GENERATED = "<!-- Generated from the code by `make docs`. -->"

PAGES = {
    "commands.md": ("Commands", usage.commands_page),
    "settings.md": ("Settings", usage.settings_page),
    "metrics.md": ("Metrics", usage.metrics_page),
    "views.md": ("Views", warehouse.views_page),
    "queries.md": ("Saved queries", warehouse.queries_page),
    "exceptions.md": ("Exception codes", rules.exceptions_page),
    "gaps.md": ("Gaps", rules.gaps_page),
    "parameters.md": ("The rulebook's parameters", rules.parameters_page),
    "paragraphs.md": ("Paragraphs and their test cases", rules.paragraphs_page),
    "feeds.md": ("Feeds", inputs.feeds_page),
    "codes.md": ("Vendors' code tables", inputs.codes_page),
    "expectations.md": ("The gate's expectations", inputs.expectations_page),
}


def render(page):
    title, body = PAGES[page]
    return "\n".join([f"# {title}", "", GENERATED, "", *body()])


if __name__ == "__main__":
    for page in PAGES:
        (REFERENCE / page).write_text(render(page), encoding="utf-8")
