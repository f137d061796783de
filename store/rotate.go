package store

import (
	"context"
	"errors"
	"fmt"
	"os"

	"gorm.io/gorm"

	"github.com/sidekey-idp/sidekey/store/seal"
)

// RotateMasterKey adds a data key, wraps all under a new master key, and returns that
// key's file. With no newKeyFile it replaces the present file. Otherwise it takes the key
// in newKeyFile, which it makes if that is missing.
//
// The new key is on disk before the database needs it, so a crash locks nobody out.
func RotateMasterKey(ctx context.Context, opts Options, newKeyFile string) (path string, err error) {
	if newKeyFile == "" && opts.keyPath() == "" {
		return "", errors.New("the master key comes from the environment, where it cannot be replaced; name a file for the new one with --new-key-file")
	}
	db, err := connectExisting(ctx, opts)
	if err != nil {
		return "", err
	}
	defer func() { err = errors.Join(err, db.close()) }()

	if newKeyFile != "" {
		return newKeyFile, db.takeMasterKey(newKeyFile, "")
	}
	present := opts.keyFile()
	// A key left by a rotation that was cut short is taken first, as its commit may yet land.
	// It has lain beside the old one and may have leaked with it, so a fresh one follows.
	if _, err := os.Stat(present + nextKey); err == nil {
		if err := db.takeMasterKey(present+nextKey, present); err != nil {
			return "", err
		}
	}
	return opts.keyPath(), db.takeMasterKey(present+nextKey, present)
}

// takeMasterKey rotates to the key in path, which then replaces the file present, if that is given.
func (db *existing) takeMasterKey(path, present string) error {
	master, err := readOrMakeKey(path)
	if err != nil {
		return err
	}
	if _, err := unwrapKeys(master, db.keys.wrapped); err == nil {
		return fmt.Errorf("%s holds the present master key; name another file", path)
	}
	next, err := wrapKeys(master, db.keys.data.Extended())
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	if present != "" {
		if err := copyAccess(present, path); err != nil {
			return fmt.Errorf("the new key cannot get the owner and mode of %s: %w; run this as that file's owner, or as root", present, err)
		}
	}
	if err := syncFile(path); err != nil {
		return err
	}
	err = db.serially(func(tx *gorm.DB) error {
		if err := won(tx.Model(&setting{}).Where("name = ? AND value = ?", dataKeys, db.keys.wrapped).Update("value", next.wrapped)); err != nil {
			return err
		}
		return handOutKeys(tx, next.data)
	})
	if err != nil {
		return db.named(fmt.Errorf("%w; keep %s, which the database may have taken, and run this again", err, path))
	}
	if db.keys = next; present == "" {
		return nil
	}
	if err := renameDurably(path, present); err != nil {
		return fmt.Errorf("the database now needs the key in %s; put that in the old one's place: %w", path, err)
	}
	return nil
}

func readOrMakeKey(path string) (string, error) {
	saved, err := os.ReadFile(path) //nolint:gosec // The admin chose the path.
	if !errors.Is(err, os.ErrNotExist) {
		return string(saved), err
	}
	master := seal.NewKey()
	return master, saveMasterKey(path, master)
}
