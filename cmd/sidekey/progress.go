package main

import (
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"

	"github.com/sidekey-idp/sidekey/flows/admin"
)

// progressEvery is also how long a command must last to show any.
const progressEvery = 250 * time.Millisecond

// progressLine shows how far long work has come, on one line of a terminal that it rewrites.
type progressLine struct {
	out     io.Writer
	now     func() time.Time
	shownAt time.Time
	shown   bool
}

// newProgressLine shows nothing unless out is a terminal.
func newProgressLine(out io.Writer) *progressLine {
	if !isTerminal(out) {
		out = io.Discard
	}
	return &progressLine{out: out, now: time.Now, shownAt: time.Now()}
}

const clearLine = "\r\x1b[K"

// tell is an admin.Progress. Work goes on if the terminal is gone, so errors are ignored.
func (p *progressLine) tell(stage string, done, total int) {
	if p.now().Sub(p.shownAt) < progressEvery {
		return
	}
	switch {
	case total > 0:
		stage += fmt.Sprintf(": %d of %d (%d%%)", done, total, 100*done/total)
	case done > 0:
		stage += fmt.Sprintf(": %d", done)
	}
	_, _ = io.WriteString(p.out, clearLine+stage)
	p.shownAt, p.shown = p.now(), true
}

// clear makes way for other output.
func (p *progressLine) clear() {
	if p.shown {
		_, _ = io.WriteString(p.out, clearLine)
		p.shown = false
	}
}

// showProgress returns what a command tells its progress to. The line is cleared before the command prints
// anything, and by done.
func showProgress(cmd *cobra.Command) (tell admin.Progress, done func()) {
	line := newProgressLine(cmd.ErrOrStderr())
	cmd.SetOut(clearing{line, cmd.OutOrStdout()})
	cmd.SetErr(clearing{line, cmd.ErrOrStderr()})
	return line.tell, line.clear
}

type clearing struct {
	line *progressLine
	out  io.Writer
}

func (c clearing) Write(text []byte) (int, error) {
	c.line.clear()
	return c.out.Write(text)
}
