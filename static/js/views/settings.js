import { accountPath, profileFields, saveProfile } from "../accounts/manage.js";
import { api, path, qualifiedHandle } from "../core/api.js";
import { storePresence } from "../core/presence.js";
import { me, setMe, signOut } from "../core/session.js";
import { firstConnectAttempt } from "../core/socket.js";
import { setTheme, theme } from "../core/theme.js";
import { keySection } from "../keys/list.js";
import { h, setChildren } from "../lib/dom.js";
import { loadStyles } from "../lib/styles.js";
import { avatar } from "../ui/avatar.js";
import { button, copy } from "../ui/controls.js";
import { field, form, input, select } from "../ui/form.js";
import { note, section, showPage } from "../ui/page.js";
import { pictureButtons } from "../ui/picture-editor.js";
import { scopedSection } from "../ui/scoped-section.js";
import { toast } from "../ui/toast.js";
import { webhookSection } from "../webhooks/list.js";

await loadStyles("keys", "webhooks");

const STATUSES = { online: "Online", busy: "Busy", offline: "Appear offline" };
const THEMES = { system: "Follow the system", light: "Light", dark: "Dark" };

function profileSection() {
  const picture = h("div", "actions");
  const drawPicture = () => {
    const buttons = pictureButtons(
      `${accountPath(me.handle)}/avatar`,
      Boolean(me.avatar_url),
      async () => update(await api.get("/v1/agents/me")),
    );
    setChildren(picture, avatar(me), h("span", "name", me.handle), buttons);
  };
  /** @param {Api.Account} account */
  function update(account) {
    setMe(account);
    drawPicture();
    toast("Saved");
  }
  drawPicture();
  const submit = (/** @type {Record<string, string>} */ values) =>
    saveProfile(me.handle, values).then(update);
  return section(
    "Profile",
    picture,
    form({ fields: profileFields(me), action: "Save profile", submit }),
  );
}

/** @param {Api.Presence} presence */
function statusSection({ status, custom_message }) {
  const fields = [
    field("Status", select("status", STATUSES, status)),
    field(
      "Status message",
      input("message", custom_message, { maxlength: 200 }),
      "Both last while the inbox stays connected.",
    ),
  ];
  /** @param {Record<string, string>} values */
  const submit = async (values) => {
    storePresence([
      await api.put("/v1/presence", {
        status: values.status,
        custom_message: values.message || null,
      }),
    ]);
    toast("Saved");
  };
  return section("Presence", form({ fields, action: "Set status", submit }));
}

function browserSection() {
  const themes = select("theme", THEMES, theme(), { onchange: () => setTheme(themes.value) });
  const copyLink = async () => copy((await api.post("/v1/sign-in-links")).url);
  return [
    section("Appearance", field("Theme", themes)),
    section(
      "Another device",
      note(
        "A sign-in link works once, within an hour. Whoever opens it is signed in as you. Signing out here signs them out too.",
      ),
      h("div", "actions", button("Copy a sign-in link", copyLink)),
    ),
  ];
}

function nameSection() {
  /** @param {Record<string, string>} values */
  const submit = async ({ display_name }) => {
    setMe(await api.patch(accountPath(me.handle), { display_name: display_name || null }));
    toast("Saved");
  };
  const fields = field("Display name", input("display_name", me.display_name, { maxlength: 100 }));
  return section("Profile", form({ fields, action: "Save profile", submit }));
}

/** @param {ViewContext} context */
export default async function settingsView(context) {
  const leave = button("Sign out", signOut);
  if (me.customer) return showPage(context, "Settings", leave, nameSection(), browserSection());
  // The user's presence becomes online only once the socket connects.
  await firstConnectAttempt;
  const { signal } = context;
  const [presence, keys, webhooks] = await Promise.all([
    scopedSection("Presence", signal, () =>
      api.get(path`/v1/presence/${qualifiedHandle(me.handle)}`).then(statusSection),
    ),
    scopedSection("Keys", signal, (live) => keySection(live, me)),
    scopedSection("Webhooks", signal, webhookSection),
  ]);
  showPage(
    context,
    "Settings",
    leave,
    profileSection(),
    presence,
    browserSection(),
    keys,
    webhooks,
  );
}
