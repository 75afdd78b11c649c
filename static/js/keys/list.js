import { accountPath } from "../accounts/manage.js";
import { api, path, qualifiedHandle } from "../core/api.js";
import { on } from "../core/events.js";
import { me } from "../core/session.js";
import { h } from "../lib/dom.js";
import { fullTime } from "../lib/format.js";
import { button, copyable, tag } from "../ui/controls.js";
import { confirmDialog } from "../ui/dialog.js";
import { note, pollingRegion, row, rows, section } from "../ui/page.js";
import { newKeyDialog } from "./create.js";
import { describeScopes } from "./scopes.js";

/** @param {string} handle @param {Api.Key} key */
function deleteDialog(handle, { id, name }) {
  const ownSession = handle === me.handle ? " If you signed in with it, you are signed out." : "";
  return confirmDialog(
    `Delete the key “${name}”?`,
    `It stops working at once. Whatever uses it is disconnected, and the webhooks made with it are switched off. Other keys go on working.${ownSession}`,
    "Delete key",
    () => api.delete(accountPath(handle) + path`/keys/${id}`),
  );
}

/** @param {Api.Key} key */
const hasExpired = ({ expires_at }) => expires_at !== null && Date.parse(expires_at) <= Date.now();

/** @param {Api.Key} key */
function detailTexts(key) {
  const { scopes, expires_at, last_used_at, created_at } = key;
  return [
    describeScopes(scopes),
    expires_at ? `${hasExpired(key) ? "Ended" : "Ends"} ${fullTime(expires_at)}` : "No end date",
    `Made ${fullTime(created_at)}`,
    last_used_at ? `Last used ${fullTime(last_used_at)}` : "Never used",
  ].map((fact) => h("span", "", fact));
}

/**
 * Shows a command, because the server refuses to create a key for a browser session's own account.
 * Such a key would outlive the session.
 */
function ownKeysHelp() {
  const command = `curl ${location.origin}${accountPath(me.handle)}/keys \\
  -H "Authorization: Bearer $POSTROOM_KEY" \\
  -d '{"name": "Laptop", "scopes": ["read", "send"]}'`;
  return [
    note(
      "A browser cannot make a key for your own account. To make one, put a key that you already have in POSTROOM_KEY and run:",
    ),
    copyable(h("pre", { tabindex: 0 }, command), "Copy command"),
    h(
      "p",
      "detail",
      "Your main key cannot be deleted. ",
      h("code", "", `postroom agent new-key ${qualifiedHandle(me.handle)}`),
      " replaces it, which ends all your keys and signs you out everywhere.",
    ),
  ];
}

/**
 * @param {AbortSignal} signal
 * @param {Api.Profile} holder The user, or one of the user's agents.
 * @param {string} [leakedId] The key to tag as leaked.
 */
export async function keySection(signal, holder, leakedId) {
  const { handle } = holder;
  const isOwn = handle === me.handle;

  /** @param {Api.Key} key @returns {Child} */
  function keyRow(key) {
    const remove = button("Delete", () => deleteDialog(handle, key).then(list.reload));
    remove.ariaLabel = `Delete the key ${key.name}`;
    const title = [
      h("bdi", "name truncate", key.name),
      key.is_main && tag("main key"),
      hasExpired(key) && tag("ended", "warning"),
      key.id === leakedId && tag("leaked", "danger"),
    ];
    return row(null, title, detailTexts(key), !(isOwn && key.is_main) && remove);
  }

  /** @type {ReturnType<typeof pollingRegion>} */
  const list = pollingRegion(
    signal,
    async () => (await api.get(`${accountPath(handle)}/keys`)).keys,
    (/** @type {Api.Key[]} */ keys) => [
      leakedId &&
        !keys.some(({ id }) => id === leakedId) &&
        h("p", { role: "status" }, "The leaked key is gone, and no longer works."),
      keys.length ? rows(keys.map(keyRow)) : note("It has no key, so nothing can connect as it."),
    ],
  );
  const make = () => newKeyDialog(holder, list.reload);
  await list.reload();
  const element = section(
    "Keys",
    list.element,
    isOwn ? ownKeysHelp() : h("div", "actions", button("New key", make)),
  );
  element.classList.add("keys");
  on("keys", list.refresh, signal);
  return element;
}
