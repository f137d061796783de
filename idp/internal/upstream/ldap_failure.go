package upstream

import (
	"errors"
	"fmt"
	"net/url"
	"strings"

	"github.com/go-ldap/ldap/v3"

	"github.com/sidekey-idp/sidekey/internal/config"
)

var errSearchLimit = errors.New("raise the server's search limits for bind_dn")

// isLDAPOutage is true if no answer came, or the server says that it cannot work now.
func isLDAPOutage(err error) bool {
	result, ok := errors.AsType[*ldap.Error](err)
	return !ok || result.ResultCode >= ldap.ErrorNetwork || ldap.IsErrorAnyOf(err,
		ldap.LDAPResultBusy, ldap.LDAPResultUnavailable, ldap.LDAPResultTimeLimitExceeded, ldap.LDAPResultOther)
}

// failure takes a refusal for a mistake of set-up, with that cure unless the server names a better one.
func failure(doing string, err error, cure string) error {
	// Active Directory ends its messages with a NUL.
	cause := strings.TrimRight(err.Error(), "\x00\n: ")
	switch {
	case isLDAPOutage(err):
		return because(ErrDown, "%s: %s", doing, cause)
	case ldap.IsErrorAnyOf(err, ldap.LDAPResultStrongAuthRequired, ldap.LDAPResultConfidentialityRequired):
		cure = `the server wants encryption, so use ldaps:// or add "start_tls: true"`
	case ldap.IsErrorAnyOf(err, ldap.LDAPResultSizeLimitExceeded, ldap.LDAPResultAdminLimitExceeded):
		return fmt.Errorf("%w: %s: %s; %w", ErrSetup, doing, cause, errSearchLimit)
	}
	return because(ErrSetup, "%s: %s; %s", doing, cause, cure)
}

func (s *session) searchFailure(base string, err error) error {
	switch base {
	case s.config.BaseDN:
		base = "base_dn " + base
	case s.config.GroupBaseDN:
		base = "group_base_dn " + base
	}
	return failure("search "+base, err, "check that this server holds it, and "+s.grant("it"))
}

// grant words the cure for a missing right.
func (s *session) grant(what string) string {
	if s.config.BindDN == "" {
		return "set bind_dn to an account with the right to read " + what
	}
	return "give bind_dn the right to read " + what
}

// tlsFailure goes by the error's text, which is all that the library's StartTLS keeps.
func tlsFailure(address *url.URL, err error) error {
	var cure string
	switch text := err.Error(); {
	case strings.Contains(text, "negative serial"):
		cure = config.NegativeSerialCure
	case strings.Contains(text, "expired or is not yet valid"):
		cure = "renew the server's certificate, or correct the clock"
	case strings.Contains(text, "x509: certificate is valid for"), strings.Contains(text, "not valid for any names"),
		strings.Contains(text, "Common Name"), strings.Contains(text, "IP SANs"):
		cure = "the host in url must be a subject alternative name of the certificate, so change one of them; " +
			"for the certificate that Samba made itself, put its ca.pem in ca_file"
	case strings.Contains(text, "x509:"):
		cure = "set ca_file to the authority that signed the server's certificate"
	case address.Scheme == "ldaps" && (address.Port() == ldap.DefaultLdapPort || strings.Contains(text, "first record")):
		cure = `that port does not begin with TLS, so use port 636, or ldap:// with "start_tls: true"`
	case strings.Contains(text, "tls:"):
		cure = "let the server offer TLS 1.2 or later, with no client certificate"
	case !isLDAPOutage(err):
		cure = "give the server a certificate, or use ldaps:// without start_tls"
	default:
		return because(ErrDown, "TLS with %s: %v; if the server is up, check the port and that it has a certificate",
			address.Host, err)
	}
	return because(ErrSetup, "TLS with %s: %v; %s", address.Host, err, cure)
}
