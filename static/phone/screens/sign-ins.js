// The list of recent sign-ins, from which the user can end one.

import { h, muted } from "../dom.js";
import { frame, titleBar } from "./frame.js";
import { loading } from "./message.js";
import { signInCard } from "./sign-in-card.js";

/** @typedef {import("../api.js").SignIn} SignIn */

/** @type {import("../app.js").Screen} */
export function signIns(app, signal) {
  return loading("Fetching your sign-ins…", async () => list(await app.api.signIns()))(app, signal);
}

/**
 * @param {SignIn[]} all
 * @returns {import("../app.js").Screen}
 */
function list(all) {
  return (app, signal) =>
    frame(
      "sign-ins",
      titleBar(app, "Recent sign-ins"),
      all.length > 0
        ? muted("Left a computer signed in? End that here.")
        : h(
            "div",
            { class: "hero outcome" },
            h("span", { class: "mark icon-clock" }),
            muted("None yet. Your sign-ins will be listed here."),
          ),
      all.length > 0 &&
        h("ul", { class: "sign-ins" }, ...all.map((signIn) => signInCard(app.api, signIn, signal))),
    );
}
