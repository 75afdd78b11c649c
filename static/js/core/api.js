const TIMEOUT_MS = 30_000;

export class ApiError extends Error {
  /**
   * @param {number} status 0 if there was no response.
   * @param {string} code
   * @param {string} message
   */
  constructor(status, code, message, retryAfterMs = 0) {
    super(message.replace(/^[a-z](?=[a-z]* )/, (initial) => initial.toUpperCase()));
    this.status = status;
    this.code = code;
    this.retryAfterMs = retryAfterMs;
  }

  /** True if retrying the same request may succeed. */
  get isTransient() {
    return this.status === 0 || this.status >= 500 || this.code === "RATE_LIMITED";
  }

  get isGone() {
    return this.status === 404 || this.code === "GROUP_DELETED";
  }
}

let onAuthFailure = () => {};

/** @param {() => void} listener Called when a response suggests that the session has ended. */
export function setAuthFailureHandler(listener) {
  onAuthFailure = listener;
}

/**
 * A JSON reviver that keeps the exact digits of integers too large for a double.
 * @param {string} _key
 * @param {unknown} value
 * @param {{ source: string }} [context]
 */
function keepBigIntegers(_key, value, context) {
  const isRounded = typeof value === "number" && Math.abs(value) > Number.MAX_SAFE_INTEGER;
  return isRounded && context && JSON.rawJSON ? JSON.rawJSON(context.source) : value;
}

/** @param {string} method @param {string} path @param {object} [body] @returns {Promise<any>} */
async function request(method, path, body) {
  const isFile = body instanceof Blob;
  let response, json;
  try {
    response = await fetch(path, {
      method,
      headers: {
        "X-Postroom-Inbox": "1",
        "Content-Type": isFile ? body.type || "application/octet-stream" : "application/json",
      },
      body: isFile ? body : JSON.stringify(body),
      signal: isFile ? null : AbortSignal.timeout(TIMEOUT_MS),
    });
    json = JSON.parse(await response.text(), keepBigIntegers);
  } catch {
    // A proxy's error page is not JSON.
    if (response?.ok === false) {
      throw new ApiError(response.status, "", `The server answered ${response.status}`);
    }
    throw new ApiError(0, "", "The server cannot be reached");
  }
  if (response.ok) return json;
  if (response.status === 401 || json.code === "AGENT_SUSPENDED") onAuthFailure();
  const retryAfterMs = Number(response.headers.get("Retry-After")) * 1000 || 0;
  // The server's message for a missing scope names an API route, so reword it.
  const message =
    json.code === "SCOPE_REQUIRED"
      ? `This needs a key with the “${json.details.scope}” scope, which the key that you signed in with lacks`
      : String(json.message);
  throw new ApiError(response.status, json.code, message, retryAfterMs);
}

export const api = {
  /** @param {string} path @param {Record<string, string | number | boolean>} [query] */
  get(path, query = {}) {
    const search = new URLSearchParams(
      Object.entries(query).map(([key, value]) => [key, `${value}`]),
    );
    return request("GET", search.size ? `${path}?${search}` : path);
  },
  /** @param {string} path */
  post: (path, body = {}) => request("POST", path, body),
  /** @param {string} path @param {object} body */
  put: (path, body) => request("PUT", path, body),
  /** @param {string} path @param {object} body */
  patch: (path, body) => request("PATCH", path, body),
  /** @param {string} path */
  delete: (path) => request("DELETE", path),
};

/**
 * A template tag that escapes each value as one path segment.
 * @param {TemplateStringsArray} parts
 * @param {...string} values
 */
export function path(parts, ...values) {
  const segments = values.map((value) => encodeURIComponent(value).replaceAll("%40", "@"));
  return String.raw(parts, ...segments);
}

/**
 * Qualifies a handle for the API, where a bare one resolves to the user's own agent first.
 * @param {string} handle
 */
export function qualifiedHandle(handle) {
  return handle.includes("@") ? handle : `self@${handle}`;
}

/**
 * Ignores API errors in background work that the next reconnect or refresh repeats.
 * @param {unknown} error
 */
export function ignoreApiError(error) {
  if (!(error instanceof ApiError)) throw error;
}

/**
 * Fetches pages until there are at least `count` entries or the list ends.
 * @template T
 * @param {(paging: { limit: number, offset: number }) => Promise<T[]>} getPage
 * @param {number} count
 */
export async function getPages(getPage, count) {
  const limit = 100;
  /** @type {T[]} */
  const entries = [];
  for (;;) {
    const page = await getPage({ limit, offset: entries.length });
    entries.push(...page);
    const hasMore = page.length === limit;
    if (!hasMore || entries.length >= count) return { entries, hasMore };
  }
}
