package store

import (
	"context"
	"errors"
	"time"

	"gorm.io/gorm"
)

// Attempt counts tries at something within a window.
type Attempt struct {
	ID        string
	Tries     int
	ExpiresAt Millis
}

// Limit allows so many tries in a window, which opens with the first.
type Limit struct {
	Name   string
	Tries  int
	Window time.Duration
}

func (l Limit) id(subject string) string { return l.Name + " " + subject }

func attemptIDs(subject string, limits []Limit) []string {
	ids := make([]string, len(limits))
	for i, limit := range limits {
		ids[i] = limit.id(subject)
	}
	return ids
}

// CountAttempt counts one try by subject against every limit, before it is checked.
// If any limit is reached it counts nothing, and returns how long to wait.
func (s *Store) CountAttempt(ctx context.Context, subject string, now Millis, limits ...Limit) (wait time.Duration, err error) {
	err = s.write(ctx, on(attemptIDs(subject, limits)...), func(tx *gorm.DB) error {
		for _, limit := range limits {
			id := limit.id(subject)
			if err := tx.Where("id = ? AND expires_at <= ?", id, now).Delete(&Attempt{}).Error; err != nil {
				return err
			}
			err := won(tx.Exec(`INSERT INTO attempts (id, tries, expires_at) VALUES (?, 1, ?)
				ON CONFLICT (id) DO UPDATE SET tries = attempts.tries + 1 WHERE attempts.tries < ?`, id, now.Add(limit.Window), limit.Tries))
			if errors.Is(err, ErrConflict) {
				if _, wait, err = triesLeft(tx, subject, now, limit); err == nil {
					err = ErrConflict
				}
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
	if errors.Is(err, ErrConflict) {
		return max(wait, time.Millisecond), nil
	}
	return 0, err
}

// TriesLeft returns how many tries subject has, and how long to wait if that is none.
func (s *Store) TriesLeft(ctx context.Context, subject string, now Millis, limit Limit) (int, time.Duration, error) {
	return triesLeft(s.read(ctx), subject, now, limit)
}

func triesLeft(db *gorm.DB, subject string, now Millis, limit Limit) (int, time.Duration, error) {
	var a Attempt
	if err := db.Where("id = ? AND expires_at > ?", limit.id(subject), now).Find(&a).Error; err != nil {
		return 0, 0, err
	}
	if a.Tries < limit.Tries {
		return limit.Tries - a.Tries, 0, nil
	}
	return 0, a.ExpiresAt.Sub(now), nil
}

// RefundAttempt takes back one try that was right. The wrong ones stay counted.
func (s *Store) RefundAttempt(ctx context.Context, subject string, limits ...Limit) error {
	ids := attemptIDs(subject, limits)
	steps := make([]step, len(ids))
	for i, id := range ids {
		steps[i] = do("UPDATE attempts SET tries = tries - 1 WHERE id = $1 AND tries > 0", id)
	}
	return s.run(ctx, on(ids...), steps...)
}
