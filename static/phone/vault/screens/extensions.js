// The browser extensions that may ask this user for codes.

import { form, h, muted, named, submit } from "../../dom.js";
import { frame, titleBar } from "../../screens/frame.js";
import { loading } from "../../screens/message.js";
import { moment } from "../../time.js";

/** @typedef {import("../../api.js").Extension} Extension */

/** @type {import("../../app.js").Screen} */
export function extensions(app, signal) {
  return loading(
    "Fetching your extensions…",
    async () => list(await app.api.extensions()),
    app.screens.vaultList,
  )(app, signal);
}

/**
 * @param {Extension[]} all
 * @returns {import("../../app.js").Screen}
 */
function list(all) {
  return (app, signal) => {
    /** @param {Extension} extension */
    function item(extension) {
      async function revoke() {
        await app.api.revokeExtension(extension.id);
        if (!signal.aborted) app.open(list(all.filter((other) => other !== extension)));
      }
      const control = submit("Revoke", "");
      control.ariaLabel = `Revoke ${extension.browser}`;
      const used = extension.last_used_at ? `Last used ${moment(extension.last_used_at)}` : "Not used yet";
      return h(
        "li",
        {},
        h("strong", {}, named(extension.browser)),
        ...[`Paired ${moment(extension.paired_at)}`, used].map((line) =>
          h("p", { class: "muted small" }, line),
        ),
        form(revoke, [], [control]),
      );
    }

    const none = h(
      "div",
      { class: "hero outcome" },
      h("span", { class: "mark icon-browser" }),
      muted("None is paired. Press Pair in the extension’s options, and scan the code that it shows."),
    );
    return frame(
      "vault-extensions",
      titleBar(app, "Browser extensions", app.screens.vaultList),
      all.length > 0 && muted("These can ask this phone for codes. They hold no secrets."),
      all.length > 0 ? h("ul", { class: "sign-ins" }, ...all.map(item)) : none,
    );
  };
}
