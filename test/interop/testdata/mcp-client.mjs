// An MCP client that knows only its server's address.
import assert from "node:assert/strict";
import { UnauthorizedError } from "@modelcontextprotocol/sdk/client/auth.js";
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { StreamableHTTPClientTransport } from "@modelcontextprotocol/sdk/client/streamableHttp.js";
import { ask, settings } from "./person.mjs";

const kept = {};
const redirectUrl = "http://localhost:33418/callback";
const authProvider = {
  redirectUrl,
  clientMetadata: {
    client_name: "Editor",
    redirect_uris: [redirectUrl],
    grant_types: ["authorization_code", "refresh_token"],
    response_types: ["code"],
    token_endpoint_auth_method: settings.method,
  },
  clientInformation: () => kept.client,
  saveClientInformation: (client) => Object.assign(kept, { client }),
  tokens: () => kept.tokens,
  saveTokens: (tokens) => Object.assign(kept, { tokens }),
  codeVerifier: () => kept.verifier,
  saveCodeVerifier: (verifier) => Object.assign(kept, { verifier }),
  redirectToAuthorization: async (url) => Object.assign(kept, { back: new URL(await ask("sign in", url)) }),
};
const newTransport = () => new StreamableHTTPClientTransport(new URL(settings.server), { authProvider });
const newClient = () => new Client({ name: "editor", version: "1.0.0" });

const first = newTransport();
await assert.rejects(newClient().connect(first), UnauthorizedError);
await first.finishAuth(kept.back.searchParams.get("code"));

const client = newClient();
await client.connect(newTransport());
const whoami = async () => (await client.callTool({ name: "whoami" })).content[0].text;
assert.equal(await whoami(), settings.user);

// When the server refuses its access token, the SDK refreshes it.
const spent = kept.tokens.refresh_token;
kept.tokens.access_token = "expired";
assert.equal(await whoami(), settings.user);
assert.notEqual(kept.tokens.refresh_token, spent);

await ask("finish", "");
process.exit(0);
