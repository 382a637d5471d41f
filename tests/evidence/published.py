"""Warehouses of rule cases, judged by the real core, and their evidence."""

import hashlib

from firstprint.checks.engine import judge_day
from firstprint.checks.registry import DAY_TABLES, RESULT_TABLES
from firstprint.evidence.assembly import evidence_for
from firstprint.evidence.lookup import Wanted, find
from firstprint.evidence.stored import open_run
from firstprint.rulebook.loader import load_rulebook
from firstprint.warehouse.store import Provenance, Warehouse
from tests.checks.frames import TABLES, feeds
from tests.checks.opening.rule_cases import Case, day_of

# At 1.10 the most trades, 10 contracts. The auction ran at 1.15.
MISPRICED = {
    "book": "A buy 10 1.15, B sell 10 1.05, C sell 5 1.20 quote, D buy 7 1.20 aon",
    "auction": "A 10 1.15, B 10 1.15",
}


def stated(number, **given):
    """A series in the notation of tests/checks/opening/cases/README.md."""
    return Case(number, {"name": "", "paragraph": "", **given})


def file_hash(name):
    return hashlib.sha256(name.encode()).hexdigest()


def publish_rows(path, rows, day, settings, rulebook=None):
    rulebook = rulebook or load_rulebook()
    names = {feed: given[0].get("file", f"{feed}.csv") for feed, given in rows.items() if given}
    files = [
        {"feed": feed, "name": name, "sha256": file_hash(name), "sampled": False, "partial_book": False}
        for feed, name in names.items()
    ]
    frames = feeds(day, **{**rows, "input_files": rows.get("input_files") or files})
    results = judge_day(frames, day, settings, rulebook)
    provenance = Provenance(
        "1.0.0", settings.model_dump(mode="json"), dict(rulebook.document), rulebook.hash, simulated=True
    )
    warehouse = Warehouse(path)
    with warehouse.stage(day, provenance) as staged:
        for tables, stored in ((TABLES, frames), (RESULT_TABLES | DAY_TABLES, results)):
            for name, frame in stored.items():
                staged.folder.write(tables[name], "all", frame)
        warehouse.publish(staged)
    return warehouse


def publish_cases(path, cases, rulebook=None):
    return publish_rows(path, day_of(cases), cases[0].day, cases[0].settings, rulebook)


def evidence_of(warehouse, case, run_id=None):
    run = open_run(warehouse, case.day, run_id)
    wanted = Wanted("opening", case.venue, case.symbol, case.given["sequence"])
    return evidence_for(run, find(run, wanted)[0])


def listing(evidence, title):
    return next(found for found in evidence.listings if found.title.startswith(title))


def checks(evidence):
    """Each code's outcome, and why."""
    lines = (line.cells for line in evidence.checks.lines)
    return {
        code: " ".join([outcome, *why]).strip()
        for outcome, codes, *why in lines
        for code in codes.split(", ")
    }


def cells(evidence, title):
    return [line.cells for line in listing(evidence, title).lines]
