"""On random days, the rebuilt book must tell the same story as the stored results."""

from datetime import date
from decimal import Decimal
from random import Random

import pytest

from firstprint.evidence.assembly import evidence_for
from firstprint.evidence.input_rows import hashed_rows
from firstprint.evidence.lookup import Wanted, matching
from firstprint.evidence.stored import open_run
from firstprint.evidence.timeline import timeline_picture
from firstprint.market.prices import to_dollars
from firstprint.settings.judging import JudgingSettings
from firstprint.web.evidence_drawing import drawn
from tests.evidence.published import cells, publish_rows
from tests.oracle.random_day import RandomDay

KINDS_TRIED = 12


@pytest.mark.parametrize(
    ("day", "readings"),
    [
        (date(2016, 8, 15), {}),
        (date(2016, 8, 15), {"tie_scope": "all", "size_measure": "largest", "width_basis": "venue"}),
        (date(2015, 1, 12), {}),
    ],
    ids=str,
)
def test_the_evidence_agrees_with_the_run(tmp_path, day, readings):
    settings = JudgingSettings(**readings)
    rows = RandomDay(Random(f"{day} {readings}"), day, settings, classes=30, series_per_class=4).rows
    run = open_run(publish_rows(tmp_path, rows, day, settings), day)
    kinds = {
        (judged.row["decided_by"] or "", judged.row["verdict"], judged.row["gaps"] or ""): judged
        for judged in matching(run, Wanted())
    }
    priced = [kinds[kind] for kind in sorted(kinds) if kind[0]]
    unpriced = [kinds[kind] for kind in sorted(kinds) if not kind[0]]
    assert len(priced) >= 4
    for judged in Random(0).sample(priced, min(len(priced), KINDS_TRIED // 2)) + unpriced[: KINDS_TRIED // 2]:
        check(evidence_for(run, judged), judged.row)


def check(evidence, row):
    assert evidence.headline.endswith(".")
    assert "None" not in " ".join([evidence.headline, *(step.text for step in evidence.steps)])
    for picture in filter(None, (*evidence.pictures, timeline_picture(evidence.timeline))):
        assert "nan" not in drawn(picture)
        for point in (point for trace in picture.traces for point in trace.points):
            assert picture.x.low <= point.x <= picture.x.high
            assert picture.y.low <= point.y <= picture.y.high
    assert all(hashed_rows(part).lines for part in evidence.inputs if part.rows)
    if row["expected_price"] is None:
        return
    assert sum(step.decided for step in evidence.steps) == 1
    price, *_, tradable, _ = next(line for line in cells(evidence, "Ladder") if "expected" in line[-1])
    assert (Decimal(price), int(tradable)) == (to_dollars(row["expected_price"]), row["expected_volume"])
    for side in ("buy", "sell"):
        due = [int(line[5]) for line in cells(evidence, "Expected and actual") if line[2] == side]
        assert sum(due) == row["expected_volume"]
