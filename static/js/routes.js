import { api } from "./core/api.js";

/** @param {Api.Account} me */
const isAdmin = (me) => me.is_admin;
/** @param {Api.Account} me */
const isStaff = (me) => !me.customer;
/** @param {Api.Account} me */
const isOwner = (me) => me.kind === "human" && !me.customer;

/** @param {string} route */
const total = (route) => async () => (await api.get(route)).total;

/**
 * @param {string} path
 * @param {string} name Its module in views/, fetched when it is first opened.
 * @param {Route["isAllowed"]} [isAllowed]
 * @param {Route["nav"]} [nav]
 * @returns {Route}
 */
function view(path, name, isAllowed, nav) {
  return { path, load: () => import(`./views/${name}.js`), isAllowed, nav };
}

const ROUTES = [
  view("/", "home"),
  view("/c/:id/:messageId?", "conversation"),
  view("/search/:scope?/:query?", "search"),
  view("/to/:handle", "first-message", isStaff),
  view("/approvals", "approvals", isOwner, {
    label: "Approvals",
    icon: "check",
    count: async () => (await api.get("/v1/drafts")).messages.length,
  }),
  view("/approvals/:id", "draft", isOwner),
  view("/cases/:tab?/:assignee?", "cases", isStaff, { label: "Cases", icon: "tag" }),
  view("/agents", "agents", isOwner, { label: "Agents", icon: "agent" }),
  view("/agents/:handle", "agent", isOwner),
  view("/agents/:handle/former/:id", "former-group", isOwner),
  view("/runs", "runs", isOwner, { label: "Runs", icon: "clock" }),
  view("/runs/:id", "run", isOwner),
  view("/keys/:handle/:leakedId?", "keys", isOwner),
  view("/contacts/:tab?", "contacts", isStaff, { label: "Contacts", icon: "contacts" }),
  view("/activity/:group?/:category?", "activity", isStaff, { label: "Activity", icon: "jump" }),
  view("/usage/:account?", "usage", isStaff, { label: "Usage", icon: "chart" }),
  view("/archive", "archive", isStaff, { label: "Archive", icon: "archive" }),
  view("/people", "people", isAdmin, { label: "People", icon: "people" }),
  view("/reports/:status?", "reports", isAdmin, {
    label: "Reports",
    icon: "flag",
    count: total("/v1/reports?status=open&limit=1"),
  }),
  view("/quarantine", "quarantine", isAdmin, {
    label: "Quarantine",
    icon: "shield",
    count: total("/v1/quarantine?limit=1"),
  }),
  view("/audit", "audit", isAdmin, { label: "Audit log", icon: "file" }),
  view("/more", "more", isStaff, { label: "More", icon: "more" }),
  view("/settings", "settings"),
];

/** @param {Api.Account} me */
export function routesFor(me) {
  return ROUTES.filter((route) => route.isAllowed?.(me) ?? true);
}

/**
 * The routes that appear in the sidebar.
 * @param {Api.Account} me
 */
export function navItemsFor(me) {
  return routesFor(me).flatMap(({ path, nav }) =>
    nav ? { ...nav, href: `#${path.split("/:")[0]}` } : [],
  );
}

/**
 * True for items listed under More. A wide sidebar also shows them while open or with a count.
 * @param {{ href: string }} navItem
 */
export function isUnderMore({ href }) {
  return !/approvals|cases|agents|contacts|more/.test(href);
}
