package web

import (
	"cmp"
	"strings"
)

// The first match wins, since each browser also claims to be its forebears.
var (
	browsers = [][2]string{
		{"Edg/", "Edge"}, {"EdgA/", "Edge"}, {"EdgiOS/", "Edge"}, {"OPR/", "Opera"}, {"SamsungBrowser/", "Samsung Internet"},
		{"Firefox/", "Firefox"}, {"FxiOS/", "Firefox"}, {"CriOS/", "Chrome"}, {"Chrome/", "Chrome"}, {"Safari/", "Safari"},
	}
	systems = [][2]string{
		{"Windows", "Windows"}, {"iPhone", "iPhone"}, {"iPad", "iPad"}, {"Android", "Android"},
		{"CrOS", "ChromeOS"}, {"Macintosh", "macOS"}, {"Linux", "Linux"},
	}
)

// Browser names a User-Agent, as in "Firefox on Windows". It uses only words of
// its own, so that whoever begins a request cannot write on the phone's screen.
func Browser(userAgent string) string { return describe(userAgent, "An unknown program") }

// Device is Browser for a caller that shows a QR code itself, and so is seldom a browser.
func Device(userAgent string) string { return describe(userAgent, "A kiosk or device") }

func describe(userAgent, otherwise string) string {
	name := cmp.Or(firstMatch(userAgent, browsers), otherwise)
	if system := firstMatch(userAgent, systems); system != "" {
		return name + " on " + system
	}
	return name
}

func firstMatch(userAgent string, table [][2]string) string {
	for _, row := range table {
		if strings.Contains(userAgent, row[0]) {
			return row[1]
		}
	}
	return ""
}
