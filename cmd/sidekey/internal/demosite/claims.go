package demosite

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"
)

// phr is the acr of a phishing-resistant sign-in (OpenID Connect EAP ACR Values 1.0).
const phr = "phr"

type tokenView struct {
	User   string
	Level  int
	ACR    string
	Claims []claim
}

// PhishingResistant is the check that a website must make itself, whatever it has asked for.
func (t *tokenView) PhishingResistant() bool { return t.ACR == phr }

type claim struct {
	Name, Value string
	// Meaning is empty for a claim that the demo does not know.
	Meaning string
}

// knownClaims is in the order of the table.
var knownClaims = []struct {
	name, meaning string
	isTime        bool
}{
	{"trust_level", "The level achieved", false},
	{"acr", "What was asked for and met", false},
	{"amr", "What was proved", false},
	{"own_computer", "False if it may be a shared one", false},
	{"preferred_username", "User name", false},
	{"name", "Full name", false},
	{"email", "E-mail address", false},
	{"email_verified", "The admin vouches for it", false},
	{"sub", "The user’s id, which never changes", false},
	{"sid", "This sign-in, as logout names it", false},
	{"auth_time", "When you proved who you are", true},
	{"iss", "Who signed the token", false},
	{"aud", "Whom it is for", false},
	{"azp", "Who asked for it", false},
	{"iat", "When it was issued", true},
	{"exp", "When it expires", true},
	{"updated_at", "When the profile last changed", true},
	{"nonce", "Ties it to this browser’s request", false},
	{"at_hash", "Ties it to the access token", false},
	{"jti", "The token’s own id", false},
}

func describe(in *signIn) *tokenView {
	if in == nil {
		return nil
	}
	view := &tokenView{User: cmp.Or(in.claims.PreferredUsername, in.claims.Subject), Level: in.trustLevel(), ACR: in.claims.AuthenticationContextClassReference}
	rest := maps.Clone(in.claims.Claims)
	for _, known := range knownClaims {
		value, ok := rest[known.name]
		if !ok {
			continue
		}
		if seconds, ok := value.(float64); ok && known.isTime {
			value = time.Unix(int64(seconds), 0).Format("2006-01-02 15:04:05 MST")
		}
		view.Claims = append(view.Claims, claim{known.name, format(value), known.meaning})
		delete(rest, known.name)
	}
	for _, name := range slices.Sorted(maps.Keys(rest)) {
		view.Claims = append(view.Claims, claim{Name: name, Value: format(rest[name])})
	}
	return view
}

func format(value any) string {
	switch value := value.(type) {
	case float64:
		return strconv.FormatFloat(value, 'f', -1, 64)
	case []any:
		parts := make([]string, len(value))
		for i, part := range value {
			parts[i] = format(part)
		}
		return strings.Join(parts, " ")
	default:
		return fmt.Sprint(value)
	}
}
