-- Every new column has a default, so that a replica of the earlier release can go on writing.

-- +goose Up
ALTER TABLE sessions ADD COLUMN place TEXT NOT NULL DEFAULT '';
ALTER TABLE sessions ADD COLUMN purpose TEXT NOT NULL DEFAULT '';
ALTER TABLE sessions ADD COLUMN due_at BIGINT NOT NULL DEFAULT 0;
-- Only a confirmation has no browser.
UPDATE sessions SET purpose = 'confirmation' WHERE browser = '' AND NOT own_computer;
CREATE INDEX sessions_due ON sessions (due_at) WHERE due_at <> 0 AND ended_at = 0;

ALTER TABLE session_clients ADD COLUMN logout TEXT NOT NULL DEFAULT '';

ALTER TABLE users ADD COLUMN had_key BOOLEAN NOT NULL DEFAULT FALSE;
