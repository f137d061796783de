package config

import "cmp"

// PIN says which PINs may be chosen. Those that users already have go on working.
type PIN struct {
	// MinLength is from 4 to 12 digits. Zero means 4.
	MinLength int `yaml:"min_length"`
	// RefuseCommon refuses repeats, runs, keypad lines and years.
	RefuseCommon bool `yaml:"refuse_common"`
}

func (r resolver) pin(p *PIN) {
	const section place = "pin"
	r.subjects[section] = "pin"
	if !r.written(section.at("min_length")) {
		p.MinLength = cmp.Or(p.MinLength, 4)
	}
	if p.MinLength < 4 || p.MinLength > 12 {
		r.addf(section.at("min_length"), "min_length is %d; make it from 4 to 12", p.MinLength)
	}
}
