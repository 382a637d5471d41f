"""How one rule's evidence is found and built."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from firstprint.checks.rule import Rule
from firstprint.evidence.document import Evidence, Row, Subject
from firstprint.evidence.stored import StoredRun
from firstprint.market.tables import Table

# Given rows of verdicts, each with the evidence that all rules share, yields each with the rest filled.
Build = Callable[[StoredRun, Sequence[tuple[Row, Evidence]]], Iterator[Evidence]]


@dataclass(frozen=True)
class Explainer:
    rule: Rule
    build: Build
    caveat: Callable[[StoredRun, Row], str] = lambda run, row: ""  # of the text that a verdict applied

    @property
    def verdicts(self) -> Table:
        """It has `venue`, `symbol`, `verdict`, `gaps` and `rule_version`."""
        return self.rule.tables[0]

    @property
    def key(self) -> str:
        """The column that tells a symbol's verdicts apart."""
        return self.rule.key[-1]

    def subject(self, row: Row) -> Subject:
        return Subject(self.rule.name, row["venue"], row["symbol"], **{self.rule.named_by: row[self.key]})


def one_by_one(build: Callable[[StoredRun, Row, Evidence], Evidence]) -> Build:
    """For a builder that asks the run for each verdict's rows. The batch's files are still read only once."""

    def build_all(run: StoredRun, begun: Sequence[tuple[Row, Evidence]]) -> Iterator[Evidence]:
        if len(begun) > 1:
            run = run.holding({row["symbol"] for row, _ in begun})
        return (build(run, row, shared) for row, shared in begun)

    return build_all
