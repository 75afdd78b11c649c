import { api, ApiError } from "./core/api.js";
import { fetchSignedInAccount, setMe } from "./core/session.js";
import { applyTheme } from "./core/theme.js";
import { startShell } from "./shell/shell.js";
import { toast } from "./ui/toast.js";

const SIGN_IN_LINK = "#/sign-in/";

// Show any unhandled API error as a toast, so that actions need no handler of their own.
addEventListener("unhandledrejection", (event) => {
  if (!(event.reason instanceof ApiError)) return toast("Something went wrong. Reload the page.");
  event.preventDefault();
  toast(event.reason.message);
});

// Pasting a sign-in link into an open tab changes only the fragment, so reload.
addEventListener("hashchange", (event) => {
  if (!location.hash.startsWith(SIGN_IN_LINK)) return;
  event.stopImmediatePropagation();
  location.reload();
});

/** @returns {Promise<{ account: Api.Account | null, errorMessage?: string }>} */
async function identify() {
  try {
    if (!location.hash.startsWith(SIGN_IN_LINK)) return { account: await fetchSignedInAccount() };
    const token = location.hash.slice(SIGN_IN_LINK.length);
    history.replaceState(null, "", "/");
    return { account: (await api.post("/v1/session", { token })).agent };
  } catch (error) {
    if (!(error instanceof ApiError)) throw error;
    // A user who opens a link twice is still signed in from the first time.
    return { account: await fetchSignedInAccount().catch(() => null), errorMessage: error.message };
  }
}

applyTheme();
const { account, errorMessage } = await identify();
if (account?.status === "active") {
  setMe(account);
  if (errorMessage) toast(errorMessage);
} else {
  const { askToSignIn } = await import("./shell/sign-in.js");
  setMe(await askToSignIn(account ? "This account is suspended" : errorMessage));
}
await startShell();
