package upstream

import (
	"context"
	"crypto/tls"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/go-ldap/ldap/v3"

	"github.com/sidekey-idp/sidekey/internal/config"
)

// maxTyped bounds a name or password in bytes. A server drops the connection
// of a huge request, which would look like an outage.
const maxTyped = 1024

// Directory is an LDAP server or Active Directory.
//
// A directory leaves out what an account may not read, with no error. So before Directory takes an empty
// answer for "enabled", "no groups" or "gone", it looks for signs of a missing right, which is ErrSetup.
type Directory struct {
	config config.Upstream
	trust  *tls.Config
	now    func() time.Time
}

// Ping also checks the service account and the base DN.
func (d *Directory) Ping(ctx context.Context) error {
	s, err := d.connect(ctx)
	if err != nil {
		return err
	}
	defer s.close()
	return s.checkBase()
}

// Login searches for the name, and binds as the entry. A right password may also
// end in ErrPasswordMustChange or ErrPasswordExpired.
func (d *Directory) Login(ctx context.Context, name, password string, try func(account string) error) (Identity, error) {
	// Servers take an empty password for an anonymous bind (RFC 4513, section 5.1.2).
	if password == "" || len(password) > maxTyped || strings.ContainsRune(password, 0) {
		return Identity{}, ErrWrongPassword
	}
	s, err := d.connect(ctx)
	if err != nil {
		return Identity{}, err
	}
	defer s.close()
	entries, err := s.named(name)
	if err != nil {
		return Identity{}, err
	}
	if len(entries) != 1 {
		return Identity{}, ErrWrongPassword
	}
	if err := try("entry " + entries[0].DN); err != nil {
		return Identity{}, err
	}
	if err := s.bindUser(entries[0].DN, password); err != nil {
		return Identity{}, err
	}
	// The user may see other groups than a recheck will.
	if err := s.bindService(); err != nil {
		return Identity{}, err
	}
	id, err := s.identity(entries[0])
	if err == nil {
		id.AuthTime, id.JustNow = d.now(), true
	}
	return id, err
}

// Lookup returns what Login would, for an admin who has no password. It fails
// with ErrGone unless the name finds exactly one entry.
func (d *Directory) Lookup(ctx context.Context, name string) (Identity, error) {
	s, err := d.connect(ctx)
	if err != nil {
		return Identity{}, err
	}
	defer s.close()
	entries, err := s.named(name)
	switch {
	case err != nil:
		return Identity{}, err
	case len(entries) == 0:
		return Identity{}, because(ErrGone, "no entry under %s matches %q; check the name and filter", d.config.BaseDN, name)
	case len(entries) > 1:
		return Identity{}, because(ErrGone, "%q matches both %s and %s; narrow filter", name, entries[0].DN, entries[1].DN)
	}
	return s.identity(entries[0])
}

// Recheck needs no credential. The user must still match the filter, under any name.
func (d *Directory) Recheck(ctx context.Context, subject, _ string) (Identity, error) {
	s, err := d.connect(ctx)
	if err != nil {
		return Identity{}, err
	}
	defer s.close()
	entries, err := s.users("(&"+s.anyUser()+s.subjectFilter(subject)+")", fewUsers)
	switch {
	case err != nil:
		return Identity{}, err
	case len(entries) > 1:
		return Identity{}, because(ErrSetup, "%s and %s have the same id; check id_attribute", entries[0].DN, entries[1].DN)
	case len(entries) == 1:
		return s.identity(entries[0])
	}
	return Identity{}, s.whyMissing(subject)
}

// named returns the users whom a typed name finds.
func (s *session) named(name string) ([]*ldap.Entry, error) {
	if name = strings.TrimSpace(name); name == "" || len(name) > maxTyped || !utf8.ValidString(name) {
		return nil, nil
	}
	name, err := s.withoutDomain(name)
	if err != nil {
		return nil, err
	}
	entries, err := s.users(strings.ReplaceAll(s.config.Filter, "{name}", ldap.EscapeFilter(name)), fewUsers)
	if err == nil && len(entries) == 0 {
		err = unlessLimited(s.checkSeesUsers())
	}
	return entries, err
}

func (s *session) anyUser() string { return strings.ReplaceAll(s.config.Filter, "{name}", "*") }

// fewUsers is enough to show that a filter is ambiguous, even where each user has a copy in cn=compat.
const fewUsers = 4

// users returns the entries that match, without those that only look like a user.
func (s *session) users(filter string, limit int) ([]*ldap.Entry, error) {
	if s.server.activeDirectory {
		filter = "(&" + filter + onlyAccounts + ")"
	}
	entries, err := s.search(s.config.BaseDN, filter, limit, s.attributes()...)
	if originals := slices.DeleteFunc(slices.Clone(entries), isCompatCopy); len(originals) > 0 {
		return originals, nil
	}
	return entries, err
}
