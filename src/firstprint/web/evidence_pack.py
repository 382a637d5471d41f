"""Evidence packs, of one case or of whatever a filter selects: HTML that needs no network and no script."""

import hashlib
import io
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime
from functools import cache
from importlib.metadata import version
from itertools import chain, groupby, islice
from pathlib import Path

from duckdb import DuckDBPyConnection
from markupsafe import Markup

from firstprint.checks.registry import CODES
from firstprint.errors import UsageError
from firstprint.evidence.assembly import evidence_for_all
from firstprint.evidence.document import Evidence, Subject
from firstprint.evidence.lookup import find, subject_of, verdicts_on
from firstprint.evidence.sources import sources_in
from firstprint.evidence.stored import StoredRun, open_run
from firstprint.market.clock import NEW_YORK
from firstprint.market.wording import plural
from firstprint.review import attachments, cases
from firstprint.review.coverage import coverage_note
from firstprint.review.files import write_csv_rows
from firstprint.review.filters import Filter
from firstprint.review.reruns import ANOTHER_LOOK
from firstprint.review.rows import Row
from firstprint.warehouse.store import Warehouse
from firstprint.web.caveats import Caveats
from firstprint.web.evidence_drawing import drawn
from firstprint.web.evidence_reviews import Reviews, read_reviews
from firstprint.web.evidence_selection import SUBJECT_COLUMNS, Selection, select
from firstprint.web.evidence_view import HELPERS
from firstprint.web.evidence_zip import zipped
from firstprint.web.rendering import templates

# In one file. Each takes a few printed pages, and the rest of a larger case are listed.
SHOWN_IN_FULL = 100
# A browser opens a table of so many rows at once. A longer list goes on in further files.
_LISTED_PER_FILE = 5_000
_LOOKED_UP_AT_ONCE = 10_000
_STYLE_SHEETS = ("tokens", "layout", "parts", "evidence", "evidence_pack")
_Files = Iterator[tuple[str, bytes]]


@dataclass(frozen=True, eq=False)
class Pack:
    """The cases and the log as they stood at one instant. Evidence is read from runs, which never change."""

    name: str  # fit for a file
    total: int  # documents
    runs: dict[str, StoredRun]  # a withdrawn exception is shown as the last run that raised it saw it
    reviews: Reviews
    made_at: datetime

    @property
    def chain_problems(self) -> list[str]:
        return self.reviews.chain_problems


@dataclass(frozen=True, eq=False)
class CasePack(Pack):
    case: Row
    exceptions: list[Row]


@dataclass(frozen=True, eq=False)
class FilterPack(Pack):
    selection: Selection
    unjudged: str | None  # the days in its range that have no results


def read_pack(warehouse: Warehouse, connection: DuckDBPyConnection, case_id: str) -> CasePack:
    case = cases.find_case(connection, case_id)
    exceptions = cases.case_exceptions(connection, case, size=2**62).rows
    record = _record(warehouse, connection, (row["run_id"] for row in (case, *exceptions)), [case])
    return CasePack(_file_name(case_id), len(exceptions), *record, case, exceptions)


def read_selection(
    warehouse: Warehouse, connection: DuckDBPyConnection, subject: str, wanted: Filter
) -> FilterPack:
    selection, unjudged = (
        select(connection, subject, wanted),
        coverage_note(connection, wanted),
    )
    verdicts = selection.verdicts
    if verdicts.is_empty():
        raise UsageError(
            f"No {selection.noun} matches, so there is no evidence to pack.",
            unjudged or "Try other days, or fewer filters.",
        )
    days = dict.fromkeys(verdicts["trade_date"].gather([0, -1]))
    name = "-".join(["firstprint", plural(selection.noun), *wanted.root[:3], *map(str, days)])
    record = _record(warehouse, connection, verdicts["run_id"].unique(maintain_order=True), selection.cases)
    return FilterPack(_file_name(name), verdicts.height, *record, selection, unjudged)


def _record(
    warehouse: Warehouse, connection: DuckDBPyConnection, run_ids: Iterable[str], of_cases: list[Row]
) -> tuple[dict[str, StoredRun], Reviews, datetime]:
    runs = {run_id: open_run(warehouse, None, run_id) for run_id in dict.fromkeys(run_ids)}
    return runs, read_reviews(warehouse.path, connection, of_cases), datetime.now(NEW_YORK)


def as_html(pack: CasePack) -> str:
    """One file, with evidence for the first exceptions."""
    first = pack.exceptions[:SHOWN_IN_FULL]
    shown = dict(_evidence(pack, first, skip_unjudged=True))
    versions = (evidence.rule_version for evidence in shown.values())
    links = {number: f"#evidence-{number}" for number in shown}
    return _case_front(pack, versions, links, shown)


def as_zip(pack: CasePack | FilterPack, advance: Callable[[], object] = lambda: None) -> Iterator[bytes]:
    """The complete pack, in pieces as it is made. `advance` is called once for each document."""
    files = _case_files(pack, advance) if isinstance(pack, CasePack) else _filter_files(pack, advance)
    return zipped(pack.name, chain(files, _attached(pack)), pack.made_at)


def _attached(pack: Pack) -> _Files:
    for entry in chain.from_iterable(pack.reviews.histories.values()):
        if entry["attachment_sha256"]:
            yield _attachment_name(entry), attachments.read(pack.reviews.root, entry)


