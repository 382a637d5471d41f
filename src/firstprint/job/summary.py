"""What a published run found, in the few figures that the terminal, Prefect and the notices all show."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

import polars as pl

from firstprint.checks.opening.tables import CLOCKS
from firstprint.checks.phrases import as_decimal
from firstprint.checks.registry import RULES
from firstprint.checks.tables import EXCEPTIONS, SEVERITIES, VERDICTS
from firstprint.job.cautions import SUITE
from firstprint.job.continuity import milliseconds
from firstprint.job.night import Outcome
from firstprint.market.records import FINDINGS
from firstprint.market.wording import counted
from firstprint.review.nights import ABSENCES
from firstprint.settings import Settings
from firstprint.warehouse.folder import RunFolder
from firstprint.warehouse.replacing import CASE_CHANGES
from firstprint.warehouse.store import RunRecord, Warehouse

_TOP_CASES = 5
_CHANGES_SHOWN = 8


@dataclass(frozen=True)
class VerdictRow:
    subject: str  # the view: openings, crosses or peg_fills
    venue: str
    counts: dict[str, int]  # by verdict


@dataclass(frozen=True)
class TopCase:
    case_id: str
    code: str
    root: str
    severity: str
    exceptions: int
    impact: Decimal | None
    harm: Decimal | None
    premium: Decimal | None
    counted_in: str | None  # the case that carries the dollars of its trades, if another
    venue: str
    symbol: str  # of its costliest exception
    message: str

    @property
    def figures(self) -> tuple[str, str]:
        """Harm and premium, as cells of a table."""
        harm, premium = ("" if figure is None else f"{figure:,.2f}" for figure in (self.harm, self.premium))
        return harm, premium or ("elsewhere" if self.counted_in else "")


@dataclass(frozen=True)
class Replacement:
    """What a re-run did to the run before it."""

    replaced_run_id: str
    run_by: str | None
    reason: str | None
    changes: list[str]  # in inputs, settings and rulebook
    cases: list[dict[str, Any]]  # the first rows of case_changes, gravest first
    counts: dict[str, int]  # of all those rows, by change
    high: int  # how many of them were high before
    need_another_look: int

    @property
    def tally(self) -> str:
        words = {"withdrawn": "withdrawn", "lowered": "lowered", "reduced": "left with fewer exceptions"}
        return ", ".join(f"{counted(n, 'case')} {words[change]}" for change, n in self.counts.items())

    @property
    def gravest_changes(self) -> list[str]:
        """Only the first few are shown, and a dozen files sent again must not hide a wider tolerance."""

        def rank(change: str) -> int:
            if change.startswith("rulebook "):
                return 2
            if change.endswith(": removed"):
                return 1
            return 3 if change.endswith(": added") or ": SHA-256 " in change or ": none -> " in change else 0

        return sorted(self.changes, key=rank)

    def lines(self) -> list[str]:
        """Those that are indented are items of the line above."""
        why = f"Reason: {self.reason}" if self.reason else "No reason was given."
        lines = [f"It replaces run {self.replaced_run_id}, and was made by {self.run_by}. {why}"]
        if self.changes:
            lines += ["Changed since that run:", *_items(self.gravest_changes, len(self.changes))]
        else:
            lines.append("The input files, settings and rulebook are the same.")
        if not self.counts:
            return lines
        stay = f" Kept in the queue for another look: {self.need_another_look:,}." * bool(
            self.need_another_look
        )
        lines.append(f"{self.tally}. Those that were of high severity: {self.high:,}.{stay}")
        return lines + _items(list(map(_changed_case, self.cases)), sum(self.counts.values()))


def _changed_case(case: dict[str, Any]) -> str:
    did = {
        "withdrawn": "withdrawn",
        "lowered": f"lowered to {case['severity_after']}",
        "reduced": f"from {case['exceptions_before']:,} exceptions to {case['exceptions_after']:,}",
    }
    unchecked = ", could not be checked" * bool(case["unchecked"])
    return f"{case['case_id']} ({case['severity_before']}): {did[case['change']]}{unchecked}"


def _items(items: list[str], total: int) -> list[str]:
    more = [f"  And {total - _CHANGES_SHOWN:,} more, which firstprint diff shows."] * (total > _CHANGES_SHOWN)
    return [*(f"  {item}" for item in items[:_CHANGES_SHOWN]), *more]


@dataclass(frozen=True)
class Summary:
    verdicts: list[VerdictRow]
    exceptions: dict[str, int]  # by severity
    cases: int  # those with an unexplained exception
    explained_cases: int
    harm: Decimal | None
    premium: Decimal | None
    top_cases: list[TopCase]
    gaps: dict[str, int]
    warnings: list[tuple[str, str]]  # the expectation and its message
    notes: list[str]
    clocks: list[dict[str, Any]]  # venue, offset_ns and source
    replacement: Replacement | None

    @property
    def incomplete(self) -> bool:
        """Whether it lacks a feed, rule or venue that it should have."""
        return any(name in ABSENCES for name, _ in self.warnings)

    @property
    def news(self) -> list[str]:
        """What must be said even of a day that is not shown in full."""
        lines = [message for name, message in self.warnings if name in ABSENCES]
        if (did := self.replacement) and did.counts:
            more = f" and {len(did.changes) - 2:,} more" * (len(did.changes) > 2)
            changed = f" Changed: {'; '.join(did.gravest_changes[:2])}{more}." * bool(did.changes)
            lines.append(f"Run {did.replaced_run_id} was replaced: {did.tally}.{changed}")
        return lines

    @property
    def offsets(self) -> str | None:
        said = {"measured": "{}", "set": "{} (set)", "too_few": "not measured (too few openings)"}
        each = (f"{c['venue']} {said[c['source']].format(milliseconds(c['offset_ns']))}" for c in self.clocks)
        return f"Offset of OPRA's clock: {', '.join(each)}." if self.clocks else None

    @property
    def dollars(self) -> str | None:
        if self.harm is None and self.premium is None:
            return None
        harm, premium = self.harm or 0, self.premium or 0
        return f"Price harm ${harm:,.2f}. Premium affected ${premium:,.2f}. Each trade counts once."

    def total(self, verdict: str) -> int:
        return sum(row.counts[verdict] for row in self.verdicts)

    def reaches(self, severity: str) -> bool:
        """Whether any exception is of this severity or above."""
        return any(self.exceptions[level] for level in SEVERITIES[SEVERITIES.index(severity) :])


def summaries_of(outcomes: Iterable[Outcome], settings: Settings) -> dict[date, Summary]:
    """The summary of each day that has results."""
    warehouse = Warehouse(settings.warehouse)
    return {
        o.day: _summarize(warehouse.folder(o.run), o.run if o.status == "published" else None)
        for o in outcomes
        if o.run and not o.error
    }


def _summarize(folder: RunFolder, new_run: RunRecord | None) -> Summary:
    judged = pl.concat(
        folder.scan(rule.tables[0])
        .group_by(pl.col("venue").cast(pl.String), "verdict", "gaps")
        .len()
        .with_columns(subject=pl.lit(rule.tables[0].name), place=place)
        for place, rule in enumerate(RULES)
    ).collect()
    exceptions = folder.scan(EXCEPTIONS)
    by_severity = dict(exceptions.group_by("severity").len().collect().rows())
    all_cases = _cases(exceptions)
    cases = all_cases.filter("unexplained").drop("unexplained")
    gaps = judged.drop_nulls("gaps").with_columns(pl.col("gaps").str.split(" ")).explode("gaps")
    findings = folder.scan(FINDINGS).collect()
    absence = pl.col("expectation").is_in(ABSENCES)
    failed = findings.filter(~pl.col("passed")).sort(~absence, pl.col("suite") != SUITE, maintain_order=True)
    return Summary(
        verdicts=_verdict_rows(judged),
        exceptions={severity: by_severity.get(severity, 0) for severity in SEVERITIES},
        cases=cases.height,
        explained_cases=all_cases.height - cases.height,
        **cases.select(_total("harm"), _total("premium")).row(0, named=True),
        top_cases=[TopCase(**case) for case in cases.head(_TOP_CASES).to_dicts()],
        gaps=dict(
            gaps.group_by("gaps").agg(pl.sum("len")).sort("len", "gaps", descending=[True, False]).rows()
        ),
        warnings=failed.select("expectation", "message").rows(),
        notes=findings.filter(pl.col("severity") == "note")["message"].to_list(),
        clocks=folder.scan(CLOCKS).select("venue", "source", offset_ns="offset_ms").collect().to_dicts(),
        replacement=_replacement(folder, new_run) if new_run else None,
    )


def _replacement(folder: RunFolder, run: RunRecord) -> Replacement | None:
    if not run.replaces:
        return None
    gravest = ["needs_another_look", "severity_before"]
    rows = folder.scan(CASE_CHANGES).sort(gravest, descending=True, maintain_order=True).collect()
    return Replacement(
        run.replaces,
        run.provenance.run_by,
        run.provenance.reason,
        list(run.changes),
        rows.head(_CHANGES_SHOWN).to_dicts(),
        {c: n for c in ("withdrawn", "lowered", "reduced") if (n := rows.filter(change=c).height)},
        rows.filter(severity_before="high").height,
        rows.filter("needs_another_look").height,
    )


def _verdict_rows(judged: pl.DataFrame) -> list[VerdictRow]:
    counts = (pl.col("len").filter(pl.col("verdict") == verdict).sum().alias(verdict) for verdict in VERDICTS)
    table = judged.group_by("place", "subject", "venue").agg(counts).sort("place", "venue")
    return [
        VerdictRow(subject, venue, dict(zip(VERDICTS, rest, strict=True)))
        for _, subject, venue, *rest in table.rows()
    ]


def _cases(exceptions: pl.LazyFrame) -> pl.DataFrame:
    dollars = {name: as_decimal(pl.col(f"{name}_dollars")) for name in ("harm", "premium", "impact")}
    gravest, descending = ["severity", *dollars], [True, True, True, True, False]
    return (
        exceptions.with_columns(**dollars)
        .sort(*gravest, "exception_id", descending=descending, nulls_last=True)
        .group_by("case_id")
        .agg(
            pl.first("code", "root", "severity", "venue", "symbol", "message"),
            *map(_total, dollars),
            pl.min("counted_in"),
            exceptions=pl.len(),
            unexplained=pl.col("explained_by").is_null().any(),
        )
        .sort(*gravest, "case_id", descending=descending, nulls_last=True)
        .collect()
    )


def _total(name: str) -> pl.Expr:
    """Null, rather than 0, if no row has a figure."""
    return pl.when(pl.col(name).count() > 0).then(pl.col(name).sum()).alias(name)
