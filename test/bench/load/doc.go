// Package load puts the real program under load on loopback: beside npm's oidc-provider,
// and at scale. It has no code of its own; docs/performance.md gives the method.
package load
