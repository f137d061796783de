// Keeps the printer's status fresh. Each request passes the gate, so the page
// learns within a second that its sign-in has ended.

const INTERVAL_MS = 1000;
const TIMEOUT_MS = 5000;

/** @param {string} text */
function show(text) {
  const status = document.getElementById("status");
  // A screen reader would announce even the same words again.
  if (status && status.textContent !== text) status.textContent = text;
}

function showEnded() {
  show("refused (401)");
  document.getElementById("admitted")?.toggleAttribute("hidden", true);
  const refused = document.getElementById("refused");
  refused?.toggleAttribute("hidden", false);
  refused?.querySelector("h1")?.focus();
}

async function poll() {
  try {
    const reply = await fetch("/status", {
      headers: { Accept: "application/json" },
      signal: AbortSignal.timeout(TIMEOUT_MS),
    });
    if (reply.status === 401) return showEnded();
    show(reply.ok ? (await reply.json()).state : `failed (${reply.status})`);
  } catch {
    show("no answer; is the demo still running?");
  }
  setTimeout(poll, INTERVAL_MS);
}

poll();
