// The Recovery screen: what the user could recover with, and this phone's standing.

import { button, form, h, muted, named, submit } from "../../dom.js";
import { frame, titleBar } from "../../screens/frame.js";
import { loading } from "../../screens/message.js";
import { duration, moment } from "../../time.js";
import { hasWebAuthn } from "../passkey.js";
import { newCode } from "./code.js";
import { pinGuard } from "./parts.js";
import { addPasskey } from "./passkey.js";
import { addVoice } from "./voice.js";

/** @typedef {import("../../app.js").App} App */
/** @typedef {import("../../app.js").Screen} Screen */
/** @typedef {import("../types.js").Security} Security */

const visit = { next: recoverySettings };

/** @type {Screen} */
export function recoverySettings(app, signal) {
  return loading("Fetching your settings…", async () => overview(await app.api.security()))(app, signal);
}

/**
 * @param {Security} security
 * @returns {Screen}
 */
function overview(security) {
  return (app) =>
    frame(
      "recovery",
      titleBar(app, "Recovery"),
      muted("If you lose this phone, these and your PIN get your account back."),
      security.recovery_closed && closed(app, security),
      security.passkeys_on && passkeys(app, security),
      security.voice_on && voice(app, security),
      group(
        "Recovery code",
        muted(security.recovery_code ? "You have a code. It works once." : "You have no code."),
        button(security.recovery_code ? "Replace the code" : "Get a code", () =>
          app.open(newCode(visit, security.recovery_code)),
        ),
      ),
      group("Standing", muted(standing(security.good_standing_in))),
    );
}

/** @param {number} wait */
function standing(wait) {
  if (wait === 0) return "This phone is in good standing.";
  return `After a recovery, lock-out or report, this phone can’t give trust level 3 for ${duration(wait)}.`;
}

/**
 * @param {App} app
 * @param {Security} security
 */
function closed(app, { passkey_closed }) {
  const text = "This gives anyone five more tries. Your PIN is still needed for each.";
  return group(
    passkey_closed ? "Recovery is closed" : "Recovery by voice is closed",
    h(
      "p",
      { class: "notice warning" },
      `After five failed tries, no ${passkey_closed ? "passkey or " : ""}voice can recover your account.`,
    ),
    button("Reopen", () =>
      app.open(confirm("Reopen recovery", text, "/recovery/reopen", "Reopen", "primary")),
    ),
  );
}

/**
 * @param {App} app
 * @param {Security} security
 */
function passkeys(app, security) {
  const text =
    "It will no longer recover your account or sign you in, and the sign-ins that it made end. Remove it from your password manager too.";
  const rows = security.passkeys.map((passkey) => {
    const route = `/passkeys/${encodeURIComponent(passkey.id)}/delete`;
    return row(passkey.name, passkey, () => app.open(confirm("Delete the passkey", text, route)));
  });
  return group(
    "Passkeys",
    ...(rows.length > 0 ? rows : [muted("You have no passkey.")]),
    hasWebAuthn()
      ? button("Add a passkey", () => app.open(addPasskey(visit)))
      : muted("This browser can’t make one."),
  );
}

/**
 * @param {App} app
 * @param {Security} security
 */
function voice(app, { voice: profile }) {
  const text =
    "Sidekey erases the profile, and your voice will no longer recover your account. Sign-ins that used it end.";
  return group(
    "Voice",
    profile
      ? row("Voice profile", profile, () =>
          app.open(confirm("Delete the voice profile", text, "/voice/delete")),
        )
      : muted("You have no voice profile."),
    button(profile ? "Record it again" : "Set up voice", () => app.open(addVoice(visit))),
  );
}

/**
 * @param {string} title
 * @param {...import("../../dom.js").Child} children
 */
function group(title, ...children) {
  return h("div", { class: "group" }, h("h2", {}, title), ...children);
}

/**
 * @param {string} name
 * @param {import("../types.js").Biometric} biometric
 * @param {() => void} onDelete
 */
function row(name, { created_at, counts_in }, onDelete) {
  const remove = button("Delete", onDelete, "compact destructive");
  remove.ariaLabel = `Delete ${name}`;
  const plate = h(
    "span",
    { class: "nameplate" },
    h("strong", {}, named(name)),
    h("span", { class: "muted small" }, moment(created_at)),
    counts_in > 0 && h("span", { class: "note" }, `Counts for trust level 3 in ${duration(counts_in)}`),
  );
  return h("div", { class: "with-button" }, plate, remove);
}

/**
 * Returns a screen that sends the PIN to a route.
 * @param {string} title
 * @param {string} text
 * @param {string} route
 * @returns {Screen}
 */
function confirm(title, text, route, label = "Delete", style = "danger") {
  return (app, signal) => {
    const guard = pinGuard();
    async function send() {
      await guard.use((pin) => app.api.post(route, { pin }));
      if (!signal.aborted) app.open(recoverySettings);
    }
    return frame(
      "recovery-confirm",
      titleBar(app, title, recoverySettings),
      form(send, [muted(text), guard.row], [submit(label, style)]),
    );
  };
}
