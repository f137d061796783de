// Uses Sidekey through npm's openid-client. What a person would do, it asks of the Go test:
// a line of JSON out, and a line of text back.
import assert from "node:assert/strict";
import { createInterface } from "node:readline";
import * as client from "openid-client";

const { issuer, secret, callback, key } = JSON.parse(process.argv[2]);
const answers = createInterface({ input: process.stdin })[Symbol.asyncIterator]();
const level2 = "urn:sidekey:trust:2";

async function ask(action, value) {
  console.log(JSON.stringify({ action, value: String(value) }));
  return (await answers.next()).value;
}

const discover = (id, authentication) =>
  client.discovery(new URL(issuer), id, undefined, authentication, {
    execute: [client.allowInsecureRequests, client.enableNonRepudiationChecks],
  });

async function signIn(config) {
  const checks = {
    pkceCodeVerifier: client.randomPKCECodeVerifier(),
    expectedState: client.randomState(),
    expectedNonce: client.randomNonce(),
    maxAge: 300,
  };
  const url = client.buildAuthorizationUrl(config, {
    redirect_uri: callback,
    scope: "openid email groups",
    acr_values: level2,
    max_age: "300",
    state: checks.expectedState,
    nonce: checks.expectedNonce,
    code_challenge: await client.calculatePKCECodeChallenge(checks.pkceCodeVerifier),
    code_challenge_method: "S256",
  });
  return client.authorizationCodeGrant(config, new URL(await ask("sign in", url)), checks);
}

const privateKey = await crypto.subtle.importKey("jwk", key, { name: "ECDSA", namedCurve: "P-256" }, false, [
  "sign",
]);
const wiki = await discover("wiki", client.ClientSecretBasic(secret));

for (const config of [
  wiki,
  await discover("wiki", client.ClientSecretPost(secret)),
  await discover("keyed", client.PrivateKeyJwt(privateKey)),
  await discover("public", client.None()),
]) {
  const tokens = await signIn(config);
  const { sub, sid, acr } = tokens.claims();
  assert.equal(acr, level2);
  assert.deepEqual((await client.fetchUserInfo(config, tokens.access_token, sub)).groups, ["staff"]);

  const refreshed = await client.refreshTokenGrant(config, tokens.refresh_token);
  assert.deepEqual([refreshed.claims().sid, refreshed.claims().acr], [sid, acr]);

  const logout = client.buildEndSessionUrl(config, {
    id_token_hint: refreshed.id_token,
    post_logout_redirect_uri: callback,
    state: "bye",
  });
  assert.equal(await ask("open", logout), `${callback}?state=bye`);
  await assert.rejects(client.refreshTokenGrant(config, refreshed.refresh_token), { error: "invalid_grant" });
  await assert.rejects(
    client.fetchUserInfo(config, refreshed.access_token, sub),
    client.WWWAuthenticateChallengeError,
  );
}

const own = await client.clientCredentialsGrant(wiki);
assert.equal((await client.tokenIntrospection(wiki, own.access_token)).active, true);
await client.tokenRevocation(wiki, own.access_token);
assert.equal((await client.tokenIntrospection(wiki, own.access_token)).active, false);

const device = await client.initiateDeviceAuthorization(wiki, { scope: "openid email" });
await ask("scan", device.user_code);
assert.equal((await client.pollDeviceAuthorizationGrant(wiki, device)).claims().email, "alice@example.com");

const confirmation = await client.initiateBackchannelAuthentication(wiki, {
  scope: "openid",
  login_hint: "alice@example.com",
  binding_message: "Pay 120 EUR",
  acr_values: level2,
});
assert.equal(await ask("approve", ""), "Pay 120 EUR");
assert.equal((await client.pollBackchannelAuthenticationGrant(wiki, confirmation)).claims().acr, level2);

await ask("finish", "");
process.exit(0);
