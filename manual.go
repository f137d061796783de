// Package sidekey holds the manual, so that the binary can show it where there is no checkout. It is not an
// API; programs import package idp.
package sidekey

import "embed"

// Manual holds the pages under docs, and the example config.
//
//go:embed docs/*.md config.example.yaml
var Manual embed.FS
