// Uses Sidekey through npm's openid-client.
import assert from "node:assert/strict";
import * as client from "openid-client";
import { ask, settings } from "./person.mjs";

const { issuer, secret, callback, key } = settings;
const level2 = "urn:sidekey:trust:2";

const discover = (id, authentication) =>
  client.discovery(new URL(issuer), id, undefined, authentication, {
    execute: [client.allowInsecureRequests, client.enableNonRepudiationChecks],
  });

async function signIn(config, buildUrl = client.buildAuthorizationUrl, options = undefined) {
  const checks = {
    pkceCodeVerifier: client.randomPKCECodeVerifier(),
    expectedState: client.randomState(),
    expectedNonce: client.randomNonce(),
    maxAge: 300,
  };
  const url = await buildUrl(config, {
    redirect_uri: callback,
    scope: "openid email groups",
    acr_values: level2,
    max_age: "300",
    state: checks.expectedState,
    nonce: checks.expectedNonce,
    code_challenge: await client.calculatePKCECodeChallenge(checks.pkceCodeVerifier),
    code_challenge_method: "S256",
  });
  return client.authorizationCodeGrant(
    config,
    new URL(await ask("sign in", url)),
    checks,
    undefined,
    options,
  );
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

// A public client pushes its request, and one with the FAPI profile signs it as well.
for (const [config, signed] of [
  [await discover("bound", client.None()), false],
  [await discover("bank", client.PrivateKeyJwt(privateKey)), true],
]) {
  const handle = async () => ({ DPoP: client.getDPoPHandle(config, await client.randomDPoPKeyPair()) });
  const options = await handle();
  const push = async (_, params) => {
    const inner = signed
      ? (await client.buildAuthorizationUrlWithJAR(config, params, privateKey)).searchParams
      : params;
    const url = await client.buildAuthorizationUrlWithPAR(config, inner, options);
    assert.deepEqual([...url.searchParams.keys()].sort(), ["client_id", "request_uri"]);
    return url;
  };
  const first = await signIn(config, push, options);
  const tokens = await client.refreshTokenGrant(config, first.refresh_token, undefined, options);
  const { sub, acr } = tokens.claims();
  assert.deepEqual([tokens.token_type, acr], ["dpop", level2]);
  assert.deepEqual((await client.fetchUserInfo(config, tokens.access_token, sub, options)).groups, ["staff"]);
  for (const thief of [undefined, await handle()]) {
    await assert.rejects(
      client.fetchUserInfo(config, tokens.access_token, sub, thief),
      client.WWWAuthenticateChallengeError,
    );
  }
  await ask("open", client.buildEndSessionUrl(config, { id_token_hint: tokens.id_token }));
}

await ask("finish", "");
process.exit(0);
