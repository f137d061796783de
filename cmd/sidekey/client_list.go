package main

import (
	"strings"

	"github.com/spf13/cobra"

	"github.com/sidekey-idp/sidekey/flows/admin"
	"github.com/sidekey-idp/sidekey/flows/clients"
)

// This file holds the commands for the clients that exist, above all those that have registered themselves.

func storedClientCommands() []*cobra.Command {
	commands := []*cobra.Command{
		{Use: "list", Short: "List the clients, with those that registered themselves and have been used", Args: argsAsInUse, RunE: asAdmin(listClients)},
		{Use: "remove ID", Short: "Delete a client that is not in the config, and end its tokens", Args: argsAsInUse, RunE: asAdmin(removeClient)},
	}
	for _, cmd := range commands {
		addConfigFlag(cmd)
		addJSONFlag(cmd)
	}
	return commands
}

type clientView struct {
	ID   string `json:"id"`
	Name string `json:"name"`
	// Source is "config", "database" or "self-registered".
	Source    string   `json:"source"`
	Addresses []string `json:"addresses"`
}

func clientViewOf(c *clients.Client) clientView {
	view := clientView{c.ID, c.Name, "database", append(c.Addresses(), c.Gate...)}
	if c.Registration != nil {
		view.Source = "self-registered"
	} else if c.Version == "" {
		view.Source = "config"
	}
	return view
}

func listClients(cmd *cobra.Command, a shell, _ []string) error {
	all, err := admin.Every(func(p admin.Paging) (admin.Page[*clients.Client], error) { return a.Clients(cmd.Context(), p) })
	if err != nil {
		return err
	}
	list := make([]clientView, len(all))
	for i, c := range all {
		list[i] = clientViewOf(c)
	}
	return table[clientView]{
		header: []string{"ID", "NAME", "SOURCE", "ADDRESSES"},
		row:    func(c clientView) []string { return []string{c.ID, c.Name, c.Source, strings.Join(c.Addresses, " ")} },
		empty:  `There are no clients yet; "sidekey client new" makes an entry for the config.`,
	}.print(cmd, list)
}

func removeClient(cmd *cobra.Command, a shell, args []string) error {
	if err := a.RemoveClient(cmd.Context(), args[0]); err != nil {
		return err
	}
	return report(cmd, map[string]string{"removed": args[0]}, "Removed the client "+args[0]+". Its tokens can no longer be refreshed.")
}
