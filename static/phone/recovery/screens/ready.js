// The first screens of a phone that was just enrolled.

import { actions, button, h, muted } from "../../dom.js";
import { frame, hero } from "../../screens/frame.js";
import { loading } from "../../screens/message.js";
import { vaultList } from "../../vault/screens/list.js";
import { hasWebAuthn } from "../passkey.js";
import { newCode } from "./code.js";
import { item, menu } from "./parts.js";
import { addPasskey } from "./passkey.js";
import { recoverySettings } from "./settings.js";
import { addVoice } from "./voice.js";

/** @typedef {import("../../app.js").App} App */
/** @typedef {import("../../app.js").Screen} Screen */

/**
 * Offers the ways to recover. The PIN stays in memory until these screens are left.
 * @param {string} pin
 * @returns {Screen}
 */
export function ready(pin) {
  const text = "When a website shows a Sidekey code, open this app and scan it.";
  return offer("enrolled", pin, "In case you lose it (optional)", () =>
    hero("good icon-check", "This phone is ready", muted(text)),
  );
}

/**
 * Leads a user whose account was just locked down to set up recovery again.
 * @param {string} [pin]
 * @returns {Screen}
 */
export function afterTheft(pin) {
  const steps = [
    "Sign out the stolen phone in the account that syncs its passwords.",
    "If you sign in through your organisation, change your password there and end your other sessions.",
    "If the thief may know your old PIN, replace the secrets in your vault at their websites.",
  ];
  return offer("after-theft", pin, "Set up recovery again", () => [
    hero(
      "good icon-check",
      "The stolen phone is shut out",
      muted("Your account and vault are on this phone now."),
    ),
    h("ol", { class: "steps small" }, ...steps.map((step) => h("li", {}, step))),
  ]);
}

/**
 * @param {string} name
 * @param {string | undefined} pin
 * @param {string} invitation
 * @param {() => HTMLElement | HTMLElement[]} intro
 * @returns {Screen}
 */
function offer(name, pin, invitation, intro) {
  /** @type {Screen} */
  const screen = (app, signal) => {
    /** @returns {Promise<Screen>} */
    async function work() {
      // The phone is ready whether or not this call gets through.
      const security = await app.api.security().catch(() => undefined);
      return () =>
        frame(
          name,
          ...[intro()].flat(),
          security && h("h2", {}, invitation),
          security && ways(app, security, { pin, next: screen }),
          actions(button("Done", app.home, "primary")),
        );
    }
    return loading("One moment…", work)(app, signal);
  };
  return screen;
}

/**
 * @param {App} app
 * @param {import("../types.js").Security} security
 * @param {import("./parts.js").Visit} visit
 */
function ways(app, { passkeys_on, passkeys, voice_on, voice, recovery_code }, visit) {
  /** @type {(label: string, hint: string, icon: string, have: boolean, screen: Screen) => HTMLElement} */
  const way = (label, hint, icon, have, screen) =>
    item(label, have ? "Added" : hint, have ? "icon-check" : icon, () => app.open(screen));
  return menu(
    "Ways to recover",
    passkeys_on &&
      hasWebAuthn() &&
      way("Passkey", "Your fingerprint or face", "icon-key", passkeys.length > 0, addPasskey(visit)),
    voice_on && way("Voice", "Read three rows of digits", "icon-microphone", Boolean(voice), addVoice(visit)),
    way("Recovery code", "To print and put away", "icon-file", recovery_code, newCode(visit, recovery_code)),
  );
}

/** @type {Screen} */
export function recovered(app) {
  return frame(
    "recovered",
    hero(
      "good icon-check",
      "Your account is on this phone",
      muted("It signs you in now, and has your vault."),
    ),
    menu(
      "Next steps",
      item(
        "Restore phone-only entries",
        "If you had any, open the vault and give your backup passphrase.",
        "icon-vault",
        () => app.open(vaultList),
      ),
      item("Check your recovery", "A recovery code works once, so replace a used one.", "icon-key", () =>
        app.open(recoverySettings),
      ),
    ),
    actions(button("Done", app.home, "primary")),
  );
}
