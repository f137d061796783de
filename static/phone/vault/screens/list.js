// The vault's entries, with their live codes.

import { actions, button, field, h, messageOf, muted, problemNotice } from "../../dom.js";
import { yieldToPushes } from "../../screens/answer.js";
import { frame, titleBar } from "../../screens/frame.js";
import { pause } from "../../time.js";
import { addToVault } from "./add.js";
import { details } from "./entry.js";
import { exportAll } from "./export.js";
import { extensions } from "./extensions.js";
import { entryCount, matches, nameplate, titleOf, warning } from "./parts.js";
import { restore } from "./passphrase.js";
import { unlocked } from "./unlock.js";

/** @typedef {import("../../app.js").App} App */
/** @typedef {import("../vault.js").Vault} Vault */
/** @typedef {import("../vault.js").Entry} Entry */

/** Only this many rows are drawn at first, so that a large vault stays quick. */
const PAGE = 30;
const RETRY_MS = 5000;

/** @type {import("../../app.js").Screen} */
export function vaultList(app, signal) {
  return unlocked(list)(app, signal);
}

/**
 * @param {App} app
 * @param {Vault} vault
 * @param {AbortSignal} signal
 */
function list(app, vault, signal) {
  const all = vault.entries;
  const search = field("Search", { type: "search", name: "search", autocapitalize: "none" });
  const items = h("ul", { class: "entries" });
  const count = h("p", { class: "muted small centered", role: "status" });
  const problem = problemNotice();
  const more = button("Show more", () => show(rows.length + PAGE));
  /** @type {ReturnType<typeof row>[]} */
  let rows = [];

  /** @param {number} limit */
  function show(limit) {
    const found = all.filter((entry) => matches(entry, search.input.value));
    rows = found.slice(0, limit).map((entry) => row(app, vault, entry, problem));
    items.replaceChildren(...rows.map(({ element }) => element));
    more.hidden = found.length <= limit;
    count.textContent = found.length
      ? `${entryCount(found.length)}. Tap a code to copy it.`
      : "No entry matches.";
    for (const { draw } of rows) draw();
  }

  async function keepDrawing() {
    while (!signal.aborted) {
      await pause(1000 - (vault.now() % 1000), signal);
      if (!document.hidden) await Promise.all(rows.map(({ draw }) => draw()));
    }
  }

  async function keepFresh() {
    while (!signal.aborted) {
      let wait = 1000;
      if (!document.hidden && rows.some(({ entry }) => vault.isStale(entry))) {
        try {
          await vault.refresh();
          problem.textContent = "";
        } catch (error) {
          problem.textContent = messageOf(error);
          wait = RETRY_MS;
        }
      }
      await pause(wait, signal);
    }
  }

  search.input.addEventListener("input", () => show(PAGE));
  show(PAGE);
  keepDrawing();
  keepFresh();
  yieldToPushes(app, signal);

  const bar = titleBar(app, "Vault");
  bar.append(button("Add", () => app.open(addToVault(vault.offline)), "primary compact icon-plus"));
  const empty = h(
    "div",
    { class: "hero outcome" },
    h("span", { class: "mark icon-vault" }),
    muted("No entries yet. Add a website’s setup code, or import from another app."),
  );
  return frame(
    "vault",
    bar,
    vault.offline && warning("You are offline, so only phone-only entries are shown."),
    vault.backupProblem && warning(vault.backupProblem),
    vault.needsPassphrase &&
      button("Restore your phone-only entries", () => app.open(restore(vaultList)), "waiting-request"),
    problem,
    ...(all.length > 0 ? [search.row, count, items, more] : [empty]),
    actions(menu(app, vault)),
  );
}

/**
 * @param {App} app
 * @param {Vault} vault
 */
function menu(app, vault) {
  function lock() {
    app.home();
    vault.lock();
  }
  return h(
    "nav",
    { class: "menu", "aria-label": "Vault" },
    !vault.offline && button("Browser extensions", () => app.open(extensions), "icon-browser"),
    !vault.offline && button("Export", () => app.open(exportAll), "icon-leave"),
    button("Lock", lock, "icon-lock"),
  );
}

/**
 * @param {App} app
 * @param {Vault} vault
 * @param {Entry} entry
 * @param {HTMLElement} problem
 */
function row(app, vault, entry, problem) {
  const open = button("", () => app.open(details(entry.id)), "entry-name");
  open.append(nameplate(entry, "secret" in entry && "Phone only"));
  const digits = h("span", { class: "digits" });
  const left = h("span", { class: "countdown" });
  const copy = button("", copyCode, "entry-code");
  copy.append(digits, " ", left);
  let code = "";
  let copied = "";

  async function draw() {
    const now = vault.now();
    code = (await vault.code(entry, now)) ?? "";
    const seconds = entry.period - (Math.floor(now / 1000) % entry.period);
    const half = Math.ceil(code.length / 2);
    digits.textContent = code ? `${code.slice(0, half)} ${code.slice(half)}` : "··· ···";
    left.textContent = code && copied === code ? "Copied" : `${seconds} s`;
    left.style.setProperty("--left", String(seconds / entry.period));
    copy.classList.toggle("ending", seconds <= 5);
    copy.disabled = !code;
    copy.ariaLabel = `Copy the code for ${titleOf(entry)}: ${digits.textContent} ${left.textContent}`;
  }

  async function copyCode() {
    try {
      await navigator.clipboard.writeText(code);
      copied = code;
      await draw();
    } catch {
      problem.textContent = "The browser won’t let Sidekey copy. Allow the clipboard, or type the code.";
      problem.scrollIntoView({ block: "nearest" });
    }
  }

  return { entry, draw, element: h("li", {}, open, copy) };
}
