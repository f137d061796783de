// Setting up a new phone by a code that a working one scans.

import { form, muted, submit } from "../../dom.js";
import { newPinFields } from "../../pin.js";
import { frame, titleBar } from "../../screens/frame.js";
import { beginPairing, showPasskey } from "../applicant.js";
import { phoneNameField, replaceQuestion } from "./parts.js";
import { standing, unlessApplying } from "./waiting.js";

/** @typedef {import("../../app.js").Screen} Screen */

/** @type {Screen} */
export function pairPhone(app, signal) {
  return unlessApplying(async () => details((await app.api.options()).new_phone_needs_passkey))(app, signal);
}

/**
 * @param {boolean} needsPasskey
 * @returns {Screen}
 */
function details(needsPasskey) {
  return (app, signal) => {
    const name = phoneNameField();
    const pin = newPinFields(app.api, "Choose a PIN");
    const replace = replaceQuestion("Replace or add?", { replace: false });

    async function begin() {
      const chosen = { name: name.read(), pin: await pin.read(), ...replace.read() };
      const applicant = await beginPairing(app, {
        ...chosen,
        ...(needsPasskey && (await showPasskey(app, signal))),
      });
      if (!signal.aborted)
        app.open(standing(applicant, { state: "waiting", ready_in: 0, needs_admin: false }));
    }

    const first = needsPasskey ? "ask for one of your passkeys, and then " : "";
    return frame(
      "pairing-details",
      titleBar(app, "Use my other phone"),
      muted(`This phone will ${first}show a code for your working phone to scan.`),
      form(begin, [name.row, ...pin.rows, replace.row], [submit("Show the code")]),
    );
  };
}
