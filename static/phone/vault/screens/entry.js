// One entry: its names, the sites that it is bound to, and deleting it.

import { button, field, form, h, muted, named, submit } from "../../dom.js";
import { frame, hero, titleBar } from "../../screens/frame.js";
import { normalName } from "../key.js";
import { titleOf } from "./parts.js";
import { unlocked } from "./unlock.js";

/** @typedef {import("../vault.js").Entry} Entry */

/**
 * Makes the inputs for an entry's names.
 * @param {import("../key.js").Names} names
 */
export function nameFields(names) {
  const issuer = field("Website", { name: "issuer", value: names.issuer, dir: "auto" });
  const account = field("Account", {
    name: "account",
    value: names.account,
    dir: "auto",
    autocapitalize: "none",
  });
  return {
    rows: [issuer.row, account.row],
    read: () => ({
      issuer: normalName("website’s name", issuer.input.value),
      account: normalName("account", account.input.value),
    }),
  };
}

/**
 * @param {string} id
 * @returns {import("../../app.js").Screen}
 */
export function details(id) {
  return unlocked((app, vault, signal) => {
    const entry = vault.entries.find((candidate) => candidate.id === id);
    if (!entry) return app.screens.vaultList(app, signal);
    const names = nameFields(entry);
    const origins = entry.origins ?? [];

    const rename = async () => {
      await vault.update(entry, names.read());
      if (!signal.aborted) app.open(app.screens.vaultList);
    };

    /** @param {string} origin */
    const site = (origin) => {
      const forget = async () => {
        await vault.update(entry, { origins: origins.filter((other) => other !== origin) });
        if (!signal.aborted) app.open(details(id));
      };
      const control = submit("Forget", "compact");
      control.ariaLabel = `Forget ${origin}`;
      return h("li", {}, form(forget, [h("span", {}, named(origin))], [control]));
    };

    const kept = "secret" in entry ? "Phone only" : "On the server";
    return frame(
      "vault-entry",
      titleBar(app, "Edit entry", app.screens.vaultList),
      muted(`${kept} · ${entry.digits} digits · ${entry.period} s`),
      form(rename, names.rows, [submit("Save names")]),
      h("h2", {}, "Filled in on"),
      origins.length > 0
        ? h("ul", { class: "entries sites" }, ...origins.map(site))
        : muted("No site yet. You choose one when the browser extension first asks."),
      h(
        "div",
        { class: "actions" },
        button("Delete", () => app.open(remove(entry)), "destructive"),
      ),
    );
  });
}

/** @param {Entry} entry */
function remove(entry) {
  return unlocked((app, vault, signal) => {
    async function confirm() {
      await vault.delete(entry);
      if (!signal.aborted) app.open(app.screens.vaultList);
    }
    const text = muted(
      "Without its codes you may be locked out of ",
      named(titleOf(entry)),
      ". Turn off two-step sign-in there first. This can’t be undone.",
    );
    return frame(
      "vault-delete",
      hero("bad icon-alert", "Delete this entry?", text),
      form(confirm, [], [submit("Delete", "danger"), button("Keep it", () => app.open(details(entry.id)))]),
    );
  });
}
