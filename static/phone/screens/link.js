// Pasting an enrol link.

import { FieldError, field, form, submit } from "../dom.js";
import { acceptPaste, screenFor } from "../intake.js";
import { frame, titleBar } from "./frame.js";

/** @type {import("../app.js").Screen} */
export function pasteLink(app, signal) {
  acceptPaste(app, signal);
  const link = field(
    "Enrol link",
    { name: "link", type: "url", autofocus: true },
    "Your administrator sends you this.",
  );
  async function follow() {
    if (!link.input.value.trim()) throw new FieldError(link.input, "Paste the link here.");
    app.open(await screenFor(app, link.input.value));
  }
  return frame("link", titleBar(app, "Paste the link"), form(follow, [link.row], [submit("Continue")]));
}
