from datetime import date
from random import Random

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from firstprint.settings.judging import JudgingSettings
from tests.checks.frames import typed_rows
from tests.checks.opening import results
from tests.oracle import day as oracle
from tests.oracle.random_day import RandomDay

AMENDED, EARLIER, ARCA_ON_PILLAR = date(2016, 8, 15), date(2015, 1, 12), date(2023, 1, 24)
# Between them these hold every value of every reading, and each run also tries each reading switched.
READINGS = [
    (AMENDED, ""),
    (AMENDED, "tie_scope=all size_measure=largest"),
    (ARCA_ON_PILLAR, "size_measure=none price_grid=penny width_basis=venue excuse_superseded=true"),
    (EARLIER, ""),
    (EARLIER, "tie_scope=all price_grid=penny width_basis=venue"),
]
TOLERANCES = st.fixed_dictionaries(
    {
        "nbbo_lag": st.sampled_from(["50ms", "1s", "0"]),
        "clock_skew": st.sampled_from(["10ms", "1s", "0"]),
        "clock_offset": st.sampled_from(["0", "3ms", "-2s"]),
        "nbbo_lead": st.sampled_from(["1ms", "0", "1s"]),
        "book_lag": st.sampled_from(["2ms", "0", "2s"]),
        "leftover_grace": st.sampled_from(["1s", "10ms"]),
        "print_lag": st.sampled_from(["2s", "0"]),
        "open_grace": st.sampled_from(["30s", "4s"]),
        "ready_lot": st.sampled_from([100, 0, 300]),
    }
)


def rows_about(rows, symbol):
    root = symbol[:-15]
    about = (
        f"{feed} {row}"
        for feed in rows
        for row in rows[feed]
        if row.get("symbol") in (symbol, f"U{root}") or row.get("root") == root
    )
    return "\n".join(about)


# An example is a whole day of some 400 openings, so a failure names one series instead of shrinking.
@pytest.mark.parametrize(("day", "readings"), READINGS, ids=str)
@settings(max_examples=2, derandomize=True, database=None, deadline=None, phases=[Phase.generate])
@given(seed=st.integers(0, 2**32), tolerances=TOLERANCES)
def test_the_product_agrees_with_the_brute_force_reading(day, readings, seed, tolerances):
    judging = JudgingSettings(**tolerances, **dict(pair.split("=") for pair in readings.split()))
    dice = Random(f"{seed} {day} {readings}")
    rows = RandomDay(dice, day, judging, classes=45, series_per_class=4).rows

    judged, counts, habits = results.judge(rows, day, judging)

    typed = {feed: typed_rows(day, feed, rows[feed]) for feed in rows}
    expected, expected_counts = oracle.judge(typed, day, judging, habits)
    assert judged.keys() == expected.keys()
    for key, opening in expected.items():
        assert {field: judged[key][field] for field in opening} == opening, (
            f"{key}\n{rows_about(rows, key[1])}"
        )
    assert counts == expected_counts
