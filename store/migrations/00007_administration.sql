-- Every new column has a default, so that a replica of the earlier release can go on writing.

-- +goose Up
ALTER TABLE links ADD COLUMN replaces BOOLEAN NOT NULL DEFAULT FALSE;
ALTER TABLE links ADD COLUMN maker_id TEXT NOT NULL DEFAULT '';
ALTER TABLE links ADD COLUMN key_id TEXT NOT NULL DEFAULT '';
ALTER TABLE links ADD COLUMN by_help_desk BOOLEAN NOT NULL DEFAULT FALSE;
ALTER TABLE links ADD COLUMN mail_to TEXT NOT NULL DEFAULT '';
ALTER TABLE links ADD COLUMN mail_id TEXT NOT NULL DEFAULT '';
ALTER TABLE links ADD COLUMN mailed_at BIGINT NOT NULL DEFAULT 0;
ALTER TABLE links ADD COLUMN mail_refusal TEXT NOT NULL DEFAULT '';
ALTER TABLE links ADD COLUMN reminders INTEGER NOT NULL DEFAULT 0;

ALTER TABLE users ADD COLUMN unconfirmed BOOLEAN NOT NULL DEFAULT FALSE;
ALTER TABLE users ADD COLUMN desk_recovery_at BIGINT NOT NULL DEFAULT 0;

-- Nothing says whether an earlier identity's groups passed through a group_map, so they give no role until its next recheck.
ALTER TABLE identities ADD COLUMN mapped BOOLEAN NOT NULL DEFAULT FALSE;

CREATE TABLE passes (
    hash         TEXT PRIMARY KEY,
    user_id      TEXT NOT NULL UNIQUE REFERENCES users (id) ON DELETE CASCADE,
    maker_id     TEXT NOT NULL,
    key_id       TEXT NOT NULL,
    by_help_desk BOOLEAN NOT NULL,
    expires_at   BIGINT NOT NULL
);

CREATE TABLE admin_keys (
    id           TEXT PRIMARY KEY,
    name         TEXT NOT NULL UNIQUE,
    hash         TEXT NOT NULL UNIQUE,
    role         TEXT NOT NULL,
    maker_id     TEXT NOT NULL,
    parent_id    TEXT NOT NULL,
    actor        TEXT NOT NULL,
    created_at   BIGINT NOT NULL,
    last_used_at BIGINT NOT NULL,
    expires_at   BIGINT NOT NULL
);

CREATE TABLE failures (
    id         TEXT PRIMARY KEY,
    kind       TEXT NOT NULL,
    recipient  TEXT NOT NULL,
    user_id    TEXT NOT NULL,
    cause      TEXT NOT NULL,
    failed_at  BIGINT NOT NULL,
    expires_at BIGINT NOT NULL
);

CREATE INDEX events_kind ON events (kind, happened_at);
CREATE INDEX events_client ON events (client_id, happened_at);
CREATE INDEX events_actor ON events (actor, happened_at);
