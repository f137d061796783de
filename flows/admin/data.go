package admin

import (
	"context"
	"fmt"

	"github.com/sidekey-idp/sidekey/flows/audit"
	"github.com/sidekey-idp/sidekey/store"
)

// Data is the acts on a database as a whole. They neither make nor migrate it, so they work
// without an open store. Restore and CopyToPostgres add no event: their copy is checked to be exact.
type Data struct {
	Options store.Options
	// Trail needs no Store.
	Trail audit.Trail
	Actor string
}

// Backup writes the database to a new file, and returns how many rows that is. A file cannot share
// a transaction with its event, so unaudited says why the event is missing from a backup that was made.
func (d Data) Backup(ctx context.Context, path string, withKey bool) (rows int, unaudited, err error) {
	if rows, err = store.Backup(ctx, d.Options, path, withKey); err != nil {
		return 0, nil, err
	}
	ctx = context.WithoutCancel(ctx)
	made := store.Event{Kind: audit.BackupMade, Actor: d.Actor, Detail: fmt.Sprintf("%s, master key included: %t", path, withKey)}
	return rows, d.Trail.Along(ctx, made, func(e store.Event) error { return store.AddEventTo(ctx, d.Options, e) }), nil
}

// Restore fills an empty database from a backup, and returns how many rows that is.
func (d Data) Restore(ctx context.Context, path string) (rows int, err error) {
	return store.Restore(ctx, d.Options, path)
}

// CopyToPostgres copies the SQLite database to an empty PostgreSQL one, and returns how many rows that is.
func (d Data) CopyToPostgres(ctx context.Context) (rows int, err error) {
	return store.CopyToPostgres(ctx, d.Options)
}

// RotateMasterKey replaces the master key as store.RotateMasterKey does, and returns the new key's file.
func (d Data) RotateMasterKey(ctx context.Context, newKeyFile string) (path string, err error) {
	err = d.Trail.Along(ctx, store.Event{Kind: audit.MasterKeyRotated, Actor: d.Actor}, func(e store.Event) (err error) {
		path, err = store.RotateMasterKey(ctx, d.Options, newKeyFile, e)
		return err
	})
	return path, err
}

// Resealing says how to seal the secrets again.
type Resealing = store.Resealing

// Resealed is what sealing again did, and what it left.
type Resealed = store.Resealed

// Reseal seals with the newest data key whatever an older one opens. It fills in r's time and event. keyFile
// holds the master key, straight after a rotation. Empty means the key that the config names.
func (d Data) Reseal(ctx context.Context, keyFile string, r Resealing) (_ Resealed, err error) {
	if keyFile != "" {
		if d.Options, err = d.Options.WithKeyFile(keyFile); err != nil {
			return Resealed{}, err
		}
	}
	r.Ending = d.Trail.About(User{}, store.Event{Kind: audit.OldTokensEnded, Actor: d.Actor})
	r.Now = r.Ending.At
	return store.Reseal(ctx, d.Options, r)
}
