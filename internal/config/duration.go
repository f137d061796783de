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

// FormatDuration writes d in the largest unit that ParseDuration reads back exactly. Zero is empty.
func FormatDuration(d time.Duration) string {
	switch {
	case d == 0:
		return ""
	case d%day == 0:
		return fmt.Sprintf("%dd", d/day)
	case d%time.Hour == 0:
		return fmt.Sprintf("%dh", d/time.Hour)
	case d%time.Minute == 0:
		return fmt.Sprintf("%dm", d/time.Minute)
	}
	return d.String()
}

// ParseLife reads how long something lasts: a length of time above zero, or "never", for which it returns zero.
func ParseLife(text string) (time.Duration, error) {
	if text == "never" {
		return 0, nil
	}
	if d, err := ParseDuration(text); err == nil && d > 0 {
		return d, nil
	}
	return 0, fmt.Errorf("%q is no length of time; write it like 12h or 30d, or as never", text)
}
