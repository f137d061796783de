package interop

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"testing"

	"github.com/sidekey-idp/sidekey/idp/phone"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

// This file runs the Node.js scripts in testdata, and plays the person whom they ask to act.

var check = idptest.Check

func asJSON(t *testing.T, value any) string {
	t.Helper()
	text, err := json.Marshal(value)
	check(t, err)
	return string(text)
}

func needNode(t *testing.T, pkg string) (node string) {
	t.Helper()
	node, noNode := exec.LookPath("node")
	_, noPackage := os.Stat("../../node_modules/" + pkg)
	idptest.Need(t, noNode == nil && noPackage == nil, "Node.js 20 or later, and then npm install")
	idptest.DependOn(t, "testdata", "../../package-lock.json")
	return node
}

// runScript returns the prompts of the codes that the phone scanned.
func runScript(t *testing.T, node, name string, user *phone.Phone, settings map[string]any) (scanned []phone.Prompt) {
	browser := idptest.NewBrowser(t)
	scan := func(code string) {
		r, err := user.Scan(t.Context(), code, phone.Answer{PIN: idptest.PIN, OwnComputer: true})
		check(t, err)
		scanned = append(scanned, r.Prompt)
	}

	script := exec.CommandContext(t.Context(), node, "testdata/"+name, asJSON(t, settings))
	var stderr bytes.Buffer
	script.Stderr = &stderr
	answers, err := script.StdinPipe()
	check(t, err)
	questions, err := script.StdoutPipe()
	check(t, err)
	check(t, script.Start())

	var step struct{ Action, Value string }
	for steps := json.NewDecoder(questions); steps.Decode(&step) == nil; {
		answer := ""
		switch step.Action {
		case "sign in":
			page := browser.Get(step.Value)
			scan(page.Payload())
			answer = browser.Get(page.URL).Location
		case "open":
			answer = browser.Get(step.Value).Location
		case "scan":
			scan(step.Value)
		case "approve":
			waiting, err := user.Pending(t.Context())
			check(t, err)
			answer = waiting[0].Prompt.Message
			check(t, user.Approve(t.Context(), waiting[0], phone.Answer{PIN: idptest.PIN}))
		}
		fmt.Fprintln(answers, answer)
	}
	if err := script.Wait(); err != nil || step.Action != "finish" {
		t.Fatalf("the script ended (%v) after %q:\n%s", err, step.Action, &stderr)
	}
	return scanned
}
