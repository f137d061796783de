package phone

import (
	"cmp"
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"github.com/sidekey-idp/sidekey/internal/uris"
)

// Options describes a phone that is being enrolled.
type Options struct {
	// Name is what the user and the admin see. Empty means "Soft phone".
	Name string
	// PIN is 4 to 12 digits. The server's config may ask for more of a new one.
	PIN string
	// Replace revokes the user's other phones, and ends their sign-ins.
	Replace bool
	// Stolen implies Replace, and also ends all else that could sign the user in, such as
	// passkeys and the recovery code. The vault is kept.
	Stolen bool
	// HTTPClient becomes [Phone.HTTPClient].
	HTTPClient *http.Client
}

func (o Options) name() string { return cmp.Or(o.Name, "Soft phone") }

func newKey() (*ecdsa.PrivateKey, error) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, fmt.Errorf("make a key: %w", err)
	}
	return key, nil
}

// Enroll makes a key and spends an enrol link on it. The key exists only in
// the result, so save that as JSON.
func Enroll(ctx context.Context, link string, opts Options) (*Phone, error) {
	issuer, token, ok := strings.Cut(strings.TrimSpace(link), "/phone/#enroll=")
	if !ok || token == "" {
		return nil, errors.New(`that is no enrol link; copy all of it, up to the end of "/phone/#enroll=..."`)
	}
	if err := checkIssuer(issuer); err != nil {
		return nil, fmt.Errorf("enrol link: %w", err)
	}
	key, err := newKey()
	if err != nil {
		return nil, err
	}
	p := &Phone{HTTPClient: opts.HTTPClient, issuer: issuer, key: key}
	body := map[string]any{"token": token, "name": opts.name(), "pin": opts.PIN, "replace": opts.Replace, "stolen": opts.Stolen}
	var account Account
	err = p.call(ctx, http.MethodPost, "/enroll", body, &account)
	// If only the reply was lost, the link is spent, and only this key can still use it.
	if _, refused := errors.AsType[*Error](err); err != nil && !refused && p.nonce.Load() != nil {
		err = p.call(ctx, http.MethodPost, "/enroll", body, &account)
	}
	if err != nil {
		return nil, err
	}
	if p.id = account.Phone.ID; p.id == "" {
		return nil, p.notSidekey("a reply with no phone in it")
	}
	return p, nil
}

// checkIssuer refuses a server that the PIN would reach unencrypted.
func checkIssuer(issuer string) error {
	u, err := url.Parse(issuer)
	if err != nil || u.Hostname() == "" || u.User != nil || strings.ContainsAny(issuer, "?#") ||
		u.Scheme != "https" && u.Scheme != "http" {
		return errors.New("the server's address is not valid; it should look like https://id.example.com")
	}
	if u.Scheme == "http" && !uris.IsLoopback(u.Hostname()) {
		return fmt.Errorf("%s uses http, which would expose the PIN; ask the admin for an https link", issuer)
	}
	return nil
}
