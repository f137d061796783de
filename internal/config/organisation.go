package config

import (
	"bytes"
	"errors"
	"fmt"
	"image"
	_ "image/jpeg" // A logo may be in either format.
	_ "image/png"
	"io"
	"net/url"
	"os"
	"regexp"
	"strings"

	"github.com/sidekey-idp/sidekey/flows/refusal"
)

// Organisation brands the pages, the mail and the phone app. The zero value keeps Sidekey's own look.
type Organisation struct {
	// Name stands in place of "Sidekey".
	Name string `yaml:"name"`
	// Logo is a PNG or JPEG file.
	Logo string `yaml:"logo"`
	// Colour is written as "#rrggbb". It is made darker or lighter where text would be hard to read.
	Colour string `yaml:"colour"`
	// Help is a web, mailto or tel address at which users get help.
	Help string `yaml:"help"`
}

// ListsApps reports whether the home page lists a user's apps. A config from before there was such a list shows none.
func ListsApps(c Config) bool { return len(c.Admin.Groups) > 0 || c.Organisation != Organisation{} }

const maxLogoBytes, maxLogoSide = 2 << 20, 4096

var colourForm = regexp.MustCompile(`^#([0-9a-f]{3}){1,2}$`)

func (r resolver) organisation(o *Organisation) {
	const section place = "organisation"
	r.subjects[section] = "organisation"
	o.Name, o.Logo = strings.TrimSpace(o.Name), r.path(o.Logo)
	if err := refusal.CheckText("name", o.Name, 60); err != nil {
		r.addf(section.at("name"), "%v", err)
	}
	if _, err := ReadLogo(*o); err != nil {
		r.addf(section.at("logo"), "%v", err)
	}
	switch o.Colour = strings.ToLower(o.Colour); {
	case o.Colour == "":
	case !colourForm.MatchString(o.Colour):
		r.addf(section.at("colour"), `colour %.40q is not in hexadecimal; write it like "#0b6b5b", with the quotes`, o.Colour)
	case len(o.Colour) == len("#rgb"):
		o.Colour = fmt.Sprintf("#%[1]c%[1]c%[2]c%[2]c%[3]c%[3]c", o.Colour[1], o.Colour[2], o.Colour[3])
	}
	if o.Help != "" && !isHelpAddress(o.Help) {
		r.addf(section.at("help"), `help is no address; write it like https://help.example.com, mailto:it@example.com or tel:+15550100`)
	}
}

func isHelpAddress(text string) bool {
	switch u, err := url.Parse(text); {
	case err != nil || len(text) > 2000 || strings.ContainsAny(text, ` "<>`):
		return false
	case u.Scheme == "https" || u.Scheme == "http":
		return u.Host != ""
	default:
		return (u.Scheme == "mailto" || u.Scheme == "tel") && u.Opaque != ""
	}
}

// ReadLogo returns the logo, or nil if there is none.
func ReadLogo(o Organisation) (image.Image, error) {
	if o.Logo == "" {
		return nil, nil
	}
	logo, err := decodeLogo(o.Logo)
	if err != nil {
		return nil, fmt.Errorf("logo %s: %w", o.Logo, err)
	}
	return logo, nil
}

func decodeLogo(path string) (image.Image, error) {
	file, err := os.Open(path) //nolint:gosec // The admin names the file.
	if err != nil {
		return nil, fileError(err)
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, maxLogoBytes+1))
	if err != nil {
		return nil, fileError(err)
	}
	switch size, _, err := image.DecodeConfig(bytes.NewReader(data)); {
	case len(data) > maxLogoBytes:
		return nil, errors.New("the file is larger than 2 MiB; save it at about 512 pixels a side")
	case err != nil || size.Width < 1 || size.Height < 1:
		return nil, errors.New("it is no PNG or JPEG image; phones and mail programs need one of those, so export it as PNG")
	case max(size.Width, size.Height) > maxLogoSide:
		return nil, fmt.Errorf("it has more than %d pixels a side; save it at about 512", maxLogoSide)
	}
	logo, _, err := image.Decode(bytes.NewReader(data))
	if err != nil {
		return nil, fmt.Errorf("the image is damaged (%w); export it again", err)
	}
	return logo, nil
}
