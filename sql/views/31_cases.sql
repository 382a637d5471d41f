CREATE VIEW cases AS
WITH found AS (
    SELECT trade_date, case_id, arg_max(run_id, number) AS run_id, min(finished_at) AS raised_at,
        NOT bool_or(status = 'published') AS withdrawn,
        max(number) AS last_raised, max(number) FILTER (severity = 'high') AS last_high
    FROM (SELECT trade_date, case_id, run_id, severity FROM case_facts) JOIN runs USING (trade_date, run_id)
    GROUP BY trade_date, case_id
),
unchecked AS (
    SELECT trade_date, case_id, max(number) AS last_unchecked
    FROM case_changes JOIN runs USING (trade_date, run_id) WHERE unchecked > 0 GROUP BY trade_date, case_id
),
facts AS (
    SELECT * REPLACE (CASE WHEN withdrawn THEN 'withdrawn' ELSE facts_hash END AS facts_hash),
        CASE
            WHEN last_unchecked >= last_raised AND (withdrawn OR explained = exceptions) THEN 'unchecked'
            WHEN withdrawn AND last_high IS NOT NULL THEN 'withdrawn'
            WHEN severity <> 'high' AND last_high IS NOT NULL THEN 'lowered'
        END AS loss
    FROM case_facts JOIN found USING (trade_date, case_id, run_id) LEFT JOIN unchecked USING (trade_date, case_id)
),
-- One scan of the log, so that a review which lands meanwhile is seen whole or not at all.
entries AS MATERIALIZED (
    SELECT *, action IN ('escalate', 'propose', 'close', 'reject', 'reopen') AS moves,
        json_extract_string(details, '$.incident') AS incident
    FROM review_log
),
latest AS (
    SELECT
        case_id,
        arg_max(struct_pack(action, disposition, facts_hash, reviewer, recorded_at, reason, run_id, details), entry)
            FILTER (moves) AS move,
        arg_max(struct_pack(facts_hash, reviewer, recorded_at, reason), entry) FILTER (action = 'propose') AS proposal,
        count(*) FILTER (moves) AS move_count,
        arg_max(moves_so_far, entry) FILTER (action = 'propose') AS proposal_was_move,
        arg_max(struct_pack(assignee), entry) FILTER (action = 'assign') AS assignment,
        arg_max(CASE WHEN action = 'unlink' THEN '' ELSE incident END, entry) FILTER (incident IS NOT NULL) AS linked_to,
        list(incident) FILTER (action = 'unlink') AS unlinked_from,
        max(recorded_at) AS reviewed_at
    FROM (SELECT *, count(*) FILTER (moves) OVER (PARTITION BY case_id ORDER BY entry) AS moves_so_far FROM entries)
    GROUP BY case_id
),
attaching AS (
    SELECT
        incident_id, opened,
        json_extract(terms, '$.filter.code')::VARCHAR[] AS codes,
        json_extract(terms, '$.filter.venue')::VARCHAR[] AS venues,
        json_extract(terms, '$.filter.class')::VARCHAR[] AS classes,
        json_extract(terms, '$.filter.participant')::VARCHAR[] AS affected,
        json_extract_string(terms, '$.filter.from')::DATE AS first_day,
        json_extract_string(terms, '$.filter.to')::DATE AS last_day
    FROM (
        SELECT case_id AS incident_id, min(entry) AS opened, arg_max(details, entry) AS terms
        FROM entries WHERE action IN ('open', 'edit') GROUP BY case_id
    )
    WHERE json_type(terms, '$.filter') = 'OBJECT'
),
reviewed AS (
    SELECT
        facts.*, latest.* EXCLUDE (case_id),
        CASE
            WHEN move.action = 'close' THEN 'closed'
            WHEN move.action = 'propose' THEN 'awaiting_approval'
            WHEN move.action = 'escalate' THEN 'escalated'
            WHEN withdrawn THEN 'withdrawn'
            ELSE 'open'
        END AS state,
        CASE
            WHEN move.disposition IS NULL THEN loss
            WHEN move.facts_hash <> facts.facts_hash THEN coalesce(loss, 'facts_changed')
            -- Raised anew after the decision, and then lost again.
            WHEN decided_on.number < CASE WHEN withdrawn THEN last_raised ELSE last_high END THEN loss
        END AS another_look_because,
        move.action = 'propose'
            OR move.action = 'close' AND proposal_was_move = move_count - 1 AND proposal.facts_hash = move.facts_hash AS proposed
    FROM facts
    LEFT JOIN latest USING (case_id)
    LEFT JOIN (SELECT run_id, number FROM runs) AS decided_on ON decided_on.run_id = move.run_id
),
standing AS (
    SELECT *,
        state IN ('escalated', 'awaiting_approval') OR another_look_because IS NOT NULL
            OR state = 'open' AND (explained < exceptions OR move IS NOT NULL) AS needs_action,
        needs_action OR state = 'closed' AND (explained < exceptions AND NOT withdrawn OR loss IS NOT NULL) AS attachable,
        upper(root) AS upper_root,
        string_split(lower(list_aggregate(participants, 'string_agg', chr(31))), chr(31)) AS lower_participants,
        CASE WHEN proposed THEN proposal.reviewer ELSE json_extract_string(move.details, '$.decided_by') END AS proposed_by
    FROM reviewed
)
SELECT
    case_id, trade_date, venue, code, root, rule, severity, exceptions, explained, impact_dollars, state,
    another_look_because IS NOT NULL AS needs_another_look,
    withdrawn,
    assignment.assignee,
    move.disposition,
    CASE WHEN move.disposition IS NOT NULL THEN move.reviewer END AS decided_by,
    CASE WHEN move.disposition IS NOT NULL THEN move.recorded_at END AS decided_at,
    CASE
        WHEN proposed THEN proposal.reason
        WHEN move.disposition IS NOT NULL THEN coalesce(json_extract_string(move.details, '$.analysis'), move.reason)
    END AS reason,
    raised_at, reviewed_at, participants, facts_hash, run_id, needs_action, another_look_because,
    CASE WHEN NOT withdrawn THEN harm_dollars END AS harm_dollars,
    CASE WHEN NOT withdrawn THEN premium_dollars END AS premium_dollars,
    CASE WHEN NOT withdrawn THEN counted_in END AS counted_in,
    last_high IS NOT NULL AS needs_two_people,
    proposed_by,
    CASE WHEN proposed THEN proposal.recorded_at ELSE json_extract_string(move.details, '$.proposed_at')::TIMESTAMP_NS END AS proposed_at,
    CASE WHEN state = 'closed' AND proposed_by IS NOT NULL THEN move.reason END AS approval_reason,
    coalesce(nullif(linked_to, ''), incident_id) AS incident_id
