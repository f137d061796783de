package store

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"gorm.io/gorm"

	"github.com/sidekey-idp/sidekey/store/seal"
)

// RotateMasterKey adds a data key, wraps all under a new master key, and returns that
// key's file. With no newKeyFile it replaces the present file, and keeps the old key beside it.
// Otherwise it takes the key in newKeyFile, which it makes if that is missing. The events are saved
// in the same transaction as the new keys.
//
// The new key is on disk before the database needs it, so a crash locks nobody out.
func RotateMasterKey(ctx context.Context, opts Options, newKeyFile string, events ...Event) (path string, err error) {
	if newKeyFile == "" && opts.keyPath() == "" {
		return "", errors.New("the master key comes from the environment, where it cannot be replaced; name a file for the new one with --new-key-file")
	}
	db, err := connectExisting(ctx, opts)
	if err != nil {
		return "", err
	}
	defer func() { err = errors.Join(err, db.close()) }()

	if newKeyFile != "" {
		master, err := readOrMakeKey(newKeyFile)
		if err != nil {
			return "", err
		}
		return newKeyFile, db.takeMasterKey(master, newKeyFile, events)
	}
	present := opts.keyFile()
	if isMount(present) {
		return "", fmt.Errorf("%s is a mount of its own, which cannot be replaced; name a lasting file for the new key with --new-key-file", present)
	}
	// A key left by a rotation that was cut short is taken first, as its commit may yet land.
	// It has lain beside the old one and may have leaked with it, so a fresh one follows.
	left, err := readKeyFile(present + nextKey)
	switch {
	case errors.Is(err, os.ErrNotExist):
		err = nil
	case err == nil && sameKey(left, db.keys.master):
		err = os.Remove(present + nextKey)
	case err == nil:
		err = db.replaceKey(present, left, adoptKeyLike)
	}
	if err != nil {
		return "", err
	}
	// Another rotation, whose lock was lost with its connection, may have saved its key meanwhile.
	return opts.keyPath(), db.replaceKey(present, seal.NewKey(), saveKeyLike, events...)
}

// replaceKey rotates to master, and puts that in the file present. Until then, stage keeps it on disk.
func (db *existing) replaceKey(present, master string, stage func(model, path, master string) error, events ...Event) error {
	if held, err := readKeyFile(present); err != nil {
		return err
	} else if _, err := seal.TidyKey(held); err != nil {
		return fmt.Errorf("%s does not hold a key as UTF-8 text; save it so, and run this again", present)
	} else if !sameKey(held, db.keys.master) {
		return fmt.Errorf("%s no longer holds the database's master key; put that back, and run this again", present)
	}
	next := present + nextKey
	if err := keepOldKey(present, db.keys.master); err != nil {
		return err
	}
	if err := stage(present, next, master); err != nil {
		return err
	}
	if err := db.takeMasterKey(master, next, events); err != nil {
		return err
	}
	if err := renameDurably(next, present); err != nil {
		return fmt.Errorf("the database now needs the key in %s; put that in the old one's place: %w", next, err)
	}
	return nil
}

// takeMasterKey rotates the database to master, which is on disk at path.
func (db *existing) takeMasterKey(master, path string, events []Event) error {
	if _, err := unwrapKeys(master, db.keys.wrapped); err == nil {
		return fmt.Errorf("%s holds the present master key; name another file", path)
	}
	next, err := wrapKeys(master, db.keys.data.Extended())
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	rotate := func(tx *gorm.DB) error {
		if err := won(tx.Model(&setting{}).Where("name = ? AND value = ?", dataKeys, db.keys.wrapped).Update("value", next.wrapped)); err != nil {
			return err
		}
		for _, e := range events {
			if err := db.addEvent(tx, e); err != nil {
				return err
			}
		}
		return handOutKeys(tx, next.data)
	}
	if err := db.erasing(func() error { return db.transact(alone, rotate) }); err != nil {
		return db.named(fmt.Errorf("%w; keep %s, which the database may have taken, and run this again", err, path))
	}
	db.keys = next
	return nil
}

// readOrMakeKey returns only a key that is on disk.
func readOrMakeKey(path string) (string, error) {
	info, err := os.Stat(path)
	if errors.Is(err, os.ErrNotExist) {
		master := seal.NewKey()
		return master, saveMasterKey(path, master)
	} else if err != nil {
		return "", err
	}
	if !info.Mode().IsRegular() {
		return "", fmt.Errorf("%s is not a plain file, so no copy of the new key might remain; save the key in one", path)
	}
	saved, err := os.ReadFile(path) //nolint:gosec // The admin chose the path.
	// Someone else may just have written it.
	return string(saved), errors.Join(err, flush(path), flush(filepath.Dir(path)))
}
