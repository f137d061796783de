package audit

import (
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
)

func TestEveryKindIsListedAndInTheManual(t *testing.T) {
	source, badSource := os.ReadFile("kinds.go")
	manual, badManual := os.ReadFile("../../docs/audit.md")
	if badSource != nil || badManual != nil {
		t.Fatal(badSource, badManual)
	}
	declared := regexp.MustCompile(`= "(\w+)"`).FindAllStringSubmatch(string(source), -1)
	for _, kind := range declared {
		if !slices.Contains(Kinds, kind[1]) || !strings.Contains(string(manual), "`"+kind[1]+"`") {
			t.Errorf("%s is missing from Kinds or from docs/audit.md", kind[1])
		}
	}
	if len(declared) != len(Kinds) {
		t.Errorf("%d kinds are declared, and %d listed", len(declared), len(Kinds))
	}
}
