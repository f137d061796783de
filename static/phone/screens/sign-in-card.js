// One sign-in: where it was, what is known of each of its websites, and the button that ends it.

import { form, h, named, submit } from "../dom.js";
import { moment, pause } from "../time.js";

/** @typedef {import("../api.js").SignIn} SignIn */
/** @typedef {import("../api.js").Website} Website */

const FIRST_LOOK_MS = 500;
const LONGEST_LOOK_MS = 10_000;

/** What follows a website's name once the sign-in has ended, and whether the user need do no more. */
const TOLD = {
  confirmed: { done: true, text: " has confirmed that you are signed out." },
  gated: { done: true, text: " is locked on that computer." },
  left: { done: true, text: " began this sign-out." },
  trying: { done: false, text: " has not answered yet. Sidekey keeps trying for a day." },
  asked: { done: false, text: " was asked through the browser, and can’t confirm it." },
  untold: { done: false, text: " was not told, and may still be signed in." },
};

const ADVICE =
  "Sign out on that computer. If you can’t, open the website on another, and end your other sessions in its settings, or ask its administrator to.";

/** @param {SignIn} signIn */
export function namesOf(signIn) {
  return signIn.clients?.join(", ") || "Sidekey";
}

/** @param {SignIn} signIn */
export function whereOf(signIn) {
  return [signIn.browser, signIn.place || signIn.address].filter(Boolean).join(" · ");
}

/**
 * Makes a list item that keeps itself current while a website is still being told.
 * @param {import("../api.js").Api} api
 * @param {SignIn} signIn
 * @param {AbortSignal} signal
 */
export function signInCard(api, signIn, signal) {
  const element = h("li", { tabindex: "-1" });
  const status = h("div", { class: "told", "aria-live": "polite" });
  const summary = h("div", {});
  const endButton = submit(signIn.open ? "End" : "End its access", "");
  endButton.setAttribute(
    "aria-label",
    `End the ${signIn.open ? "sign-in to" : "access of"} ${namesOf(signIn)}`,
  );
  const endForm = form(end, [], [endButton]);
  let drawn = "";

  /** @param {SignIn} current */
  function draw(current) {
    // Drawing the same again would have it read out again.
    if (drawn === JSON.stringify(current)) return;
    drawn = JSON.stringify(current);
    summary.replaceChildren(...summaryOf(current));
    status.replaceChildren(...statusOf(current));
    endForm.hidden = hasEnded(current);
  }

  /** @param {SignIn} current */
  async function follow(current) {
    let latest = current;
    for (
      let wait = FIRST_LOOK_MS;
      !signal.aborted && isUnsettled(latest);
      wait = Math.min(2 * wait, LONGEST_LOOK_MS)
    ) {
      await pause(wait, signal);
      if (!signal.aborted && !document.hidden) latest = await reread(api, latest);
      draw(latest);
    }
  }

  async function end() {
    const ended = await endSignIn(api, signIn);
    draw(ended);
    element.focus();
    follow(ended);
  }

  element.append(summary, status, endForm);
  draw(signIn);
  follow(signIn);
  return element;
}

/**
 * Ends a sign-in, and returns it as it then stands.
 * @param {import("../api.js").Api} api
 * @param {SignIn} signIn
 */
export async function endSignIn(api, signIn) {
  await api.endSignIn(signIn.id);
  return reread(api, { ...signIn, open: false, ended: true });
}

/**
 * Returns what was known before, if the server can't be reached or no longer lists it.
 * @param {import("../api.js").Api} api
 * @param {SignIn} signIn
 */
async function reread(api, signIn) {
  const all = await api.signIns().catch(() => []);
  return all.find(({ id }) => id === signIn.id) ?? signIn;
}

/** @param {SignIn} signIn */
function hasEnded(signIn) {
  return signIn.ended ?? !signIn.open;
}

/** @param {SignIn} signIn */
function isUnsettled(signIn) {
  return hasEnded(signIn) && (signIn.websites ?? []).some(({ told }) => !told || told === "trying");
}

/** @param {SignIn} signIn */
function summaryOf(signIn) {
  const answered = { confirmation: "Confirmed", form: "Answered", sign_in: "" }[signIn.kind];
  const state = signIn.open ? "Open" : answered || "Ended";
  const lines = [
    moment(signIn.at),
    whereOf(signIn),
    `Trust level ${signIn.trust_level}${signIn.own_computer ? " · Your own device" : ""}`,
  ];
  return [
    h(
      "div",
      { class: "sign-in-title" },
      h("strong", {}, named(namesOf(signIn))),
      h("span", { class: signIn.open ? "badge open" : "badge" }, state),
    ),
    ...lines.filter(Boolean).map((line) => h("p", { class: "muted small" }, named(line))),
  ];
}

/** @param {SignIn} signIn */
function statusOf(signIn) {
  const websites = signIn.websites ?? [];
  /** @type {(website: Website, text: string, classes: string) => HTMLElement} */
  const line = ({ name }, text, classes) =>
    h("p", { class: `small ${classes}` }, h("span", {}, named(name), text));
  if (signIn.open) {
    const unreached = websites.filter(({ reach }) => reach === "none");
    return unreached.map((website) =>
      line(website, " can’t be told from here. Sign out there too.", "muted"),
    );
  }
  // A confirmation seldom leaves a session behind, so a website that was not told is no cause for alarm.
  if (!hasEnded(signIn) || signIn.kind === "confirmation") return [];
  const lines = websites.map((website) => {
    const { done, text } = TOLD[website.told ?? (website.reach === "none" ? "untold" : "trying")];
    return line(website, text, done ? "icon-check" : "open-risk icon-alert");
  });
  const atRisk = websites.some(({ told }) => told === "untold" || told === "asked");
  return atRisk ? [...lines, h("p", { class: "notice warning small" }, ADVICE)] : lines;
}
