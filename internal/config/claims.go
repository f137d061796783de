package config

import (
	"encoding/json"
	"reflect"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/sidekey-idp/sidekey/flows/clients"
)

// Claim is a rule that gives a client a claim of its own. It has exactly one of Value, Values and Attribute.
type Claim struct {
	Name   string   `yaml:"name"`
	Value  string   `yaml:"value"`
	Values []string `yaml:"values"`
	// Attribute names one of the user's attributes or fields.
	Attribute string `yaml:"attribute"`
	// Type is "number" or "boolean". Empty means text.
	Type string `yaml:"type"`
	// Groups limits the rule to their members. Empty means every user.
	Groups []string `yaml:"groups"`
	// In lists any of "id_token", "userinfo" and "access_token". Empty means the first two.
	In []string `yaml:"in"`
}

func claimSettings(list []Claim) (rules []clients.Claim) {
	for _, claim := range list {
		rules = append(rules, clients.Claim(claim))
	}
	return rules
}

// ParseClaims reads a client's claims as the config writes them, for a form that takes them as text.
func ParseClaims(text string) ([]clients.Claim, error) {
	var list []Claim
	d := decoder{report: newReport("")}
	if root := parse(text, d.report); root != nil {
		d.value(root, reflect.ValueOf(&list).Elem(), "claims")
	}
	return claimSettings(list), d.err()
}

// FormatClaims returns what ParseClaims reads, with one rule on each line.
func FormatClaims(rules []clients.Claim) string {
	var lines []string
	for _, rule := range rules {
		var node yaml.Node
		// A rule is stored as JSON, which is YAML in flow style, so no step can fail.
		text, _ := json.Marshal(rule)
		_ = yaml.Unmarshal(text, &node)
		unquote(&node)
		text, _ = yaml.Marshal(&node)
		lines = append(lines, "- "+strings.TrimSpace(string(text)))
	}
	return strings.Join(lines, "\n")
}

// unquote leaves it to the encoder to quote what needs that.
func unquote(node *yaml.Node) {
	node.Style &^= yaml.DoubleQuotedStyle
	for _, child := range node.Content {
		unquote(child)
	}
}
