package config

import (
	"fmt"
	"slices"

	"github.com/sidekey-idp/sidekey/flows/clients"
)

// The values of Config.Registration.
const (
	registrationOpen = "open"
	registrationOff  = "off"
)

// API is a resource server, for which clients get access tokens.
type API struct {
	// ID is the aud of its tokens. A client names it as resource or audience.
	ID string `yaml:"id"`
	// Name is what users see. Empty means ID.
	Name   string   `yaml:"name"`
	Scopes []string `yaml:"scopes"`
	// TokenAlg is RS256 or ES256. Empty means RS256.
	TokenAlg string `yaml:"token_alg"`
	// TokenType is the typ header, "at+jwt" or "JWT". Empty means "at+jwt".
	TokenType string `yaml:"token_type"`
	// Open lets clients that have registered themselves ask for it.
	Open bool `yaml:"open"`
}

func apiList(c Config) clients.APIs {
	list := make(clients.APIs, len(c.APIs))
	for i, api := range c.APIs {
		list[i] = clients.API(api)
	}
	return list
}

func (r resolver) apis(c *Config) {
	all := apiList(*c)
	c.APIs = slices.Clone(c.APIs)
	for i, api := range all {
		p := place("apis").at(i)
		r.subjects[p] = fmt.Sprintf("API %.100q", api.ID)
		if api.ID == "" {
			r.subjects[p] = fmt.Sprintf("API number %d", i+1)
		} else if _, taken := all[:i].Find(api.ID); taken {
			r.addf(p.at("id"), "an earlier API has the same id; give each its own")
		}
		api = api.WithDefaults()
		r.faults(p, api.Check(c.Issuer))
		c.APIs[i] = API(api)
	}
	switch c.Registration {
	case "":
		c.Registration = registrationOff
	case registrationOpen, registrationOff:
	default:
		r.addf("registration", "registration is %.40q; write %s or %s", c.Registration, registrationOpen, registrationOff)
	}
}
