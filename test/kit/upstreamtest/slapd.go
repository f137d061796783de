package upstreamtest

import (
	"cmp"
	_ "embed"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/go-ldap/ldap/v3"

	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

const (
	slapdProgram = "/usr/sbin/slapd"
	baseDN       = "dc=example,dc=com"
	serviceDN    = "cn=sidekey," + baseDN
	groupsDN     = "ou=groups," + baseDN
)

//go:embed slapd.conf
var slapdConf string

// Slapd is Debian's OpenLDAP server, with the memberof and ppolicy overlays.
type Slapd struct {
	// PlainURL offers StartTLS. Config has the LDAPS one.
	PlainURL string

	t                  testing.TB
	dir, plain, secure string
	vendor, rules      string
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
	s.Start()
	s.AddEntry(baseDN, map[string][]string{"objectClass": {"dcObject", "organization"}, "o": {"example"}})
	s.AddEntry(groupsDN, map[string][]string{"objectClass": {"organizationalUnit"}})
	s.AddEntry(serviceDN, map[string][]string{"objectClass": {"organizationalRole", "simpleSecurityObject"}, "userPassword": {clientSecret}})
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
	conf := strings.NewReplacer("$DIR", s.dir, "$PASSWORD", Password, "$RULES", s.rules).Replace(slapdConf)
	idptest.Check(s.t, os.WriteFile(s.dir+"/slapd.conf", []byte(conf), 0o600))
	root := ""
	if s.vendor != "" {
		root = "dn:\nvendorName: " + s.vendor + "\n"
	}
	idptest.Check(s.t, os.WriteFile(s.dir+"/root.ldif", []byte(root), 0o600))
	// Any -d keeps it in the foreground.
	s.stop = launch(s.t, exec.Command(slapdProgram, "-d", "0", "-f", s.dir+"/slapd.conf", "-h", s.PlainURL+" ldaps://"+s.secure),
		time.Minute, s.plain, s.secure)
}

// Stop ends the server's process.
func (s *Slapd) Stop() { s.stop() }

// SetRules restarts the server with these lines of slapd.conf, which come before the service account's right to read.
func (s *Slapd) SetRules(rules ...string) {
	s.t.Helper()
	s.rules = strings.Join(rules, "\n")
	s.Stop()
	s.Start()
}

// Imitate is SetRules, and also gives the root DSE another server's vendorName.
func (s *Slapd) Imitate(vendor string, rules ...string) {
	s.t.Helper()
	s.vendor = vendor
	s.SetRules(rules...)
}

// Add makes a user.
func (s *Slapd) Add(u User) {
	s.t.Helper()
	attributes := map[string][]string{
		"objectClass": {"inetOrgPerson", "extensibleObject"}, "cn": {cmp.Or(u.DisplayName, u.Name)}, "sn": {u.Name}, "userPassword": {Password},
	}
	if u.Email != "" {
		attributes["mail"] = []string{u.Email}
	}
	s.AddEntry(userDN(u.Name), attributes)
	s.SetGroups(u.Name, u.Groups...)
}

// Set replaces an attribute of a user, or with no values removes it.
func (s *Slapd) Set(name, attribute string, values ...string) {
	s.t.Helper()
	// The Relax Rules control lets an admin set what the server keeps, such as pwdChangedTime.
	relax := ldap.NewControlString("1.3.6.1.4.1.4203.666.5.12", true, "")
	change := ldap.NewModifyRequest(userDN(name), []ldap.Control{relax})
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
				s.AddEntry(join.DN, map[string][]string{"objectClass": {"groupOfNames"}, "member": {serviceDN, member[0]}})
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

// AddEntry makes any entry.
func (s *Slapd) AddEntry(dn string, attributes map[string][]string) {
	s.t.Helper()
	s.asAdmin(func(conn *ldap.Conn) error { return conn.Add(addRequest(dn, attributes)) })
}

func addRequest(dn string, attributes map[string][]string) *ldap.AddRequest {
	request := ldap.NewAddRequest(dn, nil)
	for name, values := range attributes {
		request.Attribute(name, values)
	}
	return request
}

func (s *Slapd) asAdmin(do func(*ldap.Conn) error) {
	s.t.Helper()
	conn, err := ldap.DialURL(s.PlainURL)
	idptest.Check(s.t, err)
	defer func() { _ = conn.Close() }()
	idptest.Check(s.t, conn.Bind("cn=admin,"+baseDN, Password))
	idptest.Check(s.t, do(conn))
}
