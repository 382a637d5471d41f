CREATE VIEW runs AS
SELECT
    run_id, trade_date, status, started_at, finished_at, product_version,
    settings, sha256(settings) AS settings_hash, rulebook_hash, fingerprint, archive, simulated, error, number,
    run_by, reason, replaces, changes, damaged, retired_by, retired_at, retired_reason
FROM internal.runs;

COMMENT ON VIEW runs IS 'Every run, whether published, superseded, failed, missing or retired.';
COMMENT ON COLUMN runs.run_id IS 'The run: when it started, in UTC, and a random suffix.';
COMMENT ON COLUMN runs.trade_date IS 'The trading day that it judged.';
COMMENT ON COLUMN runs.status IS 'published (the run that the views show), superseded, failed, missing (no archive came), or retired (its files were deleted by firstprint retire).';
COMMENT ON COLUMN runs.started_at IS 'When it started, in New York time.';
COMMENT ON COLUMN runs.finished_at IS 'When it was published or gave up, in New York time. For a killed run, when it started.';
COMMENT ON COLUMN runs.product_version IS 'The release of firstprint.';
COMMENT ON COLUMN runs.settings IS 'The settings that it ran with, as JSON.';
COMMENT ON COLUMN runs.settings_hash IS 'The SHA-256 of those settings.';
COMMENT ON COLUMN runs.rulebook_hash IS 'The hash of the rulebook that it applied.';
COMMENT ON COLUMN runs.fingerprint IS 'One hash of inputs, settings, rulebook and release. A re-run with the same one does nothing.';
COMMENT ON COLUMN runs.archive IS 'Where its input came from.';
COMMENT ON COLUMN runs.simulated IS 'Whether firstprint simulate or demo made that input up.';
COMMENT ON COLUMN runs.error IS 'Why it failed. Null if it did not.';
COMMENT ON COLUMN runs.number IS 'Its place in the order in which runs were listed, from 1.';
COMMENT ON COLUMN runs.run_by IS 'The account that started it. Null for runs of release 1.0.0.';
COMMENT ON COLUMN runs.reason IS 'Why it was made, as given with run --reason.';
COMMENT ON COLUMN runs.replaces IS 'The published run of the same day that it superseded.';
COMMENT ON COLUMN runs.changes IS 'What differs from that run in input files, settings and rulebook. Release 1.0.0 left out the files.';
COMMENT ON COLUMN runs.damaged IS 'Its files that were found damaged. Those of a superseded or failed run are left out of the views.';
COMMENT ON COLUMN runs.retired_by IS 'The account that retired it.';
COMMENT ON COLUMN runs.retired_at IS 'When it was retired, in New York time.';
COMMENT ON COLUMN runs.retired_reason IS 'The reason given for retiring it.';
