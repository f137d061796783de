// A browser extension asks to be paired, so that it may ask for the vault's codes.

import { describeClient } from "../describe.js";

/** @type {import("../kind.js").Kind} */
export const pair = {
  describe: (prompt) =>
    describeClient(prompt, { question: "Pair the", grant: ["It may", "Ask this phone for codes"] }),
  outcomeText: () => ({
    approved: "The extension is paired. You can revoke it in the vault, under Browser extensions.",
    denied: "Nothing was paired.",
  }),
};
