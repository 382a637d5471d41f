"""The opening rule, as the job sees it."""

from firstprint.checks.opening.calibration import measure_venues, sample_openings
from firstprint.checks.opening.judge import CODES, TABLES, judge_openings
from firstprint.checks.opening.plan import plan_openings
from firstprint.checks.opening.scope import GAPS
from firstprint.checks.opening.tables import CLOCKS, VENUE_HABITS
from firstprint.checks.opening.trigger import stocks_to_read
from firstprint.checks.rule import Rule
from firstprint.market.feeds import LISTINGS, OPRA_TRADES, ORDERS, STATUS

RULE = Rule(
    name="opening",
    subjects=(LISTINGS, STATUS, ORDERS, OPRA_TRADES),
    codes=CODES,
    tables=TABLES,
    key=("venue", "symbol", "sequence"),
    gaps=GAPS,
    plan=plan_openings,
    judge=judge_openings,
    stocks=stocks_to_read,
    day_tables=(CLOCKS, VENUE_HABITS),
    sample=sample_openings,
    conclude=measure_venues,
)
