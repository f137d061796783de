// Scanning any code that the app takes: a request, an enrol link or a website's setup code.

import { button, h } from "../dom.js";
import { acceptPaste, pictureButton, screenFor, serverReadsNote } from "../intake.js";
import { frameReader } from "../reader.js";
import { camera } from "./camera.js";
import { typeCode } from "./code.js";
import { pasteLink } from "./link.js";

/** @type {import("../app.js").Screen} */
export function scanner(app, signal) {
  return camera({
    title: "Scan the code",
    reader: () => frameReader(app.api),
    take: (text) => screenFor(app, text),
    otherWays: (shown) => otherWays(app, shown),
  })(app, signal);
}

/**
 * @param {import("../app.js").App} app
 * @param {AbortSignal} signal
 */
function otherWays(app, signal) {
  acceptPaste(app, signal);
  const typed = app.enrollment
    ? button("Type a code", () => app.open(typeCode()), "icon-keys")
    : button("Paste the link", () => app.open(pasteLink));
  const pair = h("div", { class: "pair" }, typed, pictureButton(app));
  return app.enrollment ? [pair, serverReadsNote()] : [pair];
}