def _attachment_name(entry: Row) -> str:
    return f"attachments/{entry['entry']}-{_file_name(entry['attachment'][-80:])}"


def _evidence(pack: Pack, rows: Iterable[Row], *, skip_unjudged: bool) -> Iterator[tuple[int, Evidence]]:
    """Of rows that name a run and a subject, each with its number from 1."""
    for run_id, of_run in groupby(enumerate(rows, start=1), lambda numbered: numbered[1]["run_id"]):
        run = pack.runs[run_id]
        while some := dict(islice(of_run, _LOOKED_UP_AT_ONCE)):
            subjects = {number: Subject(*map(row.get, SUBJECT_COLUMNS)) for number, row in some.items()}  # type: ignore[arg-type]
            found = verdicts_on(run, list(subjects.values()))
            judged = {
                number: found.get(subject) or find(run, subject_of(some[number]))[0]
                for number, subject in subjects.items()
                if subject in found or not skip_unjudged
            }
            yield from zip(judged, evidence_for_all(run, list(judged.values())), strict=True)


def _document(pack: Pack, number: int, evidence: Evidence, *naming: object) -> tuple[str, bytes]:
    name = _file_name("-".join(map(str, [f"{number:0{len(str(pack.total))}}", *naming])))
    runs = [pack.runs[evidence.run_id]]
    text = _render(
        "pack_document.html", pack, [evidence.rule_version], runs, number=number, evidence=evidence
    )
    return f"evidence/{name}.html", text.encode()


def _case_files(pack: CasePack, advance: Callable[[], object]) -> _Files:
    links, versions = {}, set()
    for number, evidence in _evidence(pack, pack.exceptions, skip_unjudged=False):
        links[number], content = _document(pack, number, evidence, evidence.subject.symbol)
        versions.add(evidence.rule_version)
        advance()
        yield links[number], content
    yield "index.html", _case_front(pack, versions, links, None).encode()


def _case_front(
    pack: CasePack, rule_versions: Iterable[str], links: dict[int, str], shown: dict[int, Evidence] | None
) -> str:
    """The case, its history and its list of exceptions. `shown` is None if each has a file of its own."""
    return _render("pack.html", pack, rule_versions, pack.runs.values(), links=links, shown=shown)


def _filter_files(pack: FilterPack, advance: Callable[[], object]) -> _Files:
    listed, versions = [], set()
    rows = pack.selection.verdicts.iter_rows(named=True)
    for number, evidence in _evidence(pack, rows, skip_unjudged=False):
        subject = evidence.subject
        name, content = _document(pack, number, evidence, evidence.day, subject.venue or "", subject.symbol)
        listed.append(_listed(number, evidence, name, content))
        versions.add(evidence.rule_version)
        advance()
        yield name, content

    starts = range(0, len(listed), _LISTED_PER_FILE)
    parts = {
        f"index-{part}.html" if start else "index.html": listed[start : start + _LISTED_PER_FILE]
        for part, start in enumerate(starts, start=1)
    }
    tally = Counter((row["trade_date"], row["verdict"]) for row in listed)

    def page(template: str, **values: object) -> bytes:
        return _render(template, pack, versions, pack.runs.values(), **values).encode()

    yield from ((name, page("pack_index.html", parts=parts, here=name, tally=tally)) for name in parts)
    if pack.selection.cases:
        yield "cases.html", page("pack_cases.html")
    table = io.BytesIO()
    write_csv_rows(list(listed[0]), (list(row.values()) for row in listed), table)
    yield "index.csv", table.getvalue()


def _listed(number: int, evidence: Evidence, name: str, content: bytes) -> Row:
    """A document's row in the index."""
    return {
        "number": number,
        "trade_date": str(evidence.day),
        **vars(evidence.subject),
        "verdict": evidence.verdict,
        "codes": " ".join(finding.code for finding in evidence.findings),
        "gaps": " ".join(gap.label for gap in evidence.gaps),
        "summary": evidence.headline,
        "cases": " ".join(finding.case_id for finding in evidence.findings),
        "rule_version": evidence.rule_version,
        "run_id": evidence.run_id,
        "file": name,
        "sha256": hashlib.sha256(content).hexdigest(),
    }


def _render(
    template: str, pack: Pack, rule_versions: Iterable[str], of_runs: Iterable[StoredRun], **values: object
) -> str:
    sources = [run.record.provenance for run in of_runs]
    off = {code for source in sources for code in source.settings.get("checks_off", ())}
    simulated = any(source.simulated for source in sources)
    caveats = Caveats.of(rule_versions, simulated=simulated, settings={"checks_off": off})
    return templates.get_template(f"evidence/{template}").render(
        vars(pack) | _always_given() | values, caveats=caveats
    )


@cache
def _always_given() -> dict[str, object]:
    folder = Path(__file__).with_name("static")
    styles = "".join((folder / f"{name}.css").read_text(encoding="utf-8") for name in _STYLE_SHEETS)
    given = {"version": version("firstprint"), "styles": Markup(styles), "codes": CODES}
    given["another_look"] = ANOTHER_LOOK
    return HELPERS | given | {"draw": drawn, "sources_in": sources_in, "attachment_name": _attachment_name}


def _file_name(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9_.-]", "_", text)[:100].rstrip(".")
