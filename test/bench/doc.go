// Package bench measures Sidekey. It has no code of its own; docs/performance.md gives the method.
package bench
