-- The new column has a default, so that a replica of the earlier release can go on writing.

-- +goose Up
ALTER TABLE events ADD COLUMN actor TEXT NOT NULL DEFAULT '';

CREATE TABLE clients (
    id       TEXT PRIMARY KEY,
    settings TEXT NOT NULL
);
