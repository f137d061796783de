package config

import (
	"os"
	"reflect"
	"regexp"
	"strings"
	"testing"
)

const (
	examplePath = "../../config.example.yaml"
	manualPath  = "../../docs/configuration.md"
)

func read(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func TestTheExampleAndTheManualNameEveryKey(t *testing.T) {
	example, manual := read(t, examplePath), read(t, manualPath)
	for _, section := range []any{
		Config{}, Log{}, TLS{}, ACME{}, Lifetimes{}, Push{}, FCM{}, Client{}, Voice{}, Recovery{}, RecoveryGroup{}, Webhook{},
		Upstream{}, UpstreamClaims{}, UpstreamLevel2{}, Place{}, ClientLifetimes{}, RequirePasskey{}, Organisation{}, Admin{}, Mail{},
	} {
		for _, key := range keysOf(reflect.TypeOf(section)) {
			if !regexp.MustCompile(`(?m)^[ #-]*` + key + `:`).MatchString(example) {
				t.Errorf("config.example.yaml lacks %s", key)
			}
			if !regexp.MustCompile("[`.]" + key + "`").MatchString(manual) {
				t.Errorf("docs/configuration.md lacks %s", key)
			}
		}
	}
}

func TestTheExampleLoadsAndShowsTheDefaults(t *testing.T) {
	example := read(t, examplePath)
	t.Chdir(t.TempDir())
	want := mustLoad(t, example)
	defaults := regexp.MustCompile(`(?m)^( *)#(listen|rate_limits|lifetimes|recovery|  \w+: \d|  policy|  confirm|grants|min_trust|same_network|id_token_alg|introspect|forms)`)
	turnedOn := defaults.ReplaceAllString(example, "$1$2")
	if !strings.Contains(turnedOn, "\n  signing_key:") {
		t.Fatal("the lifetimes were not turned on")
	}
	if got := mustLoad(t, turnedOn); !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v\nwant %+v", got, want)
	}
}
