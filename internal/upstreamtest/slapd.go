package upstreamtest

import (
	"cmp"
	_ "embed"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/go-ldap/ldap/v3"

	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/internal/idptest"
)

const (
	slapdProgram = "/usr/sbin/slapd"
	baseDN       = "dc=example,dc=com"
	serviceDN    = "cn=sidekey," + baseDN
	groupsDN     = "ou=groups," + baseDN
)

//go:embed slapd.conf
var slapdConf string

// Slapd is Debian's OpenLDAP server, with the memberof overlay.
type Slapd struct {
	// PlainURL offers StartTLS. Config has the LDAPS one.
	PlainURL string

	t                  testing.TB
	dir, plain, secure string
	stop               func()
}

// StartSlapd starts a directory with no users.
func StartSlapd(t testing.TB) *Slapd {
	t.Helper()
	_, err := os.Stat(slapdProgram)
	idptest.Need(t, err == nil, "Debian's slapd")
	s := &Slapd{t: t, dir: t.TempDir(), plain: idptest.FreeAddress(t), secure: idptest.FreeAddress(t)}
	s.PlainURL = "ldap://" + s.plain
	_, errCertificate := idptest.WriteCertificate(s.dir)
	idptest.Check(t, errCertificate)
	conf := strings.NewReplacer("$DIR", s.dir, "$PASSWORD", Password).Replace(slapdConf)
	idptest.Check(t, os.WriteFile(s.dir+"/slapd.conf", []byte(conf), 0o600))
	s.Start()
	s.add(baseDN, map[string][]string{"objectClass": {"dcObject", "organization"}, "o": {"example"}})
	s.add(groupsDN, map[string][]string{"objectClass": {"organizationalUnit"}})
	s.add(serviceDN, map[string][]string{"objectClass": {"organizationalRole", "simpleSecurityObject"}, "userPassword": {clientSecret}})
	return s
}

// Config returns the upstream "directory".
func (s *Slapd) Config() idp.Upstream {
	return resolved(s.t, idp.Upstream{
		ID: "directory", Type: "ldap", Name: "Directory", URL: "ldaps://" + s.secure, CAFile: s.dir + "/cert.pem",
		BindDN: serviceDN, BindPassword: clientSecret, BaseDN: baseDN,
	})
}

// Start runs the server again after Stop.
func (s *Slapd) Start() {
	s.t.Helper()
	// Any -d keeps it in the foreground.
	s.stop = launch(s.t, exec.Command(slapdProgram, "-d", "0", "-f", s.dir+"/slapd.conf", "-h", s.PlainURL+" ldaps://"+s.secure), s.plain, s.secure)
}

// Stop ends the server's process.
func (s *Slapd) Stop() { s.stop() }

// Add makes a user.
func (s *Slapd) Add(u User) {
	s.t.Helper()
	attributes := map[string][]string{
		"objectClass": {"inetOrgPerson", "extensibleObject"}, "cn": {cmp.Or(u.DisplayName, u.Name)}, "sn": {u.Name}, "userPassword": {Password},
	}
	if u.Email != "" {
		attributes["mail"] = []string{u.Email}
	}
	s.add(userDN(u.Name), attributes)
	s.SetGroups(u.Name, u.Groups...)
}

// Set replaces an attribute of a user, or with no values removes it.
func (s *Slapd) Set(name, attribute string, values ...string) {
	s.t.Helper()
	change := ldap.NewModifyRequest(userDN(name), nil)
	change.Replace(attribute, values)
	s.asAdmin(func(conn *ldap.Conn) error { return conn.Modify(change) })
}

// SetGroups makes these the user's only groups.
func (s *Slapd) SetGroups(name string, groups ...string) {
	s.t.Helper()
	member := []string{userDN(name)}
	s.asAdmin(func(conn *ldap.Conn) error {
		old, err := conn.Search(&ldap.SearchRequest{BaseDN: groupsDN, Scope: ldap.ScopeSingleLevel, Filter: "(member=" + ldap.EscapeFilter(member[0]) + ")"})
		idptest.Check(s.t, err)
		for _, group := range old.Entries {
			leave := ldap.NewModifyRequest(group.DN, nil)
			leave.Delete("member", member)
			idptest.Check(s.t, conn.Modify(leave))
		}
		for _, group := range groups {
			join := ldap.NewModifyRequest("cn="+ldap.EscapeDN(group)+","+groupsDN, nil)
			join.Add("member", member)
			if err = conn.Modify(join); ldap.IsErrorWithCode(err, ldap.LDAPResultNoSuchObject) {
				// A group may never be empty, so the service account stays in each.
				s.add(join.DN, map[string][]string{"objectClass": {"groupOfNames"}, "member": {serviceDN, member[0]}})
			} else if err != nil {
				return err
			}
		}
		return nil
	})
}

// Rename changes a user's name, and so their DN.
func (s *Slapd) Rename(name, to string) {
	s.t.Helper()
	s.asAdmin(func(conn *ldap.Conn) error {
		return conn.ModifyDN(ldap.NewModifyDNRequest(userDN(name), "uid="+ldap.EscapeDN(to), true, ""))
	})
}

// Remove deletes a user.
func (s *Slapd) Remove(name string) {
	s.t.Helper()
	s.SetGroups(name)
	s.asAdmin(func(conn *ldap.Conn) error { return conn.Del(ldap.NewDelRequest(userDN(name), nil)) })
}

func userDN(name string) string { return "uid=" + ldap.EscapeDN(name) + "," + baseDN }

func (s *Slapd) add(dn string, attributes map[string][]string) {
	s.t.Helper()
	request := ldap.NewAddRequest(dn, nil)
	for name, values := range attributes {
		request.Attribute(name, values)
	}
	s.asAdmin(func(conn *ldap.Conn) error { return conn.Add(request) })
}

func (s *Slapd) asAdmin(do func(*ldap.Conn) error) {
	s.t.Helper()
	conn, err := ldap.DialURL(s.PlainURL)
	idptest.Check(s.t, err)
	defer func() { _ = conn.Close() }()
	idptest.Check(s.t, conn.Bind("cn=admin,"+baseDN, Password))
	idptest.Check(s.t, do(conn))
}
