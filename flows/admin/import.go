package admin

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/sidekey-idp/sidekey/flows/audit"
	"github.com/sidekey-idp/sidekey/flows/refusal"
	"github.com/sidekey-idp/sidekey/flows/users"
	"github.com/sidekey-idp/sidekey/store"
	"github.com/sidekey-idp/sidekey/store/seal"
)

const (
	// maxMistakes keeps the report on a wrong file to one screen.
	maxMistakes  = 20
	rowsPerCheck = 1000
)

// Import adds all the users or none. source names their file for the audit trail. The error names
// each mistake's row, one a line.
func (a Admin) Import(ctx context.Context, source string, rows []users.Row) ([]User, error) {
	var mistakes []error
	added, inFile, now := make([]User, 0, len(rows)), map[string]int{}, a.now()
	for some := range slices.Chunk(rows, rowsPerCheck) {
		some, inUse, err := a.tidyRows(ctx, some)
		if err != nil {
			return nil, err
		}
		for _, row := range some {
			if err := checkRow(row, inFile, inUse); err != nil {
				mistakes = append(mistakes, fmt.Errorf("row %d: %w", row.Number, err))
			}
			row.User.ID, row.User.CreatedAt, row.User.ChangedAt = seal.NewID(), now, now
			added = append(added, row.User)
		}
		a.Progress.Tell("Checking rows", len(added), len(rows))
	}
	if more := len(mistakes) - maxMistakes; more > 0 {
		mistakes = append(mistakes[:maxMistakes], fmt.Errorf("and %d more", more))
	}
	if len(mistakes) > 0 {
		return nil, errors.Join(mistakes...)
	}
	var failed int
	err := a.act(ctx, audit.UsersImported, User{}, CountUsers(len(added))+" from "+source, func(e store.Event) (err error) {
		failed, err = a.parts.Store.AddUsers(ctx, added, now, a.Progress, e)
		return err
	})
	switch {
	case errors.Is(err, store.ErrConflict):
		return nil, fmt.Errorf("row %d: %w", rows[failed].Number, a.explain(ctx, added[failed], err))
	case errors.Is(err, store.ErrOvertaken):
		return nil, refusal.Invalid("admin.import_overtaken",
			"a user with one of its names or addresses was added while it ran; run it again to see which")
	case err != nil:
		return nil, err
	}
	return added, nil
}

// tidyRows returns a copy of rows with each user tidied or with the cause that they cannot be, and who has
// those of their names and addresses that are in use.
func (a Admin) tidyRows(ctx context.Context, rows []users.Row) (_ []users.Row, inUse map[string]string, err error) {
	var keys []string
	rows = slices.Clone(rows)
	for i := range rows {
		if row := &rows[i]; row.Err == nil {
			row.Err = cmp.Or(users.Tidy(&row.User), users.CheckNewName(row.User.Name))
			keys = append(keys, store.Fold(row.User.Name), store.Fold(row.User.Email))
		}
	}
	inUse, err = a.parts.Store.NameHolders(ctx, keys)
	return rows, inUse, err
}

// checkRow notes in inFile which row has the user's name and address.
func checkRow(row users.Row, inFile map[string]int, inUse map[string]string) error {
	if row.Err != nil {
		return row.Err
	}
	for _, text := range []string{row.User.Name, row.User.Email} {
		key := store.Fold(text)
		if key == "" || inFile[key] == row.Number {
			continue
		}
		if earlier := inFile[key]; earlier != 0 {
			return refusal.Invalid("admin.row_repeated", "%q is also in row %d; keep one", text, earlier)
		}
		inFile[key] = row.Number
		if other, taken := inUse[key]; taken {
			return refusal.Invalid("admin.row_taken", "%q already belongs to user %q; remove the row", text, other)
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