FROM standing
-- A join, because a subquery would keep a filter on trade_date from sparing the other days' files.
LEFT JOIN attaching
    ON attachable
    AND trade_date BETWEEN coalesce(first_day, trade_date) AND coalesce(last_day, trade_date)
    AND (codes IS NULL OR list_contains(codes, code))
    AND (venues IS NULL OR list_contains(venues, venue))
    AND (classes IS NULL OR list_contains(classes, upper_root))
    AND (affected IS NULL OR list_has_any(affected, lower_participants))
    AND list_contains(unlinked_from, incident_id) IS NOT TRUE
QUALIFY row_number() OVER (PARTITION BY trade_date, case_id ORDER BY opened) = 1;

COMMENT ON VIEW cases IS 'Each case with its latest facts and where its review stands. One that a re-run withdrew keeps its last facts.';
COMMENT ON COLUMN cases.case_id IS 'The case: one day, venue, code and class or stock.';
COMMENT ON COLUMN cases.trade_date IS 'The trading day.';
COMMENT ON COLUMN cases.venue IS 'ARCO, AMXO, or ARCX for pegged fills.';
COMMENT ON COLUMN cases.code IS 'What went wrong.';
COMMENT ON COLUMN cases.root IS 'The option class, or the stock.';
COMMENT ON COLUMN cases.rule IS 'The rule that raised it, such as opening, cross or peg.';
COMMENT ON COLUMN cases.severity IS 'That of its most severe exception.';
COMMENT ON COLUMN cases.exceptions IS 'How many exceptions it holds.';
COMMENT ON COLUMN cases.explained IS 'How many of those have an innocent explanation.';
COMMENT ON COLUMN cases.impact_dollars IS 'The sum over its exceptions, which can count a trade more than once. Null if none has a price.';
COMMENT ON COLUMN cases.harm_dollars IS 'Price harm: what orders lost against the rule''s outcome. A sum over cases counts each trade once. Null if withdrawn.';
COMMENT ON COLUMN cases.premium_dollars IS 'Premium affected: the value of the trades concerned, which is no loss. It too counts each trade once.';
COMMENT ON COLUMN cases.counted_in IS 'Another case that carries the dollars of trades which this one is also about.';
COMMENT ON COLUMN cases.state IS 'open, escalated, awaiting_approval, closed, or withdrawn if a re-run withdrew it while open.';
COMMENT ON COLUMN cases.needs_another_look IS 'Whether a re-run changed it in a way that someone must look at. another_look_because says how.';
COMMENT ON COLUMN cases.needs_action IS 'Whether it is in the queue. An open case whose exceptions are all explained is not.';
COMMENT ON COLUMN cases.withdrawn IS 'Whether the day''s latest run no longer raises it.';
COMMENT ON COLUMN cases.assignee IS 'Who it is assigned to.';
COMMENT ON COLUMN cases.disposition IS 'violation, no_violation or data_error. Only a proposal while it awaits approval.';
COMMENT ON COLUMN cases.decided_by IS 'Who closed it, or proposed to. If it took two people, the approver.';
COMMENT ON COLUMN cases.decided_at IS 'When they did, in New York time.';
COMMENT ON COLUMN cases.reason IS 'The analysis behind the finding. If it took two people, the proposer''s.';
COMMENT ON COLUMN cases.another_look_because IS 'withdrawn or lowered (it was high), unchecked (withdrawn because it could no longer be checked), or facts_changed (since it was decided).';
COMMENT ON COLUMN cases.needs_two_people IS 'Whether any run found it of high severity, so that closing it takes two people.';
COMMENT ON COLUMN cases.proposed_by IS 'The first of two people to decide it. For a later case of an incident, the two who decided the incident.';
COMMENT ON COLUMN cases.proposed_at IS 'When that finding was proposed, in New York time.';
COMMENT ON COLUMN cases.approval_reason IS 'What the approver wrote, once two people have closed it.';
COMMENT ON COLUMN cases.incident_id IS 'The incident that holds it: the one that it was linked to, or else the oldest whose filter it matches.';
COMMENT ON COLUMN cases.raised_at IS 'When a run first published it, in New York time.';
COMMENT ON COLUMN cases.reviewed_at IS 'When anyone last acted on it, in New York time.';
COMMENT ON COLUMN cases.participants IS 'The participants whose orders were affected.';
COMMENT ON COLUMN cases.facts_hash IS 'A digest of its exceptions, or the word withdrawn.';
COMMENT ON COLUMN cases.run_id IS 'The last run that raised it.';
