// Making the printed recovery code, which is shown once.

import { button, form, h, muted, named, submit } from "../../dom.js";
import { frame, titleBar } from "../../screens/frame.js";
import { moment } from "../../time.js";
import { pinGuard } from "./parts.js";

/** @typedef {import("../../app.js").Screen} Screen */

/**
 * @param {import("./parts.js").Visit} visit
 * @param {boolean} replaces the user has a code already
 * @returns {Screen}
 */
export function newCode(visit, replaces) {
  return (app, signal) => {
    const guard = pinGuard(visit.pin);

    /** @param {string} pin */
    async function make(pin) {
      const { user } = await app.api.account();
      const { code } = await app.api.post("/recovery/code", { pin });
      if (!signal.aborted) app.open(showing(code, user.name, visit.next));
    }

    const content = [
      muted("With your PIN, this code sets up a new phone, once. It needs no passkey and no voice."),
      replaces && h("p", { class: "notice warning" }, "The code that you have now stops working."),
      guard.row,
    ];
    return frame(
      "recovery-new-code",
      titleBar(app, "Recovery code", visit.next),
      form(() => guard.use(make), content, [submit("Show a new code")]),
    );
  };
}

/**
 * @param {string} code
 * @param {string} user
 * @param {Screen} next
 * @returns {Screen}
 */
function showing(code, user, next) {
  return (app) => {
    const copy = submit("Copy", "");
    async function copyCode() {
      try {
        await navigator.clipboard.writeText(code);
      } catch (cause) {
        throw new Error("The browser won’t let Sidekey copy. Print the code, or write it down.", { cause });
      }
      copy.textContent = "Copied";
    }
    const sheet = h(
      "div",
      { class: "sheet" },
      h("code", { class: "printed-code", translate: "no" }, code),
      h("p", { class: "small" }, "For ", h("strong", {}, named(user)), `, made ${moment(Date.now())}`),
      h("p", { class: "muted small" }, `On a new phone, open ${location.origin}${app.base}/phone/#recover`),
    );
    const buttons = [
      h(
        "div",
        { class: "pair" },
        copy,
        button("Print", () => print()),
      ),
      button("I have saved it", () => app.open(next), "primary"),
    ];
    return frame(
      "recovery-code",
      titleBar(app, "Your recovery code", next),
      h(
        "p",
        { class: "notice warning" },
        "It is shown only now. Keep it away from this phone, and apart from your PIN.",
      ),
      sheet,
      form(copyCode, [], buttons),
    );
  };
}
