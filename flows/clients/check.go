package clients

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/sidekey-idp/sidekey/flows/trust"
	"github.com/sidekey-idp/sidekey/internal/spelling"
	"github.com/sidekey-idp/sidekey/internal/uris"
)

const (
	maxID   = 255
	maxName = 100
)

var (
	grants   = []string{GrantCode, GrantRefresh, GrantClientCredentials, GrantDevice, GrantCIBA}
	hashForm = regexp.MustCompile(`^sha256:[0-9a-f]{64}$`)
)

// A Fault is a mistake in a client's settings.
type Fault struct {
	// Setting is the setting's name. For an entry of a list, a dot and its index follow, as in "grants.1".
	Setting string
	// Cause says what is wrong, and how to mend it.
	Cause string
	// Given names a second setting whose value makes this a mistake. Empty means none.
	Given string
}

// Faults is every mistake that a check found.
type Faults []Fault

func (f Faults) Error() string {
	causes := make([]string, len(f))
	for i, fault := range f {
		causes[i] = fault.Cause
	}
	return strings.Join(causes, "\n")
}

func (f *Faults) add(setting, format string, args ...any) {
	*f = append(*f, Fault{Setting: setting, Cause: fmt.Sprintf(format, args...)})
}

func entry(setting string, index int) string { return setting + "." + strconv.Itoa(index) }

// Check returns the mistakes in settings that have their defaults.
func (s Settings) Check() (f Faults) {
	switch {
	case s.ID == "":
		f.add("id", `id is missing; add one, such as "id: wiki"`)
	case !IsID(s.ID):
		f.add("id", "id must be at most %d ASCII characters with no spaces; put what users see in name", maxID)
	}
	f = slices.Concat(f, s.checkCredentials(), s.checkGrants(), s.checkURIs(), s.checkNotificationURI(), s.checkShared(),
		s.checkProtections(), s.checkClaims())
	if s.MinTrust < 1 || s.MinTrust > trust.Highest {
		f.add("min_trust", "min_trust is %d; make it 1, 2 or 3", s.MinTrust)
	}
	f = append(f, CheckGroups(s.AllowedGroups)...)
	if s.Name != s.ID {
		f = append(f, checkName(s.Name)...)
	}
	if s.IDTokenAlg != "RS256" && s.IDTokenAlg != "ES256" {
		f.add("id_token_alg", "id_token_alg %q is not supported; use RS256 or ES256", s.IDTokenAlg)
	}
	if s.Introspect && s.Public() {
		f.add("introspect", "introspect needs a client that can authenticate; give it a secret or jwks")
	}
	return append(f, CheckScopes(s.Scopes)...)
}

// addUnknown reports a name that is none of the known ones of its kind. define says how to add the first of those.
func (f *Faults) addUnknown(setting, kind, name string, known []string, define string) {
	switch near := spelling.Nearest(name, known); {
	case near != "":
		f.add(setting, "unknown %s %.300q; did you mean %q?", kind, name, near)
	case len(known) == 0:
		f.add(setting, "unknown %s %.300q; %s", kind, name, define)
	default:
		f.add(setting, "unknown %s %.300q; the %[1]ss are %[3]s", kind, name, strings.Join(known, ", "))
	}
}

func checkName(name string) (f Faults) {
	if utf8.RuneCountInString(name) > maxName || strings.ContainsFunc(name, unicode.IsControl) {
		f.add("name", "name must be one line of at most %d characters; shorten it", maxName)
	}
	return f
}

func (s Settings) checkCredentials() (f Faults) {
	switch {
	case s.SecretHash == HashSecret(""):
		f.add("secret_hash", `secret_hash is the hash of an empty secret; "sidekey client new" makes a real one`)
	case s.SecretHash != "" && !hashForm.MatchString(s.SecretHash):
		f.add("secret_hash", `secret_hash is not "sha256:" and 64 lower-case hex digits; "sidekey client new" makes one`)
	}
	if s.JWKS != "" {
		if _, err := PublicKeySet(s.JWKS); err != nil {
			f.add("jwks", "jwks %v", err)
		}
	}
	if s.JWKSURI != "" && s.JWKS != "" {
		f.add("jwks_uri", "both jwks and jwks_uri are set; keep one")
		return f
	}
	return append(f, checkSecureURI("jwks_uri", s.JWKSURI, "says who the client is")...)
}

// checkSecureURI checks an optional address that Sidekey calls. why says what needs it to be https.
func checkSecureURI(setting, uri, why string) (f Faults) {
	switch {
	case uri == "":
	case uris.Fault(uri) != "":
		f.add(setting, "%s %s", setting, uris.Fault(uri))
	case !uris.IsSecure(uri):
		f.add(setting, `%s %s, so http works only on localhost; start it with "https://"`, setting, why)
	}
	return f
}

