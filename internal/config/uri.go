package config

import (
	"fmt"
	"net/url"
	"slices"
	"strings"
	"unicode"
)

const maxURI = 2000

// unsafeSchemes run code, read local data or lead to no app at all.
var unsafeSchemes = []string{
	"about", "blob", "chrome", "data", "file", "filesystem", "ftp", "intent", "jar",
	"javascript", "mailto", "urn", "vbscript", "view-source", "ws", "wss",
}

func (r resolver) uris(c *Client, client place) {
	// An API that only introspects has nobody to redirect.
	if len(c.RedirectURIs) == 0 && slices.Contains(c.Grants, GrantCode) && !c.Introspect && !r.broken[client.at("grants")] {
		r.addf(client.at("redirect_uris"), "redirect_uris is missing; add the website's callback URL, or list grants without %s", GrantCode)
	}
	for i, uri := range c.RedirectURIs {
		if fault := uriFault(uri); fault != "" {
			r.addf(client.at("redirect_uris").at(i), "redirect URI %s", fault)
		}
	}
	for i, uri := range c.PostLogoutRedirectURIs {
		if fault := uriFault(uri); fault != "" {
			r.addf(client.at("post_logout_redirect_uris").at(i), "post-logout redirect URI %s", fault)
		}
	}
	if uri := c.BackchannelLogoutURI; uri != "" {
		fault := uriFault(uri)
		if fault == "" && !strings.HasPrefix(uri, "https://") && !strings.HasPrefix(uri, "http://") {
			fault = `is no web address; start it with "https://"`
		}
		if fault != "" {
			r.addf(client.at("backchannel_logout_uri"), "backchannel_logout_uri %s", fault)
		}
	}
}

func (r resolver) notificationURI(c *Client, client place) {
	if c.CIBANotificationURI == "" {
		return
	}
	p := client.at("ciba_notification_uri")
	switch fault := uriFault(c.CIBANotificationURI); {
	case fault != "":
		r.addf(p, "ciba_notification_uri %s", fault)
	case !isSecureURL(c.CIBANotificationURI):
		r.addf(p, `ciba_notification_uri receives a token, so http works only on localhost; start it with "https://"`)
	case !slices.Contains(c.Grants, GrantCIBA) && !r.broken[client.at("grants")]:
		r.addf(p, "ciba_notification_uri needs the grant %s; add that to grants, or remove it", GrantCIBA)
	}
}

// isSecureURL is true of https, and of http on loopback.
func isSecureURL(text string) bool {
	u, err := url.Parse(text)
	return err == nil && u.Host != "" && (u.Scheme == "https" || u.Scheme == "http" && isLoopback(u.Hostname()))
}

// uriFault ends a sentence about the URI, or returns "" if browsers may be sent
// there. It never quotes the whole URI, which may hold a password.
func uriFault(uri string) string {
	u, err := url.Parse(uri)
	switch {
	case len(uri) > maxURI:
		return fmt.Sprintf("is longer than %d characters; shorten it", maxURI)
	case strings.ContainsFunc(uri, unicode.IsSpace) || strings.Contains(uri, `\`):
		return "has a space or a backslash; list URIs one by one, and percent-encode such characters"
	case err != nil:
		return "is not a valid URI; write it like https://app.example.com/callback"
	case slices.Contains(unsafeSchemes, u.Scheme):
		return fmt.Sprintf("has the scheme %q, which is unsafe or leads to no app; use https, or the app's own scheme", u.Scheme)
	// "localhost:3000/callback" parses as a scheme and an opaque rest.
	case u.Scheme == "" || u.Opaque != "":
		return `is not absolute; start it with "https://", or with an app's own scheme and ":/"`
	case u.User != nil:
		return `has a user name; remove everything between "//" and "@"`
	case strings.Contains(uri, "#"):
		_, fragment, _ := strings.Cut(uri, "#")
		return fmt.Sprintf("has a fragment; remove %q", "#"+fragment)
	case strings.Contains(u.Host+u.Path, "*"):
		return `has a "*", but URIs match exactly; list each one in full`
	case (u.Scheme == "https" || u.Scheme == "http") && u.Hostname() == "":
		return "has no host; write it like https://app.example.com/callback"
	default:
		return ""
	}
}
