// A browser or a device asks to sign in to a website, or to step its session up to a higher trust level.

import { describeClient } from "../describe.js";

/** @type {import("../kind.js").Kind} */
export const signIn = {
  describe: (prompt) => describeClient(prompt, { question: "Sign in to" }),
  asksOwnComputer: true,
  outcomeText({ client, device, same_browser }) {
    const where = same_browser ? "in its own window" : `on the ${device ? "device" : "computer"}`;
    return {
      approved: `Carry on with ${client.name} ${where}. You can end this sign-in under Recent sign-ins.`,
      denied: "Nobody was signed in.",
    };
  },
};
