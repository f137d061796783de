package store

import (
	"context"
	"errors"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"
)

type setting struct {
	Name  string `gorm:"primaryKey"`
	Value string
}

func addSetting(tx *gorm.DB, name, value string) error {
	return tx.Clauses(clause.OnConflict{DoNothing: true}).Create(&setting{name, value}).Error
}

// Secret returns the server's secret of that name, which is kept sealed. The first
// call makes it; of several processes that do so at once, all get the same.
func (s *Store) Secret(ctx context.Context, name string, generate func() (string, error)) (string, error) {
	box := s.key.Box("setting")
	for {
		row, err := take[setting](s.read(ctx).Where("name = ?", name))
		if err == nil {
			secret, err := box.OpenText(row.Value, name)
			return string(secret), err
		} else if !errors.Is(err, ErrNotFound) {
			return "", err
		}
		secret, err := generate()
		if err != nil {
			return "", err
		}
		sealed := box.SealText([]byte(secret), name)
		if err := s.write(ctx, byRow, func(tx *gorm.DB) error { return addSetting(tx, name, sealed) }); err != nil {
			return "", err
		}
	}
}
