// The npm package oidc-provider on loopback, set up for the load in this folder: RS256 ID tokens,
// rotating refresh tokens, an in-memory store (so it pays nothing for durability).
import { generateKeyPairSync } from "node:crypto";
import { createServer } from "node:http";
import Provider from "oidc-provider";

const port = Number(process.argv[2]);
const rows = new Map();
class Memory {
  constructor(kind) {
    this.kind = kind;
  }
  async upsert(id, row) {
    rows.set(`${this.kind}:${id}`, row);
    if (this.kind === "Session") rows.set(`uid:${row.uid}`, id);
  }
  async find(id) {
    return rows.get(`${this.kind}:${id}`);
  }
  async findByUid(uid) {
    return this.find(rows.get(`uid:${uid}`));
  }
  async consume(id) {
    (await this.find(id)).consumed = Math.floor(Date.now() / 1000);
  }
  async destroy(id) {
    rows.delete(`${this.kind}:${id}`);
  }
  async revokeByGrantId() {}
}
const provider = new Provider(`http://127.0.0.1:${port}`, {
  adapter: Memory,
  jwks: { keys: [generateKeyPairSync("rsa", { modulusLength: 2048 }).privateKey.export({ format: "jwk" })] },
  cookies: { keys: ["load"] },
  claims: { openid: ["sub"], email: ["email"] },
  features: { devInteractions: { enabled: false }, clientCredentials: { enabled: true } },
  rotateRefreshToken: true,
  issueRefreshToken: (_ctx, _client, code) => code.scopes.has("offline_access") || wantsRefresh,
  findAccount: (_ctx, sub) => ({ accountId: sub, claims: () => ({ sub, email: "pat@example.test" }) }),
  clients: Array.from({ length: 16 }, (_, i) => ({
    client_id: `app${i}`,
    client_secret: "load-secret-0123456789abcdef0123456789",
    redirect_uris: ["http://127.0.0.1:9/cb"],
    grant_types: ["authorization_code", "refresh_token", "client_credentials"],
  })),
});
// It drops offline_access without prompt=consent, so remember what the last request asked for.
let wantsRefresh = false;
const handle = provider.callback();
createServer(async (req, res) => {
  if (req.url.startsWith("/auth?")) wantsRefresh = req.url.includes("offline_access");
  if (!req.url.startsWith("/interaction/")) return handle(req, res);
  const { params } = await provider.interactionDetails(req, res);
  const grant = new provider.Grant({ accountId: "pat", clientId: params.client_id });
  grant.addOIDCScope("openid email offline_access");
  await provider.interactionFinished(req, res, {
    login: { accountId: "pat" },
    consent: { grantId: await grant.save() },
  });
}).listen(port, "127.0.0.1");
