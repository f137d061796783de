package store

import (
	"context"
	"errors"
	"slices"
	"time"

	"gorm.io/gorm"

	"github.com/sidekey-idp/sidekey/store/seal"
)

// An import adds many users at once without holding up other changes. It saves them in small batches, marked
// with its id. They are staged, and no query finds them, for as long as the import has a row. Deleting that
// row adds them all.

const (
	importBatch = 250
	// importLife is how long the rows of an import whose process was killed stay.
	importLife = 24 * time.Hour
	// notStaged is a condition on the table of users.
	notStaged = "(import_id = '' OR NOT EXISTS (SELECT 1 FROM imports WHERE imports.id = import_id))"
)

// ErrOvertaken means that one of an import's names or addresses went to another user while it ran.
var ErrOvertaken = errors.New("a user with one of those names or addresses was added meanwhile")

type unfinishedImport struct {
	ID string
	// ExpiresAt is zero once the import can no longer finish.
	ExpiresAt Millis
}

func (unfinishedImport) TableName() string { return "imports" }

var newImport = insertionOf[unfinishedImport]()

// spoilImport needs the lock on names, as do the steps that test for it.
func spoilImport(id string) step { return do("UPDATE imports SET expires_at = 0 WHERE id = $1", id) }

// AddUsers adds all the users or none. With ErrConflict it returns the index of the first whose name or
// e-mail address is taken. It can also fail with ErrOvertaken.
func (s *Store) AddUsers(ctx context.Context, users []User, now Millis, progress Progress, events ...Event) (failed int, err error) {
	id := seal.NewID()
	if err := s.run(ctx, byRow, newImport.add(unfinishedImport{id, now.Add(importLife)})); err != nil {
		return 0, err
	}
	if failed, err = s.stage(ctx, id, users, progress); err == nil {
		err = s.audited(ctx, byRow, events, func(tx *gorm.DB) error {
			if err := lockNames(tx); err != nil {
				return err
			}
			return runSteps(tx, must("DELETE FROM imports WHERE id = $1 AND expires_at <> 0", id).or(ErrOvertaken))
		})
	}
	if err != nil {
		// If this fails too, the staged users are in nobody's way, and a sweep takes them.
		_ = s.abandonImport(context.WithoutCancel(ctx), id)
	}
	return failed, err
}

func (s *Store) stage(ctx context.Context, id string, users []User, progress Progress) (done int, err error) {
	for some := range slices.Chunk(users, importBatch) {
		some = slices.Clone(some)
		for i := range some {
			some[i].ImportID = id
			some[i].fillKeys()
		}
		var failed int
		err := s.batch(ctx, change{locks: byRow, apply: func(tx *gorm.DB) (err error) {
			if failed, err = claimNames(tx, some); err != nil {
				return err
			}
			if err := runSteps(tx, must("SELECT 1 FROM imports WHERE id = $1 AND expires_at <> 0", id).or(ErrOvertaken)); err != nil {
				return err
			}
			return won(tx.Create(&some))
		}})
		if err != nil {
			return done + failed, err
		}
		done += len(some)
		progress.Tell("Adding users", done, len(users))
	}
	return 0, nil
}

// abandonImport deletes an import's staged users, and then the import. It does nothing if that has finished.
func (s *Store) abandonImport(ctx context.Context, id string) error {
	err := s.write(ctx, byRow, func(tx *gorm.DB) error {
		if err := lockNames(tx); err != nil {
			return err
		}
		return runSteps(tx, spoilImport(id).or(ErrNotFound))
	})
	if errors.Is(err, ErrNotFound) {
		return nil
	} else if err != nil {
		return err
	}
	var staged []string
	if err := s.readAtLength(ctx).Model(&User{}).Where("import_id = ?", id).Pluck("id", &staged).Error; err != nil {
		return err
	}
	for some := range slices.Chunk(staged, importBatch) {
		err := s.batch(ctx, change{locks: byRow, apply: func(tx *gorm.DB) error {
			if err := lockNames(tx); err != nil {
				return err
			}
			return tx.Where("id IN ?", some).Delete(&User{}).Error
		}})
		if err != nil {
			return err
		}
	}
	return s.run(ctx, byRow, do("DELETE FROM imports WHERE id = $1", id))
}

// sweepImports abandons the imports that can no longer finish.
func (s *Store) sweepImports(ctx context.Context, now Millis) error {
	left, err := find[unfinishedImport](s.read(ctx).Where("expires_at < ?", now))
	for i := 0; i < len(left) && err == nil; i++ {
		err = s.abandonImport(ctx, left[i].ID)
	}
	return err
}
