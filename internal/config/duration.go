package config

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"
)

const day = 24 * time.Hour

// Five digits of days stay within a time.Duration.
var leadingDays = regexp.MustCompile(`^(\d{1,5}(?:\.\d+)?)d`)

// ParseDuration is time.ParseDuration with the unit "d", for days of 24 hours.
func ParseDuration(text string) (time.Duration, error) {
	plain := leadingDays.ReplaceAllStringFunc(text, func(days string) string {
		n, _ := strconv.ParseFloat(strings.TrimSuffix(days, "d"), 64) // The pattern admits only numbers.
		return strconv.FormatFloat(n*24, 'f', -1, 64) + "h"
	})
	d, err := time.ParseDuration(plain)
	if err != nil {
		return 0, fmt.Errorf("%q is no length of time; write it like 90s, 15m, 12h or 30d", text)
	}
	return d, nil
}
