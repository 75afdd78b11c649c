import { api, ignoreApiError, setAuthFailureHandler } from "./api.js";
import { emit } from "./events.js";

/**
 * The signed-in account. Set before any page but the sign-in page is shown.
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

/** A sign-out in progress. Reloading before its response would leave the cookie set. */
let signingOut = Promise.resolve();

/** Reloads the page if the session has ended, which clears its data from memory. */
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
