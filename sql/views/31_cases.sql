CREATE VIEW cases AS
WITH found AS (
    SELECT trade_date, case_id, arg_max(run_id, number) AS run_id, min(finished_at) AS raised_at,
        NOT bool_or(status = 'published') AS withdrawn
    FROM (SELECT trade_date, case_id, run_id FROM case_facts) JOIN runs USING (trade_date, run_id)
    GROUP BY trade_date, case_id
),
facts AS (
    SELECT * REPLACE (CASE WHEN withdrawn THEN 'withdrawn' ELSE facts_hash END AS facts_hash)
    FROM case_facts JOIN found USING (trade_date, case_id, run_id)
),
-- One scan of the log, so that a review which lands meanwhile is seen whole or not at all.
latest AS (
    SELECT
        case_id,
        arg_max(struct_pack(action, disposition, facts_hash, reviewer, recorded_at, reason), entry)
            FILTER (action IN ('escalate', 'propose', 'close', 'reopen')) AS move,
        arg_max(struct_pack(assignee), entry) FILTER (action = 'assign') AS assignment,
        max(recorded_at) AS reviewed_at
    FROM review_log
    GROUP BY case_id
)
SELECT
    facts.case_id, trade_date, venue, code, root, rule, severity, facts.exceptions, explained, impact_dollars,
    CASE
        WHEN move.action = 'close' THEN 'closed'
        WHEN move.action = 'propose' THEN 'awaiting_approval'
        WHEN move.action = 'escalate' THEN 'escalated'
        WHEN withdrawn THEN 'withdrawn'
        ELSE 'open'
    END AS state,
    move.disposition IS NOT NULL AND move.facts_hash <> facts.facts_hash AS needs_another_look,
    withdrawn,
    assignment.assignee,
    move.disposition,
    CASE WHEN move.disposition IS NOT NULL THEN move.reviewer END AS decided_by,
    CASE WHEN move.disposition IS NOT NULL THEN move.recorded_at END AS decided_at,
    CASE WHEN move.disposition IS NOT NULL THEN move.reason END AS reason,
    raised_at, reviewed_at, participants, facts.facts_hash, facts.run_id,
    state IN ('escalated', 'awaiting_approval') OR needs_another_look OR (state = 'open' AND explained < facts.exceptions) AS needs_action
FROM facts
LEFT JOIN latest USING (case_id);

COMMENT ON VIEW cases IS 'Each case with its latest facts and where its review stands. One that a re-run withdrew keeps its last facts.';
COMMENT ON COLUMN cases.case_id IS 'The case: one day, venue, code and class or stock.';
COMMENT ON COLUMN cases.trade_date IS 'The trading day.';
COMMENT ON COLUMN cases.venue IS 'ARCO, AMXO, or ARCX for pegged fills.';
COMMENT ON COLUMN cases.code IS 'What went wrong.';
COMMENT ON COLUMN cases.root IS 'The option class, or the stock.';
COMMENT ON COLUMN cases.rule IS 'The rule that raised it, such as opening, cross or peg.';
COMMENT ON COLUMN cases.severity IS 'That of its most severe exception. Closing a high one takes two people.';
COMMENT ON COLUMN cases.exceptions IS 'How many exceptions it holds.';
COMMENT ON COLUMN cases.explained IS 'How many of those have an innocent explanation.';
COMMENT ON COLUMN cases.impact_dollars IS 'The sum over its exceptions. Null if none has a price.';
COMMENT ON COLUMN cases.state IS 'open, escalated, awaiting_approval, closed, or withdrawn if a re-run withdrew it while open.';
COMMENT ON COLUMN cases.needs_another_look IS 'Whether its facts differ from those on which it was closed, or proposed for closing.';
COMMENT ON COLUMN cases.needs_action IS 'Whether it is in the queue. An open case whose exceptions are all explained is not.';
COMMENT ON COLUMN cases.withdrawn IS 'Whether the day''s latest run no longer raises it.';
COMMENT ON COLUMN cases.assignee IS 'Who it is assigned to.';
COMMENT ON COLUMN cases.disposition IS 'violation, no_violation or data_error. Only a proposal while it awaits approval.';
COMMENT ON COLUMN cases.decided_by IS 'Who closed it, or proposed to. The reviews view names both people.';
COMMENT ON COLUMN cases.decided_at IS 'When they did, in New York time.';
COMMENT ON COLUMN cases.reason IS 'The reason that they gave.';
COMMENT ON COLUMN cases.raised_at IS 'When a run first published it, in New York time.';
COMMENT ON COLUMN cases.reviewed_at IS 'When anyone last acted on it, in New York time.';
COMMENT ON COLUMN cases.participants IS 'The participants whose orders were affected.';
COMMENT ON COLUMN cases.facts_hash IS 'A digest of its exceptions, or the word withdrawn.';
COMMENT ON COLUMN cases.run_id IS 'The last run that raised it.';
