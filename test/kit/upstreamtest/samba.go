package upstreamtest

import (
	"crypto/tls"
	_ "embed"
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	"github.com/go-ldap/ldap/v3"

	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

// These are entries of Samba's domain, CORP.
const (
	SambaDomain = "DC=corp,DC=example,DC=com"
	// SambaStaff holds the users and groups that a test makes.
	SambaStaff = "OU=Staff," + SambaDomain
	// SambaService is the account that searches. It has no rights of its own.
	SambaService = "CN=sidekey,CN=Users," + SambaDomain
	// AuthenticatedUsers stands for every account, as a member of a group.
	AuthenticatedUsers = "CN=S-1-5-11,CN=ForeignSecurityPrincipals," + SambaDomain
)

const (
	sambaProgram = "/usr/sbin/samba"
	sambaSID     = "S-1-5-21-1-2-3"
	// The first password must meet the default policy, which asks for three kinds of character.
	sambaAdminPassword = "Admin-password-1"
)

//go:embed samba.conf
var sambaConf string

// Samba is Debian's Samba as an Active Directory domain controller, with the certificate that it makes itself.
type Samba struct {
	// PlainURL offers StartTLS. Config has the LDAPS one.
	PlainURL string

	t            testing.TB
	dir, address string
}

// StartSamba provisions a domain, which takes some seconds, so let one test ask it many questions.
func StartSamba(t testing.TB) *Samba {
	t.Helper()
	_, errProgram := os.Stat(sambaProgram)
	_, errSchema := os.Stat("/usr/share/samba/setup/ad-schema")
	idptest.Need(t, errProgram == nil && errSchema == nil && os.Geteuid() == 0,
		"root, and Debian's samba, samba-ad-provision, samba-dsdb-modules and samba-vfs-modules")
	dir, err := os.MkdirTemp("", "samba") //nolint:usetesting // A test's name can make a socket's path too long.
	idptest.Check(t, err)
	t.Cleanup(func() { idptest.Check(t, os.RemoveAll(dir)) })
	// Samba's ports are fixed, so servers that run at once differ in their address.
	address := fmt.Sprintf("127.%d.%d.%d", 1+rand.N(254), rand.N(256), 1+rand.N(254))
	s := &Samba{PlainURL: "ldap://" + address, t: t, dir: dir, address: address}
	conf := strings.NewReplacer("$DIR", dir, "$ADDRESS", address).Replace(sambaConf)
	idptest.Check(t, os.WriteFile(dir+"/smb.conf", []byte(conf), 0o600))
	s.run("samba-tool", "domain", "provision", "--configfile="+dir+"/smb.conf", "--targetdir="+dir,
		"--realm=CORP.EXAMPLE.COM", "--domain=CORP", "--domain-sid="+sambaSID, "--adminpass="+sambaAdminPassword,
		"--host-name=dc1", "--host-ip="+address, "--host-ip6=::1", "--dns-backend=NONE")
	// The longest run ends a server whose test was killed.
	launch(t, exec.Command(sambaProgram, "--configfile="+dir+"/etc/smb.conf", "--foreground", "--model=single",
		"--debug-stdout", "--maximum-runtime=1800"), time.Minute, address+":389", address+":636")
	s.Set(SambaDomain, "pwdProperties", "0")
	s.AddEntry(SambaStaff, map[string][]string{"objectClass": {"organizationalUnit"}})
	s.AddEntry(SambaService, sambaAccount("user", "sidekey", clientSecret))
	return s
}

// Config returns the upstream "directory".
func (s *Samba) Config() idp.Upstream {
	return resolved(s.t, idp.Upstream{
		ID: "directory", Type: "ldap", Name: "Directory", URL: "ldaps://" + s.address, CAFile: s.dir + "/private/tls/ca.pem",
		BindDN: SambaService, BindPassword: clientSecret, BaseDN: SambaDomain,
	})
}

// DN returns where a test's user or group of that name is.
func (*Samba) DN(name string) string { return "CN=" + ldap.EscapeDN(name) + "," + SambaStaff }

// Add makes a user, and those of their groups that are missing.
func (s *Samba) Add(u User) {
	s.t.Helper()
	attributes := sambaAccount("user", u.Name, Password)
	if u.Email != "" {
		attributes["mail"] = []string{u.Email}
	}
	s.AddEntry(s.DN(u.Name), attributes)
	for _, group := range u.Groups {
		s.Join(group, s.DN(u.Name))
	}
}

// AddComputer makes a computer's account, NAME$, with the users' password.
func (s *Samba) AddComputer(name string) {
	s.t.Helper()
	attributes := sambaAccount("computer", name+"$", Password)
	attributes["userAccountControl"] = []string{"4096"}
	s.AddEntry(s.DN(name), attributes)
}

// Join adds a member to a group, which it makes if need be.
func (s *Samba) Join(group, memberDN string) {
	s.t.Helper()
	join := ldap.NewModifyRequest(s.DN(group), nil)
	join.Add("member", []string{memberDN})
	s.asAdmin(func(conn *ldap.Conn) error {
		if err := conn.Modify(join); !ldap.IsErrorWithCode(err, ldap.LDAPResultNoSuchObject) {
			return err
		}
		return conn.Add(addRequest(join.DN, map[string][]string{"objectClass": {"group"}, "member": {memberDN}}))
	})
}

// AddEntry makes any entry.
func (s *Samba) AddEntry(dn string, attributes map[string][]string) {
	s.t.Helper()
	s.asAdmin(func(conn *ldap.Conn) error { return conn.Add(addRequest(dn, attributes)) })
}

// Set replaces an attribute of an entry, or with no values removes it.
func (s *Samba) Set(dn, attribute string, values ...string) {
	s.t.Helper()
	change := ldap.NewModifyRequest(dn, nil)
	change.Replace(attribute, values)
	s.asAdmin(func(conn *ldap.Conn) error { return conn.Modify(change) })
}

// Remove deletes a user.
func (s *Samba) Remove(name string) {
	s.t.Helper()
	s.asAdmin(func(conn *ldap.Conn) error { return conn.Del(ldap.NewDelRequest(s.DN(name), nil)) })
}

// AgePassword dates a user's password from 2019. LDAP cannot set that time, so this edits the domain's file.
func (s *Samba) AgePassword(name string) {
	s.t.Helper()
	const script = "import samba, sys; samba.Ldb(sys.argv[1]).modify_ldif(sys.argv[2])"
	file := s.dir + "/private/sam.ldb.d/" + strings.ToUpper(SambaDomain) + ".ldb"
	change := "dn: " + s.DN(name) + "\nchangetype: modify\nreplace: pwdLastSet\npwdLastSet: 132000000000000000\n"
	s.run("/usr/bin/python3", "-c", script, file, change)
}

// SetReaders makes these the only members of "Pre-Windows 2000 Compatible Access", who may read all of
// every user. A new domain has AuthenticatedUsers there, and a hardened one has nobody.
func (s *Samba) SetReaders(members ...string) {
	s.t.Helper()
	s.Set("CN=Pre-Windows 2000 Compatible Access,CN=Builtin,"+SambaDomain, "member", members...)
}

// Delegate adds a right of SambaService to an entry. The right is an ACE in SDDL, up to its trustee.
func (s *Samba) Delegate(dn, right string) {
	s.t.Helper()
	var rid uint32
	s.asAdmin(func(conn *ldap.Conn) error {
		found, err := conn.Search(&ldap.SearchRequest{BaseDN: SambaService, Filter: "(objectClass=*)"})
		if err == nil {
			sid := found.Entries[0].GetRawAttributeValue("objectSid")
			rid = binary.LittleEndian.Uint32(sid[len(sid)-4:])
		}
		return err
	})
	s.run("samba-tool", "dsacl", "set", "--configfile="+s.dir+"/etc/smb.conf", "--objectdn="+dn,
		fmt.Sprintf("--sddl=(%s;%s-%d)", right, sambaSID, rid))
}

func sambaAccount(class, name, password string) map[string][]string {
	// A password is set in quotes, as UTF-16.
	var encoded []byte
	for _, unit := range utf16.Encode([]rune(`"` + password + `"`)) {
		encoded = binary.LittleEndian.AppendUint16(encoded, unit)
	}
	return map[string][]string{
		"objectClass": {class}, "sAMAccountName": {name}, "unicodePwd": {string(encoded)}, "userAccountControl": {"512"},
	}
}

func (s *Samba) run(program string, args ...string) {
	s.t.Helper()
	if output, err := exec.Command(program, args...).CombinedOutput(); err != nil {
		s.t.Fatalf("%s %s: %v\n%s", program, args[0], err, output)
	}
}

// asAdmin does not verify the certificate, which names no host.
func (s *Samba) asAdmin(do func(*ldap.Conn) error) {
	s.t.Helper()
	conn, err := ldap.DialURL("ldaps://"+s.address, ldap.DialWithTLSConfig(&tls.Config{InsecureSkipVerify: true}))
	idptest.Check(s.t, err)
	defer func() { _ = conn.Close() }()
	idptest.Check(s.t, conn.Bind("Administrator@corp.example.com", sambaAdminPassword))
	idptest.Check(s.t, do(conn))
}
