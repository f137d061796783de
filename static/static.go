// Package static holds what browsers download: the style sheet, the pages'
// scripts, the console's files, the phone app and the browser extension. It is not an API.
package static

import "embed"

// FS is served at ISSUER/static/, and its phone directory also at ISSUER/phone/.
//
//go:embed style.css icon.svg *.js admin phone extension
var FS embed.FS
