package importer

import (
	"bytes"
	"encoding/json"
)

func (r *Result) readJSON(text []byte, password string) error {
	if !json.Valid(text) {
		return ErrTruncated
	}
	if bytes.TrimSpace(text)[0] == '[' {
		return r.readAndOTP(text)
	}
	var top map[string]json.RawMessage
	if err := decodeJSON(text, &top); err != nil {
		return err
	}
	switch {
	case top["db"] != nil:
		return r.readAegis(text, password)
	case top["services"] != nil && top["schemaVersion"] != nil, top["servicesEncrypted"] != nil, listHas(top["services"], "secret"):
		return r.readTwoFAS(text, password)
	case string(top["encrypted"]) == "true":
		return ErrUnknownFormat.Saying("importer.bitwarden_encrypted",
			"This is an encrypted Bitwarden export, which Sidekey cannot open; export it as plain JSON.")
	case top["items"] != nil && top["encrypted"] != nil, listHas(top["items"], "login"):
		r.Format = "Bitwarden JSON"
		return eachEntry(r, top["items"], r.addBitwarden)
	case listHas(top["accounts"], "issuerName"), listHas(top["accounts"], "timeStep"):
		r.Format = "LastPass Authenticator"
		return eachEntry(r, top["accounts"], r.addLastPass)
	case top["kdfParams"] != nil && top["encryptedData"] != nil:
		return ErrUnknownFormat.Saying("importer.ente_encrypted",
			"This is an encrypted Ente Auth export, which Sidekey cannot open; export it as plain text.")
	}
	return ErrUnknownFormat
}

// decodeJSON drops the decoder's error, which can quote the file.
func decodeJSON(text []byte, into any) error {
	if json.Unmarshal(text, into) != nil {
		return ErrTruncated
	}
	return nil
}

// listHas reports whether list is an array in which some object has that member.
func listHas(list []byte, member string) bool {
	var items []json.RawMessage
	if json.Unmarshal(list, &items) != nil {
		return false
	}
	for _, item := range items {
		var object map[string]json.RawMessage
		if json.Unmarshal(item, &object) == nil && object[member] != nil {
			return true
		}
	}
	return false
}

// eachEntry decodes an array's items one by one, so that a malformed one costs only itself.
func eachEntry[T any](r *Result, list []byte, add func(T)) error {
	var items []json.RawMessage
	if err := decodeJSON(list, &items); err != nil {
		return err
	}
	for _, item := range items {
		var value T
		if json.Unmarshal(item, &value) != nil {
			r.skip("", reasonMalformed)
			continue
		}
		add(value)
	}
	return nil
}
