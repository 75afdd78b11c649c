import { api, ignoreApiError, setAuthFailureHandler } from "./api.js";
import { emit } from "./events.js";

/**
 * Whoever is signed in. Set before anything but the sign-in page is shown.
 * @type {Api.Account}
 */
export let me;

/** @param {Api.Account} account */
export function setMe(account) {
  me = account;
  setAuthFailureHandler(checkSession);
  emit("profile");
}

/** @returns {Promise<Api.Account | null>} */
export async function fetchSignedInAccount() {
  return (await api.get("/v1/session")).agent;
}

/** Reloading before the answer to a sign-out has come would leave the cookie in place. */
let signingOut = Promise.resolve();

/** Starts afresh if the session has ended, so that nothing of it stays in memory. */
export function checkSession() {
  return fetchSignedInAccount().then(async (account) => {
    await signingOut;
    if (account?.id !== me.id || account.status !== "active") location.reload();
  }, ignoreApiError);
}

export async function signOut() {
  const request = api.delete("/v1/session");
  signingOut = request.then(() => {}, ignoreApiError);
  await request;
  history.replaceState(null, "", "/");
  location.reload();
}
