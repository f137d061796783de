// Runs oidc-provider for provider.go, which sends it commands at /control.
import { generateKeyPairSync, randomUUID } from "node:crypto";
import { createServer } from "node:http";
import { json, text } from "node:stream/consumers";
import Provider from "oidc-provider";

const { address, client, password, loginForm } = JSON.parse(process.argv[2]);
const users = new Map();
let down = false;

const { privateKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });
const provider = new Provider(`http://${address}`, {
  clients: [{ ...client, grant_types: ["authorization_code", "refresh_token"] }],
  jwks: { keys: [privateKey.export({ format: "jwk" })] },
  cookies: { keys: [randomUUID()] },
  claims: {
    openid: ["sub", "amr"],
    profile: ["name", "preferred_username"],
    email: ["email", "email_verified"],
    groups: ["groups"],
  },
  features: { devInteractions: { enabled: false } },
  pkce: { required: () => true },
  rotateRefreshToken: true,
  ttl: { AccessToken: 600, IdToken: 600, Interaction: 600, Grant: 3600, RefreshToken: 3600, Session: 3600 },
  findAccount(_, sub) {
    const user = [...users.values()].find((u) => u.sub === sub);
    if (!user) return undefined;
    const claims = {
      sub,
      preferred_username: user.Name,
      name: user.DisplayName,
      email: user.Email,
      email_verified: true,
      groups: user.Groups ?? [],
    };
    return { accountId: sub, claims: () => claims };
  },
});

async function interact(request, response) {
  const { prompt, params, session } = await provider.interactionDetails(request, response);
  const result = {};
  if (prompt.name === "login") {
    const form = new URLSearchParams(await text(request));
    if (form.has("deny")) return provider.interactionFinished(request, response, { error: "access_denied" });
    const user = users.get(form.get("login"));
    if (!user || form.get("password") !== password) {
      return response.writeHead(200, { "content-type": "text/html" }).end(loginForm);
    }
    result.login = { accountId: user.sub, amr: user.AMR ?? ["pwd"] };
  }
  const accountId = result.login?.accountId ?? session.accountId;
  const grant = new provider.Grant({ accountId, clientId: params.client_id });
  grant.addOIDCScope(params.scope);
  result.consent = { grantId: await grant.save() };
  return provider.interactionFinished(request, response, result);
}

function control({ add, change, remove, ...rest }) {
  if (add) users.set(add.Name, { ...add, sub: randomUUID() });
  if (change) Object.assign(users.get(change.Name), change);
  if (remove) users.delete(remove);
  down = rest.down ?? down;
}

const serve = provider.callback();
const [host, port] = address.split(":");
createServer(async (request, response) => {
  try {
    if (request.url === "/control") {
      control(await json(request));
      response.end();
    } else if (down) {
      request.socket.destroy();
    } else if (request.url.startsWith("/interaction/")) {
      await interact(request, response);
    } else {
      await serve(request, response);
    }
  } catch (error) {
    response.writeHead(500).end(String(error));
  }
}).listen(Number(port), host);
