-- Every new column has a default, so that a replica of the earlier release can go on writing.

-- +goose Up
ALTER TABLE short_codes ADD COLUMN valid_from BIGINT NOT NULL DEFAULT 0;

ALTER TABLE grants ADD COLUMN token_hash TEXT NOT NULL DEFAULT '';
ALTER TABLE grants ADD COLUMN token_salt TEXT NOT NULL DEFAULT '';
ALTER TABLE grants ADD COLUMN token_generation BIGINT NOT NULL DEFAULT 0;
CREATE INDEX grants_salted ON grants (rotated_at) WHERE token_salt <> '';

ALTER TABLE key_holders ADD COLUMN key_count INTEGER NOT NULL DEFAULT 0;

ALTER TABLE users ADD COLUMN import_id TEXT NOT NULL DEFAULT '';

CREATE TABLE imports (
    id         TEXT PRIMARY KEY,
    expires_at BIGINT NOT NULL
);
