package main

import (
	"fmt"
	"io/fs"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"
)

var (
	// A command is named after a quote, a backtick or a <code> tag, or on a line of its own.
	namedCommand = regexp.MustCompile("(?m)(?:[\"`>]|^\\s*(?:\\$ |bin/)?)sidekey ([a-z][^\"`<|#;&\n]*)")
	namedFlag    = regexp.MustCompile(`--([a-z][a-z0-9-]*)`)
	commandWord  = regexp.MustCompile(`^[a-z][a-z-]*$`)
)

// unknownIn returns the first subcommand or flag in a command line that Sidekey lacks, or "".
func unknownIn(line string) string {
	cmd, rest, _ := rootCommand().Find(strings.Fields(namedFlag.Split(line, 2)[0]))
	if cmd.HasSubCommands() && len(rest) > 0 && commandWord.MatchString(rest[0]) && !slices.Contains([]string{"help", "completion"}, rest[0]) {
		return fmt.Sprintf("%q has no command %q", cmd.CommandPath(), rest[0])
	}
	cmd.InitDefaultHelpFlag()
	for _, flag := range namedFlag.FindAllStringSubmatch(line, -1) {
		if cmd.Flag(flag[1]) == nil {
			return fmt.Sprintf("%q has no flag %s", cmd.CommandPath(), flag[0])
		}
	}
	return ""
}

func TestEveryCommandThatAPageAMessageOrTheManualNamesExists(t *testing.T) {
	source, named := os.DirFS("../.."), 0
	err := fs.WalkDir(source, ".", func(file string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && slices.Contains([]string{".git", "bin", "node_modules", "test", "testdata"}, entry.Name()):
			return fs.SkipDir
		case strings.HasSuffix(file, "_test.go"),
			!slices.Contains([]string{".go", ".html", ".js", ".md", ".tmpl", ".txt", ".yaml"}, path.Ext(file)):
			return nil
		}
		text, err := fs.ReadFile(source, file)
		for _, found := range namedCommand.FindAllStringSubmatch(string(text), -1) {
			named++
			if fault := unknownIn(found[1]); fault != "" {
				t.Errorf("%s names %q, but %s", file, "sidekey "+found[1], fault)
			}
		}
		return err
	})
	if err != nil || named < 100 {
		t.Fatalf("found only %d commands: %v", named, err)
	}
}
