package clients

import (
	"net/url"
	"regexp"
	"slices"
	"strconv"
)

// Mismatch is a request that may not be answered by a redirect, since the client or its address
// is not the registered one. It is for the client's admin to read.
type Mismatch struct {
	Cause string
	// Facts holds labels and values in turn.
	Facts []string
}

func (m *Mismatch) Error() string { return m.Cause }

// unknown returns the Mismatch of an id that no client has.
func unknown(id string) *Mismatch {
	if isRegisteredID(id) {
		return &Mismatch{"This app's registration has expired or was removed. Have the app register again.", []string{"client_id", id}}
	}
	return &Mismatch{"No client in Sidekey's config has this id. Letter case counts.", []string{"client_id", id}}
}

// CheckRedirect fails with a *Mismatch unless a browser may be sent to uri after a sign-in.
func (c *Client) CheckRedirect(uri string) error {
	return c.checkURI("redirect_uri", uri, c.RedirectURIs)
}

// CheckLogoutRedirect fails with a *Mismatch unless a browser may be sent to uri after a logout.
func (c *Client) CheckLogoutRedirect(uri string) error {
	return c.checkURI("post_logout_redirect_uri", uri, c.PostLogoutRedirectURIs)
}

func (c *Client) checkURI(parameter, uri string, list []string) error {
	if registered(list, uri) {
		return nil
	}
	facts := []string{"client_id", c.ID, parameter, uri}
	for _, entry := range list {
		facts = append(facts, "Registered", entry)
	}
	return &Mismatch{"The " + parameter + " is not among the client's " + parameter + "s. It must match in every character.", facts}
}

var loopbackURI = regexp.MustCompile(`^(http://(?:127\.0\.0\.1|\[::1\]|localhost))(?::([0-9]{1,5}))?([/?].*)?$`)

// registered reports whether uri is in the list. Only the port of an http loopback
// URI may differ, as a native app picks it when it starts (RFC 8252, section 7.3).
func registered(list []string, uri string) bool {
	if slices.Contains(list, uri) {
		return true
	}
	got := loopbackURI.FindStringSubmatch(uri)
	if got == nil {
		return false
	}
	if port, err := strconv.ParseUint(got[2], 10, 16); got[2] != "" && (err != nil || port == 0) {
		return false
	}
	return slices.ContainsFunc(list, func(entry string) bool {
		want := loopbackURI.FindStringSubmatch(entry)
		return want != nil && want[1] == got[1] && want[3] == got[3]
	})
}

// OriginOf returns the origin of a URI, or "" if it is not on the web.
func OriginOf(uri string) string {
	u, err := url.Parse(uri)
	if err != nil || u.Scheme != "https" && u.Scheme != "http" {
		return ""
	}
	return u.Scheme + "://" + u.Host
}

// Origin returns the website that a client belongs to. Anyone can speak for a
// public client, so it has none.
func (c *Client) Origin() string {
	if c.Public() || len(c.RedirectURIs) == 0 {
		return ""
	}
	return OriginOf(c.RedirectURIs[0])
}
