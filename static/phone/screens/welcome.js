// The screens of a phone that is not enrolled.

import { APP } from "../brand.js";
import { actions, button, h, muted } from "../dom.js";
import { acceptPaste } from "../intake.js";
import { inIOSBrowser } from "../platform.js";
import { lostPhone } from "../recovery/screens/lost.js";
import { pairPhone } from "../recovery/screens/pairing.js";
import { offerSelfEnrolment } from "../upstream/welcome.js";
import { frame, hero } from "./frame.js";
import { pasteLink } from "./link.js";
import { scanner } from "./scanner.js";

/** @typedef {import("../app.js").Screen} Screen */

/** @type {Screen} */
export function welcome(app, signal) {
  acceptPaste(app, signal);
  const intro =
    "Set up this phone once, with the enrol link from your administrator. Then sign in anywhere by scanning.";
  const install =
    "For the best result, first tap Share, then Add to Home Screen, and set up Sidekey in that app.";
  const screen = frame(
    "welcome",
    hero("icon-phone", "Your phone is your key", muted(intro)),
    inIOSBrowser() && h("p", { class: "notice" }, install),
    actions(
      button("Scan the enrol code", () => app.open(scanner), "primary icon-scan"),
      button("Paste the link", () => app.open(pasteLink)),
      button("I lost my phone", () => app.open(lostPhone)),
      button("Approve from my other phone", () => app.open(pairPhone), "quiet"),
    ),
  );
  offerSelfEnrolment(app, signal, screen);
  return screen;
}

/**
 * @param {string} code a device's code, brought to a browser that cannot answer it
 * @returns {Screen}
 */
export function notEnrolled(code) {
  const text = `This browser is not set up as your phone. Open ${APP} on your phone, choose Type a code, and type:`;
  // Anyone can write a link, so show no more of it than a code could hold.
  const shown = code.replace(/[^A-Za-z0-9-]/g, "").slice(0, 9);
  return (app) =>
    frame(
      "not-enrolled",
      hero("icon-phone", "Continue on your phone", muted(text), h("code", { class: "big-code" }, shown)),
      actions(button("Set up this phone instead", app.home, "quiet")),
    );
}
