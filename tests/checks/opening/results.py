"""The product's result tables in the plain form that the oracle and the rule cases use."""

from collections import Counter

from tests.checks.frames import feeds
from tests.checks.sifted import judge_sifted


def judge(rows, day, settings, rulebook=None):
    """Results by (venue, symbol, sequence), the readings' counts, and each (venue, habit) that holds."""
    tables = judge_sifted(feeds(day, **rows), day, settings, rulebook)
    results = {}
    for row in tables["openings"].iter_rows(named=True):
        key = row["venue"], row["symbol"], row["sequence"]
        assert key not in results
        results[key] = row | {
            "gaps": set((row["gaps"] or "").split()),
            "exceptions": {},
            "details": {},
            "orders": [],
        }
    for row in tables["exceptions"].iter_rows(named=True):
        opening = results[row["venue"], row["symbol"], row["sequence"]]
        assert row["code"] not in opening["exceptions"]
        opening["exceptions"][row["code"]] = row["explained_by"], row["fits_reading"]
        opening["details"][row["code"]] = row
    for row in tables["allocations"].iter_rows(named=True):
        results[row["venue"], row["symbol"], row["sequence"]]["orders"].append(row)
    readings = Counter(
        {
            (row["venue"], row["setting"], count): row[count]
            for row in tables["readings"].iter_rows(named=True)
            for count in ("differing", "match_current", "match_other")
        }
    )
    habits = {
        (row["venue"], name) for row in tables["venue_habits"].to_dicts() for name in row if row[name] is True
    }
    return results, +readings, habits
