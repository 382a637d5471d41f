"""Price harm and premium affected for the runs of release 1.0.0, which stored only impact_dollars.

It follows checks/dollars.py. That release's codes and sentences will never change, so they are named here.
"""

from firstprint.checks.dollars import HARM
from firstprint.checks.tables import EXCEPTIONS
from firstprint.market.tables import Table
from firstprint.warehouse.manifest import Manifest

# For these, impact_dollars was price harm. For the others it was premium.
_PRICE_CODES = (
    *("PRICE_DEVIATION", "OUTSIDE_NBBO", "LIMIT_VIOLATION", "MULTIPLE_PRICES"),
    *("CROSS_OUTSIDE_NBBO", "CROSS_TRADE_THROUGH"),
    *("PEG_BEYOND_DISCRETION", "PEG_EXCESS_DISCRETION", "PEG_UNSTABLE_QUOTE"),
)
_CONTINUOUS_CODES = ("TRADED_WHILE_CLOSED", "OPENING_ONLY_TRADED_LATE")
_MOVE_NO_MONEY = (*_CONTINUOUS_CODES, "EARLY_OPEN", "NO_UNDERLYING_TRIGGER", "TAPE_MISMATCH")
_OPENING = "trade_date, run_id, venue, symbol, sequence"
_WINDOW = f"""WINDOW trades AS (
    PARTITION BY {_OPENING}, subject_id, counts, code IN {_CONTINUOUS_CODES}
    ORDER BY harm DESC NULLS LAST, own_harm DESC NULLS LAST, severity = 'high' DESC, code DESC
    ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING)"""
# Only the message of a price code states the trade's size and price.
_STATED_TRADE = r"(?:traded|of) ([\d.]+) (contract|share)s? (?:was filled )?at (\d+\.\d+)"
_STATED_PREMIUM = """TRY_CAST(
    TRY_CAST(trade['size'] AS DECIMAL(38, 6)) * TRY_CAST(trade['price'] AS DECIMAL(18, 6))
    * CASE WHEN trade['unit'] = 'contract' THEN 100 ELSE 1 END AS DECIMAL(18, 6))"""


def is_worked_out(table: Table, run: Manifest) -> bool:
    """Whether the run's rows of that table must come from `rows`."""
    stored = run.tables.get(EXCEPTIONS.name)
    return table in (EXCEPTIONS, HARM) and stored is not None and "harm_dollars" not in stored.columns


def rows(table: Table, exceptions: str, allocations: str) -> str:
    """SQL for `exceptions` or `harm`, given SQL for what those runs stored."""
    counted = _counted_once(_measured(exceptions, allocations))
    query = counted if table is EXCEPTIONS else _harm(counted, allocations)
    return f"SELECT trade_date, {', '.join(table.schema.names())}, run_id FROM ({query})"


def _measured(exceptions: str, allocations: str) -> str:
    """INELIGIBLE_FILL added up both sides of a trade, so its figure serves only where there is no other."""
    return f"""
        SELECT *,
            explained_by IS NULL AND impact_dollars IS NOT NULL AS counts,
            CASE WHEN code IN {_PRICE_CODES} THEN impact_dollars END AS own_harm,
            CASE WHEN code NOT IN {_MOVE_NO_MONEY} THEN coalesce(greatest(own_harm, lost), 0) END AS harm,
            regexp_extract(message, '{_STATED_TRADE}', ['size', 'unit', 'price']) AS trade,
            CASE WHEN code = 'INELIGIBLE_FILL' THEN impact_dollars END AS doubled,
            CASE WHEN code IN {_PRICE_CODES} THEN {_STATED_PREMIUM}
                WHEN doubled IS NULL THEN impact_dollars END AS premium
        FROM ({exceptions}) LEFT JOIN (
            SELECT {_OPENING}, sum(-gain_dollars) AS lost
            FROM ({allocations}) WHERE gain_dollars < 0 GROUP BY {_OPENING}
        ) USING ({_OPENING})"""


def _counted_once(measured: str) -> str:
    return f"""
        SELECT * REPLACE (
            CASE WHEN carries AND harm > 0 THEN TRY_CAST(harm AS DECIMAL(18, 6)) END AS harm_dollars,
            CASE WHEN carries THEN coalesce(most_premium, most_doubled) END AS premium_dollars,
            CASE WHEN counts AND NOT carries THEN carrier END AS counted_in
        )
        FROM (
            SELECT *, counts AND row_number() OVER trades = 1 AS carries,
                first_value(case_id) OVER trades AS carrier,
                max(premium) OVER trades AS most_premium, max(doubled) OVER trades AS most_doubled
            FROM ({measured}) {_WINDOW}
        )"""


def _harm(counted: str, allocations: str) -> str:
    return f"""
        WITH carriers AS NOT MATERIALIZED (FROM ({counted}) WHERE carries AND harm IS NOT NULL)
        SELECT *, NULL::VARCHAR AS capacity, greatest(gain, 0)::DECIMAL(18, 6) AS gain_dollars,
            greatest(-gain, 0)::DECIMAL(18, 6) AS loss_dollars
        FROM (
            SELECT carriers.*, participant, side, order_id, gain_dollars AS gain
            FROM ({allocations}) JOIN carriers USING ({_OPENING}) WHERE gain_dollars <> 0
            UNION ALL BY NAME
            SELECT *, coalesce(lost, 0) - harm_dollars AS gain FROM carriers WHERE gain < 0
        )"""
