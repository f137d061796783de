// Taking every secret out of the vault.

import { actions, button, form, h, muted, submit } from "../../dom.js";
import { blamePin, pinField, readPin } from "../../pin.js";
import { frame, hero, titleBar } from "../../screens/frame.js";
import { entryCount, warning } from "./parts.js";
import { unlocked } from "./unlock.js";

/** @type {import("../../app.js").Screen} */
export function exportAll(app, signal) {
  const ask = unlocked((_, vault, shown) => {
    const pin = pinField("PIN", "pin");

    async function prepare() {
      const uris = await vault.export(readPin(pin.input)).catch((error) => {
        throw blamePin(error, pin.input);
      });
      if (uris.length === 0) throw new Error("The vault is empty, so there is nothing to export.");
      if (!shown.aborted) app.open(ready(uris));
    }

    const content = [
      muted("You get a file of otpauth URIs, which other authenticator apps can import."),
      warning("The file is not encrypted. Whoever has it can make your codes."),
      vault.needsPassphrase && warning("Phone-only entries that you have not restored will be missing."),
      pin.row,
    ];
    return frame(
      "vault-export",
      titleBar(app, "Export", app.screens.vaultList),
      form(prepare, content, [submit("Export")]),
    );
  });
  return ask(app, signal);
}

/** @param {string[]} uris */
function ready(uris) {
  return unlocked((app, _, signal) => {
    const href = URL.createObjectURL(new Blob([`${uris.join("\n")}\n`], { type: "text/plain" }));
    signal.addEventListener("abort", () => URL.revokeObjectURL(href));
    const text = muted(`It holds ${entryCount(uris.length)}. Delete the file once you have used it.`);
    return frame(
      "vault-exported",
      hero("good icon-check", "Your export is ready", text),
      actions(
        h("a", { class: "button primary", href, download: "sidekey-vault.txt" }, "Save the file"),
        button("Done", () => app.open(app.screens.vaultList)),
      ),
    );
  });
}
