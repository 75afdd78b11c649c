import { api, ApiError } from "../core/api.js";
import { h } from "../lib/dom.js";
import { loadStyles } from "../lib/styles.js";
import { field, form, input } from "../ui/form.js";

await loadStyles("sign-in");

/** @param {string} [errorMessage] @returns {Promise<Api.Account>} */
export function askToSignIn(errorMessage) {
  return new Promise((resolve) => {
    const key = input("key", "", { type: "password", required: true });
    /** @param {Record<string, string>} values */
    const submit = async (values) => {
      const token = values.key.split("#/sign-in/")[1];
      const { agent } = await api.post("/v1/session", token ? { token } : { api_key: values.key });
      if (agent.status !== "active") throw new ApiError(403, "", "This account is suspended");
      resolve(agent);
    };
    document.title = "Sign in · Postroom";
    document.body.replaceChildren(
      h(
        "main",
        "sign-in",
        h("img", { src: "/static/favicon.svg", alt: "", width: 40, height: 40 }),
        h("h1", "", "Sign in to Postroom"),
        form({
          fields: field("Key or sign-in link", key),
          action: "Sign in",
          submit,
          errorMessage,
        }),
        h(
          "p",
          "detail",
          "On the server’s machine, ",
          h("code", "", "postroom login-link"),
          " prints a link that signs you in once.",
        ),
      ),
    );
    key.focus();
  });
}
