-- Self-registered clients have a table of their own, so that a replica of an earlier release never takes one for an admin's.

-- +goose Up
CREATE TABLE registrations (
    id         TEXT PRIMARY KEY,
    settings   TEXT NOT NULL,
    source     TEXT NOT NULL,
    expires_at BIGINT NOT NULL
);
CREATE INDEX registrations_source ON registrations (source, expires_at);

CREATE TABLE pushed_requests (
    hash       TEXT PRIMARY KEY,
    client_id  TEXT NOT NULL,
    sealed     TEXT NOT NULL,
    source     TEXT NOT NULL,
    expires_at BIGINT NOT NULL
);
CREATE INDEX pushed_requests_source ON pushed_requests (source, expires_at);
