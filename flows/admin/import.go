package admin

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode"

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

// An Import is the users of a file.
type Import struct {
	// Source names the file for the audit trail.
	Source string
	Rows   []users.Row
	// Update changes the users who exist. Otherwise each of those is a mistake.
	Update bool
	// DryRun only says what would be done.
	DryRun bool
}

// Imported is what an import did, or would do.
type Imported struct {
	// Added has no ids in a dry run.
	Added     []Profile `json:"added" nullable:"false"`
	Changed   []Change  `json:"changed" nullable:"false"`
	Unchanged int       `json:"unchanged"`
}

// A Change is a user after an import's update.
type Change struct {
	Profile
	Set    []string `json:"set" nullable:"false" doc:"The fields that differ, named as the flags of sidekey user set are."`
	Joins  []string `json:"joins,omitempty"`
	Leaves []string `json:"leaves,omitempty"`
}

// Mistakes is what is wrong with a file. Each names its row. Nothing has been changed.
type Mistakes []error

func (m Mistakes) Error() string { return errors.Join(m...).Error() }

// Unwrap returns each mistake.
func (m Mistakes) Unwrap() []error { return m }

// plan is an import whose rows have been checked.
type plan struct {
	add       []users.Row
	updates   []store.UserUpdate
	changed   []Change
	unchanged int
	mistakes  Mistakes
	// rowOf says which row has a name, an address or a user's id.
	rowOf map[string]int
}

// Import checks every row before it changes anything, and fails with Mistakes. It adds all the new users or
// none, and then updates the others. If that fails part of the way, it also returns what it has done.
func (a Admin) Import(ctx context.Context, in Import) (Imported, error) {
	done := Imported{Added: []Profile{}, Changed: []Change{}}
	if err := a.mustBeAdmin(); err != nil {
		return done, err
	}
	in.Source = fmt.Sprintf("%.200s", strings.Join(strings.FieldsFunc(strings.ToValidUTF8(in.Source, "?"), isUnprintable), " "))
	p, err := a.plan(ctx, in)
	if err != nil {
		return done, err
	}
	if done.Unchanged = p.unchanged; !in.DryRun && len(p.add)+len(p.updates) > 0 {
		if err := a.confirmImport(ctx, in, p); err != nil {
			return done, err
		}
		if err := a.addRows(ctx, in.Source, p.add); err != nil {
			return done, err
		}
	}
	for _, row := range p.add {
		done.Added = append(done.Added, ProfileOf(row.User))
	}
	saved := len(p.updates)
	if !in.DryRun {
		saved, err = a.parts.Store.UpdateUsers(ctx, a.Progress, p.updates...)
		for _, update := range p.updates[:saved] {
			a.parts.Trail.Print(ctx, update.Event)
		}
	}
	if done.Changed = append(done.Changed, p.changed[:saved]...); errors.Is(err, store.ErrStale) || errors.Is(err, store.ErrConflict) {
		err = ErrStale.Saying("admin.import_stale", "Someone changed one of the users while it ran, after %d had been added and %d updated. Import the file again.", len(p.add), saved)
	}
	return done, err
}

func isUnprintable(r rune) bool { return !unicode.IsPrint(r) }

func (a Admin) plan(ctx context.Context, in Import) (*plan, error) {
	p, checked := &plan{rowOf: map[string]int{}}, 0
	for some := range slices.Chunk(in.Rows, rowsPerCheck) {
		some, holders, err := a.tidyRows(ctx, some)
		if err != nil {
			return nil, err
		}
		for _, row := range some {
			if err := a.planRow(p, row, holders, in.Update); err != nil {
				p.mistakes = append(p.mistakes, fmt.Errorf("row %d: %w", row.Number, err))
			}
		}
		checked += len(some)
		a.Progress.Tell("Checking rows", checked, len(in.Rows))
	}
	if more := len(p.mistakes) - maxMistakes; more > 0 {
		p.mistakes = append(p.mistakes[:maxMistakes], fmt.Errorf("and %d more", more))
	}
	if len(p.mistakes) > 0 {
		return nil, p.mistakes
	}
	return p, nil
}

// tidyRows returns a copy of rows with each user tidied or with the cause that they cannot be, and who has
// those of their names and addresses that are in use.
func (a Admin) tidyRows(ctx context.Context, rows []users.Row) (_ []users.Row, holders map[string]store.ListedUser, err error) {
	var keys, ids []string
	rows = slices.Clone(rows)
	for i := range rows {
		if row := &rows[i]; row.Err == nil {
			if row.Err = cmp.Or(users.Tidy(&row.User), users.CheckNewName(row.User.Name)); row.Err == nil {
				keys = append(keys, store.Fold(row.User.Name), store.Fold(row.User.Email))
			}
		}
	}
	named, err := a.parts.Store.UsersNamed(ctx, keys)
	if err != nil {
		return nil, nil, err
	}
	for _, u := range named {
		ids = append(ids, u.ID)
	}
	found, err := a.withIDs(ctx, ids)
	holders = map[string]store.ListedUser{}
	for _, u := range found {
		holders[u.NameKey], holders[u.EmailKey] = u, u
	}
	delete(holders, "")
	return rows, holders, err
}

