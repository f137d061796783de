package admin

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/sidekey-idp/sidekey/flows/audit"
	"github.com/sidekey-idp/sidekey/flows/refusal"
	"github.com/sidekey-idp/sidekey/flows/users"
	"github.com/sidekey-idp/sidekey/store"
	"github.com/sidekey-idp/sidekey/store/seal"
)

// maxMistakes keeps the report on a wrong file to one screen.
const maxMistakes = 20

// Import adds all the users or none. source names their file for the audit trail. The error names
// each mistake's row, one a line.
func (a Admin) Import(ctx context.Context, source string, rows []users.Row) ([]User, error) {
	var mistakes []error
	added, taken, now := make([]User, len(rows)), map[string]int{}, a.now()
	for i, row := range rows {
		row.User.ID, row.User.CreatedAt, row.User.ChangedAt = seal.NewID(), now, now
		if err := a.checkRow(ctx, &row, taken); err != nil {
			mistakes = append(mistakes, fmt.Errorf("row %d: %w", row.Number, err))
		}
		added[i] = row.User
	}
	if more := len(mistakes) - maxMistakes; more > 0 {
		mistakes = append(mistakes[:maxMistakes], fmt.Errorf("and %d more", more))
	}
	if len(mistakes) > 0 {
		return nil, errors.Join(mistakes...)
	}
	var failed int
	err := a.act(ctx, audit.UsersImported, User{}, CountUsers(len(added))+" from "+source, func(e store.Event) (err error) {
		failed, err = a.parts.Store.AddUsers(ctx, added, e)
		return err
	})
	if errors.Is(err, store.ErrConflict) {
		return nil, fmt.Errorf("row %d: %w", rows[failed].Number, a.explain(ctx, added[failed], err))
	} else if err != nil {
		return nil, err
	}
	return added, nil
}

// checkRow tidies a row's user, and notes in taken which row has their name and address.
func (a Admin) checkRow(ctx context.Context, row *users.Row, taken map[string]int) error {
	if row.Err != nil {
		return row.Err
	}
	if err := cmp.Or(users.Tidy(&row.User), users.CheckNewName(row.User.Name)); err != nil {
		return err
	}
	for _, text := range []string{row.User.Name, row.User.Email} {
		key := store.Fold(text)
		if key == "" || taken[key] == row.Number {
			continue
		}
		if earlier := taken[key]; earlier != 0 {
			return refusal.Invalid("admin.row_repeated", "%q is also in row %d; keep one", text, earlier)
		}
		taken[key] = row.Number
		if other, err := a.parts.Store.FindUser(ctx, text); err == nil {
			return refusal.Invalid("admin.row_taken", "%q already belongs to user %q; remove the row", text, other.Name)
		} else if !errors.Is(err, store.ErrNotFound) {
			return err
		}
	}
	return nil
}

// CountUsers returns "1 user", "2 users" and so on.
func CountUsers(n int) string {
	if n == 1 {
		return "1 user"
	}
	return fmt.Sprintf("%d users", n)
}
