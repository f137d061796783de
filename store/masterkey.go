package store

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/sidekey-idp/sidekey/store/seal"
)

const (
	// dataKeys names the setting that holds the data keys, wrapped by the master key.
	dataKeys = "data_keys"
	// nextKey ends the name of the file that holds a new master key until the database has taken it.
	nextKey = ".new"
	// oldKey and a number end the name of a file that holds a replaced master key.
	oldKey = ".old-"
)

var errNoData = errors.New(`it holds no data yet; check "data_dir" and "database" in the config`)

// keyring is a master key, in base64, and the data keys that it wraps.
type keyring struct {
	master  string
	wrapped string
	data    *seal.Key
}

func wrapKeys(master string, data *seal.Key) (keyring, error) {
	key, err := seal.ParseKey(master)
	if err != nil {
		return keyring{}, err
	}
	return keyring{strings.TrimSpace(master), key.Wrap(data), data}, nil
}

func unwrapKeys(master, wrapped string) (keyring, error) {
	key, err := seal.ParseKey(master)
	if err != nil {
		return keyring{}, err
	}
	data, err := key.Unwrap(wrapped)
	return keyring{strings.TrimSpace(master), wrapped, data}, err
}

// keyPath returns the master key's file. Empty means that it is in none.
func (o Options) keyPath() string {
	if o.MasterKey != "" {
		return o.MasterKeyPath
	}
	return filepath.Join(o.Dir, "master.key")
}

// keyFile is keyPath, or where that leads if it is a link.
func (o Options) keyFile() string {
	if target, err := filepath.EvalSymlinks(o.keyPath()); err == nil {
		return target
	}
	return o.keyPath()
}

func (o Options) masterKey() (string, error) {
	if o.MasterKey != "" {
		return o.MasterKey, nil
	}
	saved, err := os.ReadFile(o.keyPath())
	return string(saved), err
}

// WithKeyFile returns o with the master key that is in that file now.
func (o Options) WithKeyFile(path string) (Options, error) {
	key, err := os.ReadFile(path) //nolint:gosec // The admin chose the path.
	o.MasterKey, o.MasterKeyPath = string(key), path
	return o, err
}

// unwrap opens the data keys with the master key that o names.
func (o Options) unwrap(wrapped string) (keyring, error) {
	source, replicas := cmp.Or(o.keyPath(), "the config"), ""
	if o.Database != "" {
		replicas = ". All replicas and commands must share one master key"
	}
	master, err := o.masterKey()
	if errors.Is(err, os.ErrNotExist) {
		return keyring{}, fmt.Errorf("its master key %s is missing; restore that file, or set master_key_file or master_key_env%s", source, replicas)
	} else if err != nil {
		return keyring{}, err
	}
	keys, err := unwrapKeys(master, wrapped)
	if errors.Is(err, seal.ErrBroken) {
		return keys, fmt.Errorf("it was written with a different master key than the one in %s; give it its own key: the new one after a rotation, or the old one if it is a copy from before%s", source, replicas)
	} else if err != nil {
		return keys, fmt.Errorf("%s: %w", source, err)
	}
	return keys, nil
}

// loadKeys returns the keys that belong to db, or errNoData.
func loadKeys(db *database, opts Options) (keyring, error) {
	if found, err := hasTable(db.writes, "settings"); !found {
		return keyring{}, cmp.Or(err, errNoData)
	}
	row, err := take[setting](db.writes.Where("name = ?", dataKeys))
	if errors.Is(err, ErrNotFound) {
		// New keys would orphan whatever is sealed there.
		if err := checkEmpty(db.writes); err != nil {
			return keyring{}, fmt.Errorf("it has no data keys, and %w", err)
		}
		return keyring{}, errNoData
	} else if err != nil {
		return keyring{}, err
	}
	keys, err := opts.unwrap(row.Value)
	if err == nil || opts.keyPath() == "" {
		return keys, err
	}
	// A rotation may have been cut short after the database had taken the new key.
	// Release 1 put that key beside a link, and not beside its target.
	for _, path := range []string{opts.keyFile(), opts.keyPath()} {
		next, _ := readKeyFile(path + nextKey)
		if keys, err := unwrapKeys(next, row.Value); err == nil {
			return keys, finishRotation(opts, path)
		}
	}
	return keys, err
}

// finishRotation puts the key that waits beside path in its place. That may have come by
// --new-key-file, which keeps no copy of the old one. Where path is a link, its target stays.
func finishRotation(opts Options, path string) error {
	if old, err := opts.masterKey(); err == nil && path == opts.keyFile() {
		if err := keepOldKey(path, strings.TrimSpace(old)); err != nil {
			return err
		}
	}
	return renameDurably(path+nextKey, path)
}

// newKeys returns the keys for a new database, and makes a master key if there is none.
func newKeys(opts Options) (keyring, error) {
	master, err := opts.masterKey()
	if errors.Is(err, os.ErrNotExist) {
		master = seal.NewKey()
		err = saveMasterKey(opts.keyPath(), master)
	}
	if err != nil {
		return keyring{}, err
	}
	keys, err := wrapKeys(master, seal.NewDataKeys())
	if err != nil {
		err = fmt.Errorf("%s: %w", cmp.Or(opts.keyPath(), "the config"), err)
	}
	return keys, err
}
