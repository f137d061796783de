package refusal_test

import (
	"errors"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"io/fs"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/flows/refusal"
)

func TestRefusalsThatShareACodeAreNotEachOther(t *testing.T) {
	session, entry := refusal.New("not_found", "test.session", "No session."), refusal.New("not_found", "test.entry", "No entry.")
	named := session.Saying("test.named", "No session %q.", "a")
	for _, c := range []struct {
		name        string
		err, target error
		want        bool
	}{
		{"itself", session, session, true},
		{"another with its code", session, entry, false},
		{"a variant, for its origin", named, session, true},
		{"a variant of a variant, wrapped", fmt.Errorf("while: %w", named.With("id", 1).After(time.Second)), session, true},
		{"an origin, for its variant", session, named, false},
		{"a variant, for its sibling", session.After(time.Second), named, false},
		{"a variant, for the cause that it repeats", session.Because(entry), entry, false},
	} {
		if got := errors.Is(c.err, c.target); got != c.want {
			t.Errorf("%s: errors.Is gave %t", c.name, got)
		}
	}
}

// translate stands for a catalogue, and uses nothing but ids and arguments.
func translate(p refusal.Phrase) string {
	args := slices.Clone(p.Args)
	for i, arg := range args {
		if inner, ok := arg.(refusal.Phrase); ok {
			args[i] = translate(inner)
		}
	}
	return fmt.Sprintf(map[string]string{
		"test.name": "Der Name", "refusal.too_long": "%s hat %d Zeichen statt %d.",
		"refusal.try_again": "%s Noch %s.", "refusal.minutes": "%d Minuten",
	}[p.ID], args...)
}

func TestARefusalCanBeSaidFromItsIDAndArguments(t *testing.T) {
	tooLong := refusal.CheckText(refusal.Say("test.name", "The name"), "abc", 2)
	refused := refusal.New("bad_name", "test.bad", "Bad.").Because(tooLong).After(61 * time.Second)
	got := []string{refused.Code, refused.Error(), translate(refused.Phrase)}
	want := []string{
		"bad_name", "The name has 3 characters; the limit is 2. Try again in 2 minutes.", "Der Name hat 3 Zeichen statt 2. Noch 2 Minuten.",
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestAWaitIsRoundedUp(t *testing.T) {
	for wait, want := range map[time.Duration]string{
		time.Millisecond: "1 second", 59 * time.Second: "59 seconds", time.Minute: "1 minute", 2 * time.Hour: "120 minutes", 121 * time.Minute: "3 hours",
	} {
		if got := refusal.Invalid("test.no", "No.").After(wait).Error(); got != "No. Try again in "+want+"." {
			t.Errorf("for %s it says %q", wait, got)
		}
	}
}

// idArgument returns the position of the message id in a call, or -1 if it takes none.
func idArgument(call *ast.CallExpr, inRefusal bool) int {
	name := types.ExprString(call.Fun)
	if inRefusal && !strings.Contains(name, ".") {
		name = "refusal." + name
	}
	switch {
	case name == "refusal.New":
		return 1
	case name == "refusal.Invalid", name == "refusal.Say", strings.HasSuffix(name, ".Saying"):
		return 0
	}
	return -1
}

func TestEveryMessageIDInTheSourceNamesOneMessage(t *testing.T) {
	files, seen := token.NewFileSet(), map[string]token.Position{}
	visit := func(path string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
			return err
		}
		file, err := parser.ParseFile(files, path, nil, 0)
		if err != nil {
			return err
		}
		pkg := file.Name.Name
		form := regexp.MustCompile(`^"` + pkg + `\.[a-z][a-z0-9_]*"$`)
		for node := range ast.Preorder(file) {
			call, ok := node.(*ast.CallExpr)
			if !ok || idArgument(call, pkg == "refusal") < 0 {
				continue
			}
			id, at := types.ExprString(call.Args[idArgument(call, pkg == "refusal")]), files.Position(call.Pos())
			switch earlier, taken := seen[id]; {
			case pkg == "refusal" && id == "id": // One constructor calls another.
			case !form.MatchString(id):
				t.Errorf("%s: the id %s must be a literal like \"%s.what_is_wrong\"", at, id, pkg)
			case taken:
				t.Errorf("%s: the id %s is also at %s", at, id, earlier)
			default:
				seen[id] = at
			}
		}
		return nil
	}
	for _, dir := range []string{"cmd", "flows", "idp", "internal"} {
		if err := filepath.WalkDir(filepath.Join("../..", dir), visit); err != nil {
			t.Fatal(err)
		}
	}
	if _, found := seen[`"pin.wrong"`]; !found {
		t.Errorf("the search missed pin.wrong, and found %d ids", len(seen))
	}
}
