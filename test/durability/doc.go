// Package durability tests what Sidekey keeps when its processes, its database or its
// disk fail. It runs the real program, on Linux, and has only tests.
package durability
