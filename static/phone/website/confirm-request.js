// A website asks a user whom it knows to confirm something, with no sign-in page (CIBA).

import { describeClient } from "../describe.js";

/** @type {import("../kind.js").Kind} */
export const confirmation = {
  describe: (prompt) => describeClient(prompt, { question: "Confirm for", started: "just now" }),
  outcomeText: ({ client }) => ({
    approved: `Carry on with ${client.name}.`,
    denied: "Nothing was confirmed.",
  }),
};
