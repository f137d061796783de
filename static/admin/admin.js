// What scripts add to the admin console. Every page also works without them.

const POLL_EVERY = 1000;

/** Shows times in the admin's own zone, in place of UTC. */
function localiseTimes() {
  const format = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "short" });
  for (const time of document.querySelectorAll("time")) {
    time.title = time.textContent ?? "";
    time.textContent = format.format(new Date(time.dateTime));
  }
}

/** @param {Element} box holds the text in a code element */
function addCopyButton(box) {
  const text = box.querySelector("code")?.textContent ?? "";
  const button = document.createElement("button");
  Object.assign(button, { type: "button", className: "button", textContent: "Copy" });
  button.setAttribute("aria-live", "polite");
  button.addEventListener("click", async () => {
    try {
      await navigator.clipboard.writeText(text);
      button.textContent = "Copied";
    } catch {
      button.textContent = "Select it to copy";
    }
  });
  button.addEventListener("blur", () => {
    button.textContent = "Copy";
  });
  box.append(button);
}

/**
 * Sends the form again once the phone has answered. The server then does the act, or says why not.
 * @param {HTMLFormElement} form
 */
async function awaitApproval(form) {
  const body = new URLSearchParams({ approval: String(new FormData(form).get("approval")) });
  let sent = false;
  form.addEventListener("submit", () => {
    sent = true;
  });
  form.querySelector("#continue")?.setAttribute("hidden", "");
  while (!sent) {
    await new Promise((resolve) => setTimeout(resolve, POLL_EVERY));
    // A server that cannot be reached, or is busy, is asked again.
    const reply = await fetch(form.dataset.status ?? "", { method: "POST", body }).catch(() => undefined);
    if (!reply || reply.status === 429 || reply.status >= 500) continue;
    const waiting = reply.ok && (await reply.json().catch(() => ({ waiting: true }))).waiting;
    if (!waiting && !sent) form.requestSubmit();
  }
}

localiseTimes();
document.querySelectorAll(".copy").forEach(addCopyButton);

const printButton = document.querySelector("#print");
printButton?.removeAttribute("hidden");
printButton?.addEventListener("click", () => window.print());

const approval = document.querySelector("#approval");
if (approval instanceof HTMLFormElement) awaitApproval(approval);
