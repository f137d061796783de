package main

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/internal/config"
)

func configCommand() *cobra.Command {
	cmd := group("config", "Check the config file", &cobra.Command{
		Use:   "check",
		Short: "Report every mistake in the config and the template overrides; touches no data",
		Args:  argsAsInUse,
		RunE:  checkConfig,
	})
	addConfigFlag(cmd)
	addJSONFlag(cmd)
	return cmd
}

func checkConfig(cmd *cobra.Command, _ []string) error {
	c, err := loadConfig(cmd)
	if err != nil {
		return err
	}
	if err := idp.Check(c); err != nil {
		return err
	}
	clients := []string{}
	for _, client := range c.Clients {
		clients = append(clients, client.ID)
	}
	source, warnings := certificateSource(c.TLS), config.Warnings(c)
	lines := []string{
		fmt.Sprintf("%s is valid.", cmd.Flag("config").Value),
		"  issuer    " + c.Issuer,
		"  listen    " + c.Listen,
		"  tls       " + source,
		"  data_dir  " + c.DataDir,
		"  clients   " + cmp.Or(strings.Join(clients, ", "), "none"),
	}
	for _, warning := range warnings {
		lines = append(lines, "warning: "+warning)
	}
	return report(cmd, map[string]any{
		"issuer": c.Issuer, "listen": c.Listen, "tls": source, "data_dir": c.DataDir, "clients": clients,
		"cannot_sign_out": config.CannotSignOut(c), "warnings": warnings,
	}, lines...)
}

func certificateSource(t idp.TLS) string {
	switch {
	case t.ACME != nil:
		return "acme"
	case t.CertFile != "":
		return "files"
	}
	return "none"
}