func (a Admin) planRow(p *plan, row users.Row, holders map[string]store.ListedUser, update bool) error {
	if row.Err != nil {
		return row.Err
	}
	// A row finds its user by its name alone, which may be an address. Another name with a known address is
	// more likely a slip than that user.
	was, exists := holders[store.Fold(row.User.Name)]
	for _, text := range []string{row.User.Name, row.User.Email} {
		key := store.Fold(text)
		if key == "" || p.rowOf[key] == row.Number {
			continue
		}
		if earlier := p.rowOf[key]; earlier != 0 {
			return refusal.Invalid("admin.row_repeated", "%q is also in row %d; keep one", text, earlier)
		}
		p.rowOf[key] = row.Number
		switch other, taken := holders[key]; {
		case taken && other.ID != was.ID:
			return refusal.Invalid("admin.row_taken", "%q already belongs to user %q; remove the row", text, other.Name)
		case taken && !update:
			return refusal.Invalid("admin.row_exists", "%q already belongs to user %q; remove the row, or %s",
				text, other.Name, a.advice("add --update", "ask for existing users to be updated"))
		}
	}
	if !exists {
		p.add = append(p.add, row)
		return nil
	}
	if earlier := p.rowOf["\n"+was.ID]; earlier != 0 {
		return refusal.Invalid("admin.row_same_user", "row %d is also user %q; keep one", earlier, was.Name)
	}
	p.rowOf["\n"+was.ID] = row.Number
	return a.planUpdate(p, was, row.User)
}

// planUpdate takes only the cells that are filled, and renames nobody. A file does not know of the groups
// that an upstream gave, and must not cost anyone their role, so those groups stay.
func (a Admin) planUpdate(p *plan, was store.ListedUser, given User) error {
	next := was.User
	next.Email, next.DisplayName = cmp.Or(given.Email, was.Email), cmp.Or(given.DisplayName, was.DisplayName)
	next.PhoneNumber, next.Address = cmp.Or(given.PhoneNumber, was.PhoneNumber), cmp.Or(given.Address, was.Address)
	for _, name := range slices.Sorted(maps.Keys(given.Attributes)) {
		if err := users.SetAttribute(&next, name, given.Attributes[name]); err != nil {
			return err
		}
	}
	if len(given.Groups) > 0 {
		next.Groups = append(slices.DeleteFunc(slices.Clone(was.Groups), func(group string) bool {
			fromUpstream := slices.ContainsFunc(was.Identities, func(id store.Identity) bool { return slices.Contains(id.Groups, group) })
			return !fromUpstream && !a.parts.Roles.Gives(group)
		}), given.Groups...)
	}
	if err := users.Tidy(&next); err != nil {
		return err
	}
	if set := changes(was.User, next); len(set) > 0 {
		p.updates = append(p.updates, a.updateOf(was.User, next, nil))
		p.changed = append(p.changed, Change{ProfileOf(next), set, without(next.Groups, was.Groups), without(was.Groups, next.Groups)})
	} else {
		p.unchanged++
	}
	return nil
}

func (a Admin) confirmImport(ctx context.Context, in Import, p *plan) error {
	if a.seat == nil {
		return nil
	}
	var added, changed, staff, readdressed, groups []string
	var staffChanges []Fact
	gain := func(name string, gained []string) {
		if groups = append(groups, gained...); slices.ContainsFunc(gained, a.parts.Roles.Gives) {
			staff = append(staff, name)
		}
	}
	for _, row := range p.add {
		added = append(added, row.User.Name)
		gain(row.User.Name, row.User.Groups)
	}
	for _, c := range p.changed {
		changed = append(changed, c.Name)
		if slices.ContainsFunc(c.Groups, a.parts.Roles.Gives) { // No length of list may hide one of these.
			staffChanges = append(staffChanges, Fact{"Changes " + c.Name + ", who has a role", strings.Join(c.Set, ", ") + "; e-mail " + cmp.Or(c.Email, "none")})
		}
		if gain(c.Name, c.Joins); slices.Contains(c.Set, "email") {
			readdressed = append(readdressed, c.Name)
		}
	}
	slices.Sort(groups)
	act := Act{Title: "Import users"}.with("File", in.Source).with("Become admins or help desk", strings.Join(staff, ", ")).
		with("Adds", some(added)).with("Changes", some(changed)).with("Get a new e-mail", some(readdressed)).with("Groups gained", some(slices.Compact(groups)))
	act.Facts = append(act.Facts, staffChanges...)
	return a.confirm(ctx, act, p.add, p.changed)
}

// addRows gives each row's user an id, and adds them all or none.
func (a Admin) addRows(ctx context.Context, source string, rows []users.Row) error {
	if len(rows) == 0 {
		return nil
	}
	added, now, failed := make([]User, len(rows)), a.now(), 0
	for i := range rows {
		u := &rows[i].User
		u.ID, u.CreatedAt, u.ChangedAt = seal.NewID(), now, now
		added[i] = *u
	}
	// Someone who is given a role is named in the trail, and not only counted.
	var named []store.Event
	for _, u := range added {
		if a.parts.Roles.IsStaff(u) {
			named = append(named, a.parts.Trail.About(u, a.event(audit.UserAdded, u, groupsOf(u))))
		}
	}
	err := a.act(ctx, audit.UsersImported, User{}, CountUsers(len(added))+" from "+source, func(e store.Event) (err error) {
		if failed, err = a.parts.Store.AddUsers(ctx, added, now, a.Progress, append(named, e)...); err == nil {
			a.parts.Trail.Print(ctx, named...)
		}
		return err
	})
	switch {
	case errors.Is(err, store.ErrConflict):
		return Mistakes{fmt.Errorf("row %d: %w", rows[failed].Number, a.explain(ctx, added[failed], err))}
	case errors.Is(err, store.ErrOvertaken):
		return refusal.Invalid("admin.import_overtaken",
			"a user with one of its names or addresses was added while it ran; run it again to see which")
	}
	return err
}