func (s Settings) checkGrants() (f Faults) {
	// This is true of an unknown grant too, which is reported by itself.
	signsIn := func(grant string) bool { return grant != GrantRefresh && grant != GrantClientCredentials }
	for i, grant := range s.Grants {
		switch at, near := entry("grants", i), spelling.Nearest(strings.ReplaceAll(grant, ":", "_"), grants); {
		case (grant == GrantClientCredentials || grant == GrantCIBA) && s.Public():
			f.add(at, "%s needs a client that can authenticate; give it a secret or jwks", grant)
		case grant == GrantRefresh && !slices.ContainsFunc(s.Grants, signsIn):
			f.add(at, "%s needs a grant that signs a user in; add %s, %s or %s, or remove it", grant, GrantCode, GrantDevice, GrantCIBA)
		case slices.Contains(grants, grant):
		case near != "":
			f.add(at, "unknown grant %q; did you mean %q?", grant, near)
		default:
			f.add(at, "unknown grant %q; the grants are %s", grant, strings.Join(grants, ", "))
		}
	}
	return f
}

func (s Settings) checkURIs() (f Faults) {
	// An API that only introspects has nobody to redirect, and the gate does that for an app behind it.
	if len(s.RedirectURIs) == 0 && s.May(GrantCode) && !s.Introspect && len(s.Gate) == 0 {
		f = Faults{{
			Setting: "redirect_uris", Given: "grants",
			Cause: "redirect_uris is missing; add the website's callback URL, or list grants without " + GrantCode,
		}}
	}
	for i, uri := range s.RedirectURIs {
		if fault := uris.Fault(uri); fault != "" {
			f.add(entry("redirect_uris", i), "redirect URI %s", fault)
		}
	}
	for i, uri := range s.PostLogoutRedirectURIs {
		if fault := uris.Fault(uri); fault != "" {
			f.add(entry("post_logout_redirect_uris", i), "post-logout redirect URI %s", fault)
		}
	}
	if s.HomeURL != "" && (len(s.HomeURL) > 2000 || uris.Origin(OriginOf(s.HomeURL)) == "" || strings.ContainsFunc(s.HomeURL, unicode.IsSpace)) {
		f.add("home_url", `home_url is no web address; write it like https://app.example.com/`)
	}
	switch uri := s.BackchannelLogoutURI; {
	case uri == "":
	case uris.Fault(uri) != "":
		f.add("backchannel_logout_uri", "backchannel_logout_uri %s", uris.Fault(uri))
	case !strings.HasPrefix(uri, "https://") && !strings.HasPrefix(uri, "http://"):
		f.add("backchannel_logout_uri", `backchannel_logout_uri is no web address; start it with "https://"`)
	}
	return f
}

func (s Settings) checkNotificationURI() (f Faults) {
	const setting = "ciba_notification_uri"
	f = checkSecureURI(setting, s.CIBANotificationURI, "receives a token")
	if len(f) == 0 && s.CIBANotificationURI != "" && !s.May(GrantCIBA) {
		f = Faults{{Setting: setting, Given: "grants", Cause: setting + " needs the grant ciba; add that to grants, or remove it"}}
	}
	return f
}

// CheckScopes returns the mistakes in a setting named scopes (RFC 6749, section 3.3).
func CheckScopes(scopes []string) (f Faults) {
	for i, scope := range scopes {
		if scope == "" || !isPrintableASCII(scope) || strings.ContainsAny(scope, `"\`) {
			f.add(entry("scopes", i), "scope %q must be ASCII with no spaces or quotes; list scopes one by one, as [read, write]", scope)
		}
	}
	return f
}

// CheckGroups returns the mistakes in a setting named allowed_groups. Nil admits every user, but
// a list that is empty may have been meant to admit nobody.
func CheckGroups(groups []string) (f Faults) {
	if groups != nil && len(groups) == 0 {
		f.add("allowed_groups", "allowed_groups is empty; list a group, or remove it to admit every user")
	}
	return append(f, checkGroupNames("allowed_groups", groups)...)
}

func checkGroupNames(setting string, groups []string) (f Faults) {
	for i, group := range groups {
		if group == "" || group != strings.TrimSpace(group) {
			f.add(entry(setting, i), "group %q is empty or has spaces around it; write its exact name", group)
		}
	}
	return f
}

// IsID reports whether a client could have that id.
func IsID(text string) bool { return text != "" && len(text) <= maxID && isPrintableASCII(text) }

// isPrintableASCII is false of a text with a space.
func isPrintableASCII(text string) bool {
	return !strings.ContainsFunc(text, func(r rune) bool { return r <= ' ' || r > '~' })
}
