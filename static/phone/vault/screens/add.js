// The choice of ways to add entries to the vault.

import { actions, button, h, muted } from "../../dom.js";
import { frame, titleBar } from "../../screens/frame.js";
import { Capture, fromCamera, fromPicture, importButton, typeIn } from "./capture.js";
import { fileButton, phoneOnlyQuestion } from "./parts.js";
import { unlocked } from "./unlock.js";

/**
 * @param {boolean} phoneOnly
 * @returns {import("../../app.js").Screen}
 */
export function addToVault(phoneOnly) {
  return unlocked((app, vault) => {
    const keep = phoneOnlyQuestion(phoneOnly || vault.offline);
    keep.input.disabled = vault.offline;
    const capture = () => new Capture(keep.input.checked);
    return frame(
      "vault-add",
      titleBar(app, "Add to the vault", app.screens.vaultList),
      muted(
        "Turn on two-step sign-in at the website, and choose “authenticator app”. It shows a setup code.",
      ),
      keep.row,
      button("Scan a setup code", () => app.open(fromCamera(app, capture())), "primary icon-scan"),
      h(
        "div",
        { class: "pair" },
        button("Type it", () => app.open(typeIn(capture())), "icon-keys"),
        fileButton("Picture", "icon-image", "image/*", (file) => app.open(fromPicture(app, capture(), file))),
      ),
      actions(
        h("h2", {}, "From another app"),
        h(
          "p",
          { class: "muted small" },
          "Aegis, 2FAS, andOTP, Bitwarden, Ente, KeePassXC or LastPass. The file is read on this phone, and passwords in it stay here. For Google Authenticator, scan its export codes.",
        ),
        importButton(app, () => keep.input.checked),
      ),
    );
  });
}
