/** What each scope allows. */
export const SCOPES = {
  read: { label: "Read", about: "Its messages, conversations and contacts" },
  send: { label: "Send", about: "Messages and files, and work in groups and on runs" },
  cases: { label: "Work on cases", about: "Open and change them, and write to customers directly" },
  manage: { label: "Manage the account", about: "Its profile, contacts, keys and webhooks" },
};

/** @param {Api.Scope[]} scopes */
export function describeScopes(scopes) {
  if (scopes.length === Object.keys(SCOPES).length) return "Can do everything";
  const labels = scopes.map((scope) => SCOPES[scope].label.toLowerCase());
  return `Can ${new Intl.ListFormat("en-GB").format(labels)}`;
}
