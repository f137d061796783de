// Parts from which a kind of request builds its description on the approval screen.

import { h, heading, named } from "./dom.js";

/** @typedef {import("./prompt.js").Prompt} Prompt */
/** @typedef {[label: string, value: string | undefined]} Fact */

/** What each standard scope tells a client about the user. */
const SHARES = new Map([
  ["profile", ["name", "profile"]],
  ["email", ["e-mail address"]],
  ["groups", ["groups"]],
  ["address", ["postal address"]],
  ["phone", ["phone number"]],
]);

/**
 * Describes a request from a client: who asks, from where, and what it gets.
 * @param {Prompt} prompt
 * @param {object} words
 * @param {string} words.question begins the heading, which the client's name ends
 * @param {string} [words.started] ends "Approve only if you started this yourself, …"
 * @param {Fact} [words.grant] what the client gets, if that is not the user's identity
 */
export function describeClient(prompt, { question, started, grant }) {
  if (prompt.unvouched) {
    return [...describeUnvouched(prompt.unvouched, question), caution(prompt, started), clientFacts(prompt)];
  }
  const title = h(
    "div",
    { class: "approval-title" },
    heading(`${question} `, named(prompt.client.name), "?"),
    prompt.client.origin && h("p", { class: "origin" }, prompt.client.origin),
  );
  const message =
    prompt.message &&
    h(
      "figure",
      { class: "website-words" },
      h("figcaption", {}, named(prompt.client.name), " says"),
      h("p", { class: "quoted" }, named(prompt.message)),
    );
  return [title, message, caution(prompt, started), clientFacts(prompt, grant)];
}

/**
 * Anyone can register a client under any name, so its address is the heading.
 * @param {{address: string, name: string}} client
 * @param {string} question
 */
function describeUnvouched({ address, name }, question) {
  const local = /^https?:\/\/(localhost|.*\.localhost|127(\.\d+){3}|\[::1\])(:\d+)?$/.test(address);
  return [
    h(
      "div",
      { class: "approval-title" },
      heading(`${question} `, h("span", { class: "unvouched" }, address)),
      h("p", { class: "muted" }, ...(name ? ["It calls itself “", named(name), "”"] : ["It gave no name"])),
    ),
    h(
      "p",
      { class: "notice warning" },
      h("strong", {}, "No administrator has vouched for this app. "),
      local
        ? "Any program on the computer could use that address."
        : "Anyone could have made it. Approve only if you know its address.",
    ),
  ];
}

/** @param {Fact[]} facts those with no value are left out */
export function factList(facts) {
  return h(
    "dl",
    { class: "facts" },
    ...facts.map(([label, value]) => value && h("div", {}, h("dt", {}, label), h("dd", {}, named(value)))),
  );
}

/**
 * @param {Prompt} prompt
 * @param {string} [started]
 */
function caution(prompt, started) {
  if (prompt.same_browser) return undefined;
  const asker = prompt.device ? "device" : "computer";
  const advice = `Approve only if you started this yourself, ${started ?? `on a ${asker} in front of you`}.`;
  if (!prompt.other_network && prompt.place) {
    const where = h("strong", {}, `That ${asker} is at `, named(prompt.place), ". ");
    return h("p", { class: "notice" }, where, advice);
  }
  if (!prompt.other_network) return h("p", { class: "muted small centered" }, advice);
  return h(
    "p",
    { class: "notice warning" },
    h("strong", {}, `That ${asker} is not on this phone’s network. `),
    advice,
  );
}

/**
 * @param {Prompt} prompt
 * @param {Fact} [grant]
 */
function clientFacts(prompt, grant) {
  const scopes = prompt.shares ?? [];
  const shared = scopes.flatMap((scope) => SHARES.get(scope) ?? []);
  const apis = prompt.apis ?? [];
  const access = scopes.filter(
    (scope) => !SHARES.has(scope) && !apis.some((api) => api.scopes.includes(scope)),
  );
  const asked = apis.map((api) => (api.scopes.length ? `${api.name}: ${api.scopes.join(", ")}` : api.name));
  if (prompt.form) shared.push("answers");
  const least = access.length + apis.length ? "That it is you" : "Only that it is you";
  const learns = shared.length ? `Your ${new Intl.ListFormat("en-GB").format(shared)}` : least;
  return factList([
    ["Account", prompt.user],
    [
      prompt.device ? "Device" : "Browser",
      prompt.same_browser ? `This one (${prompt.browser})` : prompt.browser,
    ],
    prompt.place ? ["Place", prompt.place] : ["IP address", prompt.address],
    grant ?? ["Shares", learns],
    ...[...asked, access.join(", ")].map((what) => /** @type {Fact} */ (["Gives access to", what])),
  ]);
}
