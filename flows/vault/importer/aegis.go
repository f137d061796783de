package importer

import (
	"encoding/hex"
	"encoding/json"
	"errors"
	"slices"

	"golang.org/x/crypto/scrypt"
)

const (
	aegisPasswordSlot = 1
	// maxScryptCost bounds N·r·p over all slots. It is eight times what Aegis uses, and 256 MiB.
	maxScryptCost = 1 << 21
)

// aegisFile follows docs/vault.md in the Aegis repository.
type aegisFile struct {
	Version int
	Header  struct {
		Slots  []aegisSlot
		Params aegisParams
	}
	// DB is an object, or a base64 string if it is encrypted.
	DB json.RawMessage
}

type aegisSlot struct {
	Type      int
	Key, Salt hexBytes
	KeyParams aegisParams `json:"key_params"`
	N, R, P   int
}

type aegisParams struct{ Nonce, Tag hexBytes }

type aegisEntry struct {
	Type, Name, Issuer string
	Info               struct {
		Secret, Algo   string
		Digits, Period json.Number
	}
}

type hexBytes []byte

func (h *hexBytes) UnmarshalText(text []byte) (err error) {
	*h, err = hex.AppendDecode(nil, text)
	return err
}

func (r *Result) readAegis(text []byte, password string) error {
	r.Format = "Aegis"
	var file aegisFile
	err := decodeJSON(text, &file)
	if err != nil {
		return err
	}
	if file.Version != 1 {
		return ErrUnknownFormat
	}
	if file.DB[0] == '"' {
		if file.DB, err = file.decrypt(password); err != nil {
			return err
		}
	}
	var db struct{ Entries json.RawMessage }
	if err := decodeJSON(file.DB, &db); err != nil {
		return err
	}
	return eachEntry(r, db.Entries, func(e aegisEntry) {
		r.addEntry(entry{
			kind: e.Type, issuer: e.Issuer, account: e.Name,
			secret: e.Info.Secret, algorithm: e.Info.Algo, digits: e.Info.Digits, period: e.Info.Period,
		})
	})
}

func (f aegisFile) decrypt(password string) ([]byte, error) {
	var sealed []byte
	if err := decodeJSON(f.DB, &sealed); err != nil {
		return nil, err
	}
	key, err := f.masterKey(password)
	if err != nil {
		return nil, err
	}
	plain, err := f.Header.Params.open(key, sealed)
	if err != nil {
		return nil, ErrTruncated // A slot has proved the password right.
	}
	return plain, nil
}

func (f aegisFile) masterKey(password string) ([]byte, error) {
	slots := slices.DeleteFunc(f.Header.Slots, func(s aegisSlot) bool { return s.Type != aegisPasswordSlot })
	if len(slots) == 0 {
		return nil, ErrTruncated.Saying("importer.aegis_no_password", "The file is encrypted, but with no password; export it again.")
	}
	if password == "" {
		return nil, ErrPasswordRequired
	}
	budget := maxScryptCost
	for _, slot := range slots {
		if min(slot.N, slot.R, slot.P) < 1 {
			return nil, ErrTruncated
		}
		if slot.N > budget/slot.R/slot.P {
			return nil, ErrTruncated.Saying("importer.aegis_cost",
				"The file asks for far more scrypt work than Aegis does, so it may be damaged; export it again.")
		}
		budget -= slot.N * slot.R * slot.P
		wrapper, err := scrypt.Key([]byte(password), slot.Salt, slot.N, slot.R, slot.P, 32)
		if err != nil {
			return nil, ErrTruncated
		}
		if key, err := slot.KeyParams.open(wrapper, slot.Key); !errors.Is(err, ErrWrongPassword) {
			return key, err
		}
	}
	return nil, ErrWrongPassword
}

func (p aegisParams) open(key, ciphertext []byte) ([]byte, error) {
	return openGCM(key, p.Nonce, slices.Concat(ciphertext, p.Tag))
}
