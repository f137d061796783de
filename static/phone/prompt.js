// A request's prompt: the server's statement of what is asked. An approval signs a hash of its text.

/**
 * The fields that all kinds of request share. A kind declares any further ones in its own script.
 * @typedef {object} Prompt
 * @property {string} kind
 * @property {string} user
 * @property {{name: string, origin: string}} client
 * @property {boolean} device
 * @property {string} browser
 * @property {string} address
 * @property {string} [place]
 * @property {boolean} other_network
 * @property {boolean} same_browser
 * @property {string[] | null} shares
 * @property {{id: string, name: string, scopes: string[]}[]} [apis]
 * @property {{address: string, name: string}} [unvouched]
 * @property {"required" | "offered" | "none"} pin
 * @property {"required" | "offered" | "none"} biometric
 * @property {boolean} remembered
 * @property {"shared_place" | "needs_passkey"} [not_own]
 * @property {boolean} pushed
 * @property {boolean} number
 * @property {string} [message]
 * @property {import("./questions.js").Form} [form]
 */

/**
 * @param {import("./api.js").PhoneRequest} request
 * @returns {Prompt}
 */
export function promptOf(request) {
  return JSON.parse(request.prompt);
}
