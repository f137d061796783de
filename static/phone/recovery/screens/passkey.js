// Adding a passkey.

import { field, form, muted, submit } from "../../dom.js";
import { frame, titleBar } from "../../screens/frame.js";
import { createPasskey } from "../passkey.js";
import { pinGuard } from "./parts.js";

/**
 * @param {import("./parts.js").Visit} visit
 * @returns {import("../../app.js").Screen}
 */
export function addPasskey(visit) {
  return (app, signal) => {
    const guard = pinGuard(visit.pin);
    const name = field("Name of the passkey", {
      name: "name",
      maxlength: "64",
      value: app.enrollment?.name ?? "",
    });

    /** @param {string} pin */
    async function add(pin) {
      // A wrong PIN found later would leave a passkey on the phone that the server does not know.
      await app.api.post("/pin/check", { pin });
      const { challenge, passkey: options } = await app.api.post("/passkeys/begin", {});
      const passkey = await createPasskey(options, signal);
      await app.api.post("/passkeys", { pin, challenge, passkey, name: name.input.value });
      if (!signal.aborted) app.open(visit.next);
    }

    const content = [
      muted(
        "A passkey is this phone’s own fingerprint, face or screen-lock check. Sidekey never sees your fingerprint or face.",
      ),
      muted("Save it in a password manager that syncs, so that it reaches your next phone."),
      name.row,
      guard.row,
    ];
    return frame(
      "recovery-passkey",
      titleBar(app, "Add a passkey", visit.next),
      form(() => guard.use(add), content, [submit("Create the passkey")]),
    );
  };
}
