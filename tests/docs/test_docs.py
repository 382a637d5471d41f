import doctest
import re
import shlex
import tomllib
from datetime import date

import pytest

from firstprint.checks.opening.texts import pillar
from firstprint.checks.registry import CODES
from firstprint.market.venues import OPTION_VENUES
from firstprint.rulebook.loader import load_rulebook
from firstprint.settings import Settings
from tests.docs.pages.usage import commands
from tests.docs.references import DOCS, PAGES, REFERENCE, render

TOP = DOCS.parent
WRITTEN = [TOP / "README.md", *sorted(DOCS.glob("*.md"))]
PROSE = [*WRITTEN, *sorted(REFERENCE.iterdir())]
COMMANDS = dict(commands())
MOST_WORDS = 18_500
RULES = {"opening", "pillar", "cross", "peg"}


def toml_blocks(page):
    return re.findall(r"```toml\n(.*?)```", page.read_text(), re.DOTALL)


def overlay(text, folder):
    (folder / "overlay.toml").write_text(text)
    return load_rulebook(folder / "overlay.toml")


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def command_lines(page):
    blocks = re.findall(r"```sh\n(.*?)```", page.read_text(), re.DOTALL)
    return [line for block in blocks for line in block.replace("\\\n", " ").splitlines()]


@pytest.mark.parametrize("page", PAGES)
def test_a_generated_page_is_current(page):
    assert (REFERENCE / page).read_text() == render(page), "run: make docs"


def test_the_reference_holds_only_generated_pages():
    assert {page.name for page in REFERENCE.iterdir()} == set(PAGES)


def test_the_written_pages_stay_short_enough_to_read():
    assert sum(len(page.read_text().split()) for page in WRITTEN) <= MOST_WORDS


def test_every_command_has_an_example():
    assert [name for name, command in COMMANDS.items() if f"Example: {name}" not in command.help] == []


def test_every_command_line_in_the_docs_parses():
    lines = [line for page in PROSE for line in command_lines(page) if line.startswith("firstprint ")]
    assert len(lines) > 30
    for line in lines:
        words = shlex.split(re.split(r" [|><] ", line)[0], comments=True)
        name = max((name for name in COMMANDS if words[: len(name.split())] == name.split()), key=len)
        COMMANDS[name].make_context(name, words[len(name.split()) :])


def test_every_make_target_in_the_docs_exists():
    named = {
        target for page in PROSE for target in re.findall(r"(?:^|`)make (\w+)\b(?!=)", page.read_text(), re.M)
    }
    assert {"demo", "test"} <= named <= set(re.findall(r"^(\w+):", (TOP / "Makefile").read_text(), re.M))


@pytest.mark.parametrize("page", PROSE, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_every_page_that_a_message_points_to_exists():
    files = [
        file for top in ("src", "flows", "sql", "expectations", "deploy") for file in (TOP / top).rglob("*.*")
    ]
    named = {
        page.decode()
        for file in [*files, TOP / "prefect.yaml"]
        if file.is_file() and file.suffix != ".pyc"
        for page in re.findall(rb"docs/[\w/]+\.md", file.read_bytes())
    }
    assert "docs/gate.md" in named
    assert [page for page in named if not (TOP / page).exists()] == []


def test_the_readme_lists_every_page():
    readme = PROSE[0].read_text()
    assert [page.name for page in PROSE[1:] if f"({page.relative_to(TOP)})" not in readme] == []


def test_every_code_that_the_written_pages_name_exists():
    named = {word for page in WRITTEN for word in re.findall(r"\b[A-Z]+(?:_[A-Z]+)+\b", page.read_text())}
    others = ("FIRSTPRINT_", "PREFECT_", "READ_ONLY", "CROSS_ID")
    assert {word for word in named if not word.startswith(others)} <= set(CODES)


@pytest.mark.parametrize("page", [page for page in PROSE if toml_blocks(page)], ids=lambda page: page.name)
def test_every_example_of_settings_or_an_overlay_loads(page, tmp_path):
    for text in toml_blocks(page):
        if RULES & tomllib.loads(text).keys():
            assert overlay(text, tmp_path).hash != load_rulebook().hash
        else:
            assert Settings(**tomllib.loads(text)).model_fields_set == tomllib.loads(text).keys()


def test_the_pillar_checklist_has_every_clause():
    listed = re.findall(r"^\| `(\w+)` \|", (DOCS / "pillar.md").read_text(), re.MULTILINE)
    assert listed == list(pillar.CLAUSES)


@pytest.mark.parametrize("venue", OPTION_VENUES)
def test_the_ready_overlay_confirms_every_pillar_clause_as_it_stands(venue, tmp_path):
    ready = max(toml_blocks(DOCS / "pillar.md"), key=len)
    before, after = (
        book.in_force("pillar", venue, date(2024, 3, 4))
        for book in (load_rulebook(), overlay(ready, tmp_path))
    )
    for name in pillar.CLAUSES:
        assert (before.parameters[name].confirmed, after.parameters[name].confirmed) == (False, True)
        assert after[name] == before[name]


def test_the_examples_of_the_python_api_are_true():
    text = (DOCS / "python.md").read_text().replace("```", "\n")
    failed, tried = doctest.DocTestRunner().run(
        doctest.DocTestParser().get_doctest(text, {}, "python.md", None, 0)
    )
    assert (failed, tried > 3) == (0, True)
