// The admin console asks its admin to approve an act that lets someone in.

import { factList } from "./describe.js";
import { h, heading } from "./dom.js";

/** @typedef {{title: string, facts: {label: string, value: string}[] | null}} Act */
/** @typedef {import("./prompt.js").Prompt & {act?: Act}} Prompt */

/** @type {import("./kind.js").Kind} */
export const admin = {
  requester: "The admin console",
  describe: (/** @type {Prompt} */ { act, client, browser, place, address }) => [
    h(
      "div",
      { class: "approval-title" },
      heading(`${act?.title}?`),
      h("p", { class: "origin" }, client.origin),
    ),
    h(
      "p",
      { class: "notice warning" },
      "Approve only if you asked for exactly this in the admin console, just now.",
    ),
    factList([
      ...(act?.facts ?? []).map(({ label, value }) => /** @type {[string, string]} */ ([label, value])),
      ["Asked from", `${browser}, ${place || address}`],
    ]),
  ],
  outcomeText: () => ({
    approved: "Carry on in the admin console.",
    denied: "Nothing was done.",
    reported: "The sign-in that asked has been ended.",
  }),
};
