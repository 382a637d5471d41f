"""The result columns and the one table that all rules share."""

from firstprint.market.tables import Column, Kind, Table
from firstprint.market.venues import VENUES

SEVERITIES = ("low", "medium", "high")
VERDICTS = ("deviates", "unverifiable", "explained", "not_opened", "conforms")
EXPLANATIONS = (
    "notice",
    "trigger_timing",
    "nbbo_timing",
    "superseded_rule",
    "book_timing",
    "unconfirmed_rule",
)

SEQUENCE = Column("sequence", Kind.COUNT, "0 for the day's first opening; 1, 2, ... for re-openings.")
VERDICT = Column("verdict", Kind.CHOICE, f"The first that applies of: {', '.join(VERDICTS)}.", VERDICTS)
GAPS = Column("gaps", Kind.TEXT, "What was missing, separated by spaces. Null if nothing was.")
RULE_VERSION = Column("rule_version", Kind.TEXT, "The text applied, and whether it had been superseded.")

EXCEPTIONS = Table(
    "exceptions",
    "Each departure from a rule, explained or not.",
    (
        Column("exception_id", Kind.TEXT, "Depends only on what it is about, so it survives a re-run."),
        Column("venue", Kind.CHOICE, "ARCO, AMXO, or ARCX for pegged fills.", VENUES),
        Column("symbol", Kind.TEXT, "The series as an unpadded OSI symbol, or the stock's ticker."),
        Column("sequence", Kind.COUNT, "Which opening of the series. Null for crosses and pegged fills."),
        Column("subject_id", Kind.TEXT, "The cross or fill. Null for openings."),
        Column("root", Kind.TEXT, "The option class, or the stock."),
        Column("rule", Kind.TEXT, "The rule that raised it, such as opening, cross or peg."),
        Column(
            "occurred_at", Kind.TIME, "When it happened. For a series that never opened, when it was ready."
        ),
        Column("code", Kind.TEXT, "What went wrong."),
        Column("severity", Kind.CHOICE, "high, medium, or low once explained.", SEVERITIES),
        Column("citation", Kind.TEXT, "The rule and paragraph."),
        Column("explained_by", Kind.CHOICE, "The innocent explanation, if there is one.", EXPLANATIONS),
        Column("fits_reading", Kind.TEXT, "A reading of the rule under which the opening would conform."),
        Column("message", Kind.TEXT, "One plain sentence with the figures."),
        Column("impact_dollars", Kind.PRICE, "The money at stake. Null where the fault has no price."),
        Column("participants", Kind.TEXT_LIST, "The participants whose orders were affected."),
        Column("case_id", Kind.TEXT, "The case: one day, venue, code and class or stock."),
        Column(
            "harm_dollars",
            Kind.PRICE,
            "Price harm: what orders lost against the rule's outcome. "
            "One unexplained exception of each trade carries it, so sums count a trade once.",
        ),
        Column(
            "premium_dollars",
            Kind.PRICE,
            "Premium affected: the value of the trades concerned, which is no loss. "
            "It is carried once, like harm_dollars.",
        ),
        Column("counted_in", Kind.TEXT, "The case that carries this trade's harm and premium, if another."),
    ),
)
