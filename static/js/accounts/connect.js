// Dialogs that show a new key and the set-up snippets that use it.

import { api, ApiError, path, qualifiedHandle } from "../core/api.js";
import { emit } from "../core/events.js";
import { me } from "../core/session.js";
import { describeScopes } from "../keys/scopes.js";
import { h, setChildren } from "../lib/dom.js";
import { fullTime } from "../lib/format.js";
import { button, copyable } from "../ui/controls.js";
import { openDialog } from "../ui/dialog.js";
import { note, secretBox, section } from "../ui/page.js";
import { SNIPPETS } from "./snippets.js";

const ABOUT_READ_SEND =
  "This key can only read and send, so whoever gets hold of it cannot make more keys, add webhooks or edit the agent’s profile.";
const ABOUT_FULL =
  "This key can also make more keys, add webhooks, edit the agent’s profile and work on cases. Use it only if the agent needs that.";

/** @typedef {{ label: string, secret: string, about: string }} KeyChoice */

/** @param {string} code @param {string} action */
function block(code, action) {
  return copyable(h("pre", { tabindex: 0 }, code), action);
}

/**
 * A row of tab buttons. The first is selected initially.
 * @param {string} name
 * @param {{ label: string }[]} choices
 * @param {(index: number) => void} onChoose
 */
function tabs(name, choices, onChoose) {
  /** @param {number} chosen */
  const choose = (chosen) => {
    buttons.forEach((tab, index) => (tab.ariaPressed = String(index === chosen)));
    onChoose(chosen);
  };
  const buttons = choices.map(({ label }, index) =>
    h("button", { type: "button", class: "plain", onclick: () => choose(index) }, label),
  );
  choose(0);
  return h("div", { class: "tabs", role: "group", "aria-label": name }, buttons);
}

/** @param {Api.Profile} agent @param {string} key */
export function snippetTabs({ owner }, key) {
  const steps = h("div", "stack");
  let chosen = 0;
  const draw = () => {
    const { label, file, about, code } = SNIPPETS[chosen];
    setChildren(
      steps,
      about && note(about),
      file && h("p", "detail", "Add this to ", h("code", "", file), ":"),
      block(code({ url: location.origin, key, to: owner ?? me.handle }), "Copy snippet"),
      file && [
        note(`Then start ${label} where the key is exported:`),
        block(`export POSTROOM_KEY=${key}`, "Copy command"),
      ],
    );
  };
  const clients = tabs("Client", SNIPPETS, (index) => {
    chosen = index;
    draw();
  });
  /** @param {string} other */
  const setKey = (other) => {
    key = other;
    draw();
  };
  return { elements: [clients, steps], setKey };
}

/**
 * Shows the keys, which cannot be fetched again. Resolves when the dialog has closed.
 * @param {Api.Profile} account
 * @param {KeyChoice[]} choices
 * @param {boolean} hasSnippets
 */
function showKeys(account, choices, hasSnippets) {
  const snippets = hasSnippets && snippetTabs(account, "");
  const shown = h("div", "stack");
  const chooser = tabs("Key", choices, (index) => {
    const { secret, about } = choices[index];
    setChildren(shown, secretBox(secret, "Copy key"), note(about));
    if (snippets) snippets.setKey(secret);
  });
  const hasChoice = choices.length > 1;
  const dialog = openDialog(
    `Key for ${account.handle}`,
    [
      h(
        "p",
        "",
        hasChoice
          ? "Copy the key that you need now. The server keeps only hashes, so neither can be shown again."
          : "Copy it now. The server keeps only a hash, so it cannot be shown again.",
      ),
      hasChoice && chooser,
      shown,
      snippets && section("Connect it", snippets.elements),
      h(
        "div",
        "actions end",
        button("Done", () => dialog.close(), "primary"),
      ),
    ],
    { kind: "wide", ignoresBackdropClick: true },
  );
  return dialog.closed;
}

/** @param {Api.CreatedKey} created @returns {KeyChoice} */
function choiceOf({ key: { name, scopes, expires_at }, api_key }) {
  const about = scopes.join() === "read,send" ? ABOUT_READ_SEND : `${describeScopes(scopes)}.`;
  const end = expires_at ? ` It ends ${fullTime(expires_at)}.` : "";
  return { label: name, secret: api_key, about: about + end };
}

/** @param {Api.Profile} agent @returns {Promise<Api.CreatedKey>} */
async function createReadSendKey({ handle }) {
  const request = { name: "Read and send", scopes: ["read", "send"] };
  return api
    .post(path`/v1/agents/${qualifiedHandle(handle)}/keys`, request)
    .finally(() => emit("keys"));
}

/** @param {Api.Profile} agent @param {Api.CreatedKey} created */
export function showScopedKey(agent, created) {
  const { scopes } = created.key;
  // The snippets need both the read and the send scope.
  return showKeys(agent, [choiceOf(created)], scopes.includes("read") && scopes.includes("send"));
}

/** @param {Api.Profile} agent */
export async function connectDialog(agent) {
  await showScopedKey(agent, await createReadSendKey(agent));
}

/** @param {Api.Profile} agent @param {string} mainKey @returns {Promise<KeyChoice[]>} */
async function agentChoices(agent, mainKey) {
  const full = { label: "Full access", secret: mainKey, about: ABOUT_FULL };
  /** @param {string} reason */
  const onlyFull = (reason) => [{ ...full, about: `This key can do everything. ${reason}` }];
  if (agent.owner && agent.owner !== me.handle)
    return onlyFull(`${agent.owner} can make one that only reads and sends, on the agent’s page.`);
  try {
    return [choiceOf(await createReadSendKey(agent)), full];
  } catch (error) {
    // The main key cannot be fetched again, so show it even if the second key was not created.
    if (!(error instanceof ApiError)) throw error;
    return onlyFull(`One that only reads and sends could not be made. ${error.message}.`);
  }
}

/**
 * Shows an account's new main key. For an agent, also creates a read-and-send key and shows it
 * first.
 * @param {Api.Profile} account
 * @param {string} secret
 */
export async function showMainKey(account, secret) {
  if (account.kind === "agent") return showKeys(account, await agentChoices(account, secret), true);
  const about = `It signs in at ${location.origin}.`;
  return showKeys(account, [{ label: "Key", secret, about }], false);
}
