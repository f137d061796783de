// The two kinds of request in which another phone asks to be let into the user's account.

import { APP } from "../brand.js";
import { factList } from "../describe.js";
import { h, heading } from "../dom.js";
import { moment } from "../time.js";

/** @typedef {import("../kind.js").Kind} Kind */
/** @typedef {{name: string, replace?: boolean, stolen?: boolean, ready_at?: number, needs_admin?: boolean}} NewPhone */
/** @typedef {import("../prompt.js").Prompt & {new_phone?: NewPhone}} Prompt */

/**
 * The new phone shows a QR code, and an enrolled phone scans it.
 * @type {Kind}
 */
export const addPhone = {
  requester: "A new phone",
  describe: (prompt) =>
    describeNewPhone(
      prompt,
      "Let a new phone into your account?",
      "Approve only a phone that is in your hands. If someone sent you this code, deny.",
    ),
  outcomeText: (prompt) => ({ approved: approvedText(prompt), denied: "No phone was added." }),
};

/**
 * The new phone has passed the checks of a recovery, and an enrolled phone may still stop it.
 * @type {Kind}
 */
export const recovery = {
  requester: "A recovery of your account",
  pushText: `Someone is recovering your account. If it is not you, open ${APP} and stop it.`,
  veto: { deny: "Stop this recovery", approve: "Approve: it is my new phone" },
  describe(/** @type {Prompt} */ prompt) {
    const { ready_at = 0, needs_admin } = prompt.new_phone ?? {};
    const when = needs_admin ? "once an administrator confirms it" : `on ${moment(ready_at)}`;
    const advice = `They gave your PIN. If this is not you, stop it now, and change your PIN. Otherwise it goes through ${when}.`;
    return describeNewPhone(prompt, "Someone is recovering your account", advice);
  },
  outcomeText: (prompt) => ({
    approved: approvedText(prompt),
    denied: "The recovery is stopped. Whoever began it may know your PIN, so change it now.",
  }),
};

/** @param {Prompt} prompt */
function approvedText({ new_phone }) {
  return new_phone?.replace
    ? "The new phone takes over, and this one stops working."
    : "The new phone can now finish setting up.";
}

/**
 * @param {Prompt} prompt
 * @param {string} title
 * @param {string} advice
 */
function describeNewPhone(prompt, title, advice) {
  const { name, replace, stolen } = prompt.new_phone ?? {};
  return [
    h("div", { class: "approval-title" }, heading(title)),
    h(
      "p",
      { class: "notice warning" },
      prompt.other_network && h("strong", {}, "That phone is not on this phone’s network. "),
      advice,
    ),
    factList([
      ["Account", prompt.user],
      ["New phone", name],
      ["Browser", prompt.browser],
      ["IP address", prompt.address],
    ]),
    h(
      "p",
      { class: "small" },
      h("strong", {}, "Approving gives that phone your whole account: "),
      "it can sign in as you everywhere, and gets the codes in your vault. ",
      replace ? h("strong", {}, "This phone and your others stop working.") : "This phone keeps working.",
      stolen && " So do your passkeys, voice profile, recovery code and joined accounts.",
    ),
  ];
}
