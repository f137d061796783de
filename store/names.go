package store

import (
	"slices"

	"gorm.io/gorm"
)

// This file keeps each name and e-mail address to one user. No index can, since one user's name must
// not be another's address either.

// namesPerQuery keeps a query within both databases' limits on parameters.
const namesPerQuery = 500

// holder is a user who has a name or an address.
type holder struct {
	ID, NameKey, EmailKey, ImportID string
	Staged                          bool
}

// holdersOf returns the users whom any of the keys finds.
func holdersOf(db *gorm.DB, keys []string) (holders []holder, err error) {
	keys = slices.DeleteFunc(slices.Clone(keys), func(key string) bool { return key == "" })
	for some := range slices.Chunk(keys, namesPerQuery) {
		var found []holder
		err := db.Model(&User{}).Select("id, name_key, email_key, import_id, NOT "+notStaged+" AS staged").
			Where("name_key IN ? OR (email_key IN ? AND email_key <> '')", some, some).Scan(&found).Error
		if err != nil {
			return nil, err
		}
		holders = append(holders, found...)
	}
	return holders, nil
}

// claimNames makes sure that no other user has the keys of those users, until tx commits. With ErrConflict
// it returns the index of the first whose name or address is taken. An unfinished import gives way.
func claimNames(tx *gorm.DB, users []User) (failed int, err error) {
	if err := lockNames(tx); err != nil {
		return 0, err
	}
	var keys []string
	for _, u := range users {
		keys = append(keys, u.NameKey, u.EmailKey)
	}
	holders, err := holdersOf(tx, keys)
	if err != nil {
		return 0, err
	}
	byKey := map[string]holder{}
	for _, h := range holders {
		byKey[h.NameKey], byKey[h.EmailKey] = h, h
	}
	for i, u := range users {
		for _, key := range []string{u.NameKey, u.EmailKey} {
			switch h, taken := byKey[key]; {
			case !taken || key == "" || h.ID == u.ID:
			case !h.Staged || h.ImportID == u.ImportID:
				return i, ErrConflict
			default:
				if err := runSteps(tx, spoilImport(h.ImportID), do("DELETE FROM users WHERE id = $1", h.ID)); err != nil {
					return i, err
				}
			}
			byKey[key] = holder{ID: u.ID}
		}
	}
	return 0, nil
}
