// Spending an enrol link on a security key, for a user who has no smartphone.

import { failedWith } from "../api.js";
import { form, h, muted, named, submit } from "../dom.js";
import { createPasskey } from "../recovery/passkey.js";
import { frame, hero, titleBar } from "./frame.js";
import { failure } from "./message.js";

/** @typedef {import("../app.js").Screen} Screen */

/**
 * @param {string} token
 * @param {string} user
 * @param {Screen} previous
 * @returns {Screen}
 */
export function enrollKey(token, user, previous) {
  return (app, signal) => {
    async function finish() {
      try {
        const { challenge, passkey } = await app.api.keyChallenge(token);
        await app.api.enrollKey({ token, challenge, passkey: await createPasskey(passkey, signal) });
      } catch (error) {
        if (!failedWith(error, "link_gone")) throw error;
        return app.open(failure(error));
      }
      app.open(keyReady);
    }
    return frame(
      "enroll-key",
      titleBar(app, "Use a security key", previous),
      muted(
        "It will sign in as ",
        h("strong", {}, named(user)),
        ". The passkey is kept on the key, and not on this computer.",
      ),
      h(
        "ol",
        { class: "steps" },
        h("li", {}, "Plug in a FIDO2 key that has a PIN or a fingerprint reader"),
        h("li", {}, "Press the button below, and follow the browser"),
      ),
      h(
        "p",
        { class: "muted small" },
        "This uses up the link. Without a phone you can’t use websites that need the highest trust level, or end a sign-in from afar.",
      ),
      form(finish, [], [submit("Set up the key")]),
    );
  };
}

/** @type {Screen} */
function keyReady() {
  return frame(
    "key-ready",
    hero(
      "good icon-check",
      "Your security key is ready",
      muted(
        "On a website’s sign-in page, choose “Use a passkey”. Always sign out before you leave a computer.",
      ),
      muted("If you lose the key, tell your administrator at once. You can close this page."),
    ),
  );
}
