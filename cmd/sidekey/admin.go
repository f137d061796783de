package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os/user"
	"strings"

	"github.com/spf13/cobra"

	"github.com/sidekey-idp/sidekey/flows/admin"
	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/internal/core"
)

func addConfigFlag(cmd *cobra.Command) {
	cmd.PersistentFlags().StringP("config", "c", "config.yaml", "the config `file`")
}

func loadConfig(cmd *cobra.Command) (idp.Config, error) {
	if err := needFlags(cmd, "config"); err != nil {
		return idp.Config{}, err
	}
	flag := cmd.Flag("config")
	config, err := idp.LoadConfig(flag.Value.String())
	if errors.Is(err, fs.ErrNotExist) && !flag.Changed {
		err = fmt.Errorf(`there is no %s here; name yours with --config, or make one with "sidekey init"`, flag.Value)
	}
	return config, err
}

type runFunc = func(cmd *cobra.Command, args []string) error

func withConfig(run func(cmd *cobra.Command, config idp.Config, args []string) error) runFunc {
	return func(cmd *cobra.Command, args []string) error {
		config, err := loadConfig(cmd)
		if err != nil {
			return err
		}
		return run(cmd, config, args)
	}
}

// shell is an admin at the command line, and the config that they named. Their commands share the
// database with a running server, and need no server.
type shell struct {
	admin.Admin
	config idp.Config
}

// asAdmin opens the data that --config names for the length of a command.
func asAdmin(run func(cmd *cobra.Command, a shell, args []string) error) runFunc {
	return withConfig(func(cmd *cobra.Command, config idp.Config, args []string) error {
		return withShell(cmd.Context(), config, func(a shell) error { return run(cmd, a, args) })
	})
}

func withShell(ctx context.Context, config idp.Config, run func(shell) error) error {
	flows, err := core.Open(ctx, quiet(config), core.Outside{})
	if err != nil {
		return err
	}
	return errors.Join(run(shell{flows.Admin.As(actor()), config}), flows.Close())
}

// onData is for the commands that must neither make nor migrate the database that --config names.
func onData(run func(cmd *cobra.Command, data admin.Data, args []string) error) runFunc {
	return withConfig(func(cmd *cobra.Command, config idp.Config, args []string) error {
		data := core.Data(quiet(config), actor())
		tell, done := showProgress(cmd)
		defer done()
		data.Options.Progress = tell
		return run(cmd, data, args)
	})
}

// quiet keeps the log of the flows out of a command's output.
func quiet(config idp.Config) idp.Config {
	config.Logger = slog.New(slog.DiscardHandler)
	return config
}

// actor names whoever runs a command in the audit trail, by their account on this machine.
func actor() string {
	if account, err := user.Current(); err == nil {
		return "cli " + strings.ToValidUTF8(account.Username, "?")
	}
	return "cli"
}
