CREATE VIEW reviews AS
SELECT
    entry, recorded_at, case_id, trade_date, action, reviewer,
    CASE WHEN action = 'close' THEN coalesce(json_extract_string(details, '$.decided_by'), proposer) END AS proposed_by,
    assignee, disposition, reason, exceptions, facts_hash, run_id, entry_hash,
    json_extract_string(details, '$.incident') AS incident_id,
    json_extract_string(details, '$.name') AS attachment,
    json_extract_string(details, '$.sha256') AS attachment_sha256,
    json_extract_string(details, '$.bytes')::BIGINT AS attachment_bytes
FROM (
    SELECT
        *,
        try_strptime(left(case_id, 8), '%Y%m%d')::DATE AS trade_date,
        -- The last step that changed the case's state, if it proposed this very decision.
        lag(CASE WHEN action = 'propose' THEN reviewer END) OVER moves AS earlier,
        CASE WHEN lag(facts_hash) OVER moves = facts_hash THEN earlier END AS proposer
    FROM review_log
    WHERE left(case_id, 1) BETWEEN '0' AND '9'
    WINDOW moves AS (PARTITION BY case_id, action IN ('escalate', 'propose', 'close', 'reject', 'reopen') ORDER BY entry)
);

COMMENT ON VIEW reviews IS 'Who did what to each case, when, why and on which facts. What was done to an incident itself is in review_log.';
COMMENT ON COLUMN reviews.entry IS 'Its place in the review log, from 1.';
COMMENT ON COLUMN reviews.recorded_at IS 'When it was recorded, in New York time.';
COMMENT ON COLUMN reviews.case_id IS 'The case.';
COMMENT ON COLUMN reviews.trade_date IS 'The case''s trading day.';
COMMENT ON COLUMN reviews.action IS 'assign, comment, attach, escalate, propose (the first of two people to close), close, reject (a proposal), reopen, link or unlink (an incident).';
COMMENT ON COLUMN reviews.reviewer IS 'Who acted.';
COMMENT ON COLUMN reviews.proposed_by IS 'For a close that took two people, the first of them. For a later case of an incident, the two who decided the incident.';
COMMENT ON COLUMN reviews.assignee IS 'Who it was assigned to. Null if the assignment was removed.';
COMMENT ON COLUMN reviews.disposition IS 'violation, no_violation or data_error, when proposing or closing.';
COMMENT ON COLUMN reviews.reason IS 'The reviewer''s reason or comment.';
COMMENT ON COLUMN reviews.exceptions IS 'How many exceptions the case held then.';
COMMENT ON COLUMN reviews.facts_hash IS 'The digest of those exceptions, or the word withdrawn.';
COMMENT ON COLUMN reviews.run_id IS 'The run that raised them. all_exceptions keeps its rows.';
COMMENT ON COLUMN reviews.entry_hash IS 'The entry''s link in the hash chain.';
COMMENT ON COLUMN reviews.incident_id IS 'The incident through which it was done, if any.';
COMMENT ON COLUMN reviews.attachment IS 'The name of the file that was attached.';
COMMENT ON COLUMN reviews.attachment_sha256 IS 'That file''s SHA-256, which is also its name in reviews/attachments.';
COMMENT ON COLUMN reviews.attachment_bytes IS 'That file''s size.';
