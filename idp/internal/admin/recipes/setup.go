package recipes

import (
	"regexp"
	"strings"

	"github.com/sidekey-idp/sidekey"
	"github.com/sidekey-idp/sidekey/flows/clients"
)

// A Setting is something to give the app.
type Setting struct {
	Label string `json:"label"`
	Value string `json:"value"`
	// Block means that Value is part of a file, or a command.
	Block bool `json:"block,omitempty"`
}

var codeBlock = regexp.MustCompile("(?s)```(\\w+)\n(.*?)```")

var blockLabels = map[string]string{
	"apache": "For Apache’s config, with RANDOM replaced by a long random text",
	"sh":     "The command, with any RANDOM replaced by the output of openssl rand -hex 16",
	"ini":    "For the app’s config file",
	// Sidekey's own address behind the proxy is not the issuer, and only the admin knows it.
	"caddyfile": "For the Caddyfile, if Sidekey is at 127.0.0.1:8080 and the app at 127.0.0.1:3000",
}

// Setup returns what the app of a client must be given. secret is empty unless it has just been made.
func Setup(s clients.Settings, issuer, secret string) (list []Setting) {
	add := func(label, value string) {
		if value != "" {
			list = append(list, Setting{Label: label, Value: value})
		}
	}
	if len(s.Gate) > 0 {
		add("The gate’s check, for the proxy", issuer+"/gate/check")
	}
	if len(s.Gate) == 0 || s.GetsUsersTokens() || !s.Public() {
		add("Client id", s.ID)
		add("Client secret", secret)
		add("Issuer", issuer)
		add("Discovery URL", issuer+"/.well-known/openid-configuration")
	}
	if s.GetsUsersTokens() {
		add("Scopes", "openid profile email groups")
	}
	r, _ := Find(s.Recipe)
	if !plainID.MatchString(secret) { // One that a script chose might need quoting.
		secret = "SECRET"
	}
	return append(list, r.blocks(s, issuer, secret)...)
}

// blocks takes the code from the manual, whose recipes the tests run.
func (r Recipe) blocks(s clients.Settings, issuer, secret string) (list []Setting) {
	origin, path, err := r.split(s)
	page, missing := sidekey.Manual.ReadFile("docs/" + r.page + ".md")
	if err != nil || missing != nil {
		return nil
	}
	_, section, _ := strings.Cut(string(page), "\n## "+r.heading+"\n")
	section, _, _ = strings.Cut(section, "\n## ")
	_, host, _ := strings.Cut(origin, "://")
	example := r.example + ".example.com"
	pairs := []string{
		"https://id.example.com", issuer, "SECRET", secret, "https://" + example, origin + path,
		example + " {", strings.TrimPrefix(origin, "https://") + " {", example, host,
	}
	if r.idLine != "" {
		pairs = append(pairs, r.idLine, r.idLine[:strings.LastIndexAny(r.idLine, " =")+1]+s.ID)
	}
	for _, block := range codeBlock.FindAllStringSubmatch(section, -1) {
		if label := blockLabels[block[1]]; label != "" {
			list = append(list, Setting{label, strings.NewReplacer(pairs...).Replace(block[2]), true})
		}
	}
	return list
}
