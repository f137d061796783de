package config

import (
	"reflect"
	"slices"
)

const intoUpstreams = "into an entry of upstreams"

// keysOf returns the YAML keys of a section, in the order of its fields.
func keysOf(section reflect.Type) []string {
	var keys []string
	for field := range section.Fields() {
		if key := field.Tag.Get("yaml"); key != "-" {
			keys = append(keys, key)
		}
	}
	return keys
}

func fieldOf(section reflect.Value, key string) (reflect.Value, bool) {
	for field, value := range section.Fields() {
		if key != "-" && field.Tag.Get("yaml") == key {
			return value, true
		}
	}
	return reflect.Value{}, false
}

// sectionOf says where a key belongs, for one that was indented wrongly.
// It returns "" for a key that belongs nowhere.
func sectionOf(key string) string {
	for _, section := range []struct {
		where string
		keys  reflect.Type
	}{
		{"to the top level, with no indentation", reflect.TypeFor[Config]()},
		{"under log", reflect.TypeFor[Log]()},
		{"under tls", reflect.TypeFor[TLS]()},
		{"under acme, in tls", reflect.TypeFor[ACME]()},
		{"under lifetimes", reflect.TypeFor[Lifetimes]()},
		{"under push", reflect.TypeFor[Push]()},
		{"under fcm, in push", reflect.TypeFor[FCM]()},
		{"under require_passkey", reflect.TypeFor[RequirePasskey]()},
		{"into an entry of clients", reflect.TypeFor[Client]()},
		{"into an entry of places", reflect.TypeFor[Place]()},
		{"into an entry of apis", reflect.TypeFor[API]()},
		{"under organisation", reflect.TypeFor[Organisation]()},
		{"under admin", reflect.TypeFor[Admin]()},
	} {
		if slices.Contains(keysOf(section.keys), key) {
			return section.where
		}
	}
	// Last, since an upstream shares keys with the sections above.
	if slices.Contains(keysOf(reflect.TypeFor[Upstream]()), key) {
		return intoUpstreams
	}
	if slices.Contains(keysOf(reflect.TypeFor[Mail]()), key) {
		return "under mail"
	}
	return ""
}

// misspeltUpstreamKey is true of a key that only an upstream takes, such as
// client_id, when the section that has it holds a better candidate.
func misspeltUpstreamKey(key, near string) bool {
	return near != "" && sectionOf(key) == intoUpstreams
}
