// Package interop tests Sidekey with clients that others wrote. It has no code of its own.
package interop
