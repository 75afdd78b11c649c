//! The HTTP client: finds the server and the key, makes requests, and adds advice to errors.

use std::{fs, path::PathBuf, time::Duration};

use anyhow::{Context, anyhow};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use reqwest::{Method, RequestBuilder, Response};
use serde::{Deserialize, de::DeserializeOwned};
use serde_json::Value;

use crate::{
    client::print,
    config::{DEFAULT_DATA_DIR, DEFAULT_LISTEN, is_loopback, web_url},
    data_dir::DataDir,
    domain::primitives::json::RawJson,
};

pub const RETRY_PAUSE: Duration = Duration::from_millis(500);
/// The environment variable that the runner sets to the run's id when it starts a command.
pub const RUN_VARIABLE: &str = "POSTROOM_RUN_ID";

#[derive(clap::Args)]
#[command(next_help_heading = "Connection")]
pub struct Connection {
    /// The server's URL [default: the one in the data directory, or http://127.0.0.1:8080]
    #[arg(long, global = true, env = "POSTROOM_URL", value_parser = web_url)]
    url: Option<String>,
    /// Your API key [default: the admin's, on the server's own machine]
    #[arg(long, global = true, env = "POSTROOM_KEY", hide_env_values = true)]
    key: Option<String>,
    /// The data directory of a server on this machine, which holds admin.key
    #[arg(long, global = true, env = "POSTROOM_DATA_DIR", default_value = DEFAULT_DATA_DIR, value_name = "DIR")]
    data_dir: PathBuf,
    /// Print the server's JSON, for scripts
    #[arg(long, global = true)]
    json: bool,
}

/// An error response from the server.
#[derive(Debug, Deserialize, thiserror::Error)]
#[error("{message}{}", advice(code))]
pub struct ApiError {
    code: String,
    message: String,
    #[serde(skip)]
    status: u16,
}

fn advice(code: &str) -> &'static str {
    match code {
        "INVALID_API_KEY" => {
            "\nCheck POSTROOM_KEY. An owner makes a new key with `postroom key add`."
        }
        "AGENT_NOT_FOUND" => "\n`postroom agent find` lists the handles.",
        "CONVERSATION_NOT_FOUND" => "\n`postroom group list` shows the groups that you are in.",
        "OWNER_NOT_FOUND" => "\nMake the person first, with `postroom agent add NAME --human`.",
        "STALE_VERSION" => "\nRead it with `postroom draft list`, and give its --version.",
        "HANDLE_TAKEN" => "\nChoose another handle.",
        _ => "",
    }
}

/// Returns whether a retry might succeed: a network error or a 5xx response.
pub fn is_transient(error: &anyhow::Error) -> bool {
    error.is::<reqwest::Error>()
        || error.downcast_ref().is_some_and(|refusal: &ApiError| refusal.status >= 500)
}

/// Whether the server, or a proxy in front of it, asks for the same request again later.
pub fn is_busy(error: &anyhow::Error) -> bool {
    error.downcast_ref().is_some_and(|refusal: &ApiError| {
        let needs_a_person =
            matches!(refusal.code.as_str(), "CAP_EXHAUSTED" | "RECIPIENT_BACKLOGGED");
        matches!(refusal.status, 408 | 429) && !needs_a_person
    })
}

pub fn has_error_code(error: &anyhow::Error, code: &str) -> bool {
    error.downcast_ref().is_some_and(|refusal: &ApiError| refusal.code == code)
}

/// Rejects an argument that is empty or only dots and spaces, which could vanish from a URL path.
pub fn non_empty(text: &str) -> Result<String, &'static str> {
    if text.trim_matches(['.', ' ']).is_empty() {
        Err("it must name something")
    } else {
        Ok(text.to_owned())
    }
}

/// Percent-encodes `text` as one segment of a URL path.
pub fn segment(text: &str) -> String {
    utf8_percent_encode(text, NON_ALPHANUMERIC).to_string()
}

pub struct Client {
    http: reqwest::Client,
    url: String,
    key: String,
    pub wants_json: bool,
    pub data_dir: PathBuf,
    is_disconnected: std::cell::Cell<bool>,
}

impl Client {
    pub fn new(connection: Connection) -> anyhow::Result<Self> {
        let data_dir = DataDir::new(&connection.data_dir);
        let local = || fs::read_to_string(data_dir.server_url()).ok();
        let url =
            connection.url.or_else(local).unwrap_or_else(|| format!("http://{DEFAULT_LISTEN}"));
        // The admin's key is sent only to a server on this machine.
        let is_local = is_loopback(&url) || local().as_ref() == Some(&url);
        let key = match connection.key {
            // An unset shell variable must not make a script fall back to the admin's key.
            Some(key) if key.trim().is_empty() => {
                anyhow::bail!("the key is empty; set POSTROOM_KEY to an agent's key")
            }
            Some(key) => key,
            // Nor may a run's command, which handles untrusted messages, use the admin's key.
            None if std::env::var_os(RUN_VARIABLE).is_some() => anyhow::bail!("no key: start `postroom run` with --pass-key to let its command act as the agent"),
            None if is_local => fs::read_to_string(data_dir.admin_key()).with_context(|| {
                let path = data_dir.admin_key();
                format!("no key: set POSTROOM_KEY, or name a --data-dir that has an admin.key; tried {}", path.display())
            })?,
            None => anyhow::bail!("no key: set POSTROOM_KEY to your key for {url}"),
        };
        let mut http = reqwest::Client::builder()
            .connect_timeout(Duration::from_secs(10))
            .read_timeout(Duration::from_mins(2))
            .redirect(reqwest::redirect::Policy::none());
        if is_local {
            http = http.no_proxy();
        }
        if url.starts_with("http:") {
            // Plain HTTP must work on a machine that has no certificates at all.
            http = http.tls_certs_only([]);
        }
        Ok(Self {
            http: http.build()?,
            url,
            key: key.trim().to_owned(),
            wants_json: connection.json,
            data_dir: connection.data_dir,
            is_disconnected: false.into(),
        })
    }

    pub fn request(&self, method: Method, path: &str) -> RequestBuilder {
        self.http.request(method, format!("{}{path}", self.url)).bearer_auth(&self.key)
    }

    pub fn get(&self, path: &str) -> RequestBuilder {
        self.request(Method::GET, path)
    }

    pub fn post(&self, path: &str) -> RequestBuilder {
        self.request(Method::POST, path)
    }

    /// Builds a request for a link from the server, using this client's base URL, not the link's.
    pub fn follow(&self, method: Method, link: &str) -> RequestBuilder {
        self.request(method, link.rfind("/v1/").map_or(link, |start| &link[start..]))
    }

    /// Sends the request and returns the response, whatever its status.
    pub async fn dispatch(&self, request: RequestBuilder) -> anyhow::Result<Response> {
        request.send().await.map_err(|error| {
            if error.is_builder() {
                return anyhow!("the key or the URL has characters that cannot be sent; check POSTROOM_KEY and POSTROOM_URL");
            }
            let advice = format!("cannot reach {}; start the server with `postroom`, or set POSTROOM_URL", self.url);
            anyhow::Error::new(error.without_url()).context(advice)
        })
    }

    pub fn api_error(&self, status: u16, body: &[u8]) -> ApiError {
        let foreign = |_| ApiError {
            code: String::new(),
            message: format!(
                "{} answered {status}, and not as Postroom does; check POSTROOM_URL",
                self.url
            ),
            status,
        };
        ApiError { status, ..serde_json::from_slice(body).unwrap_or_else(foreign) }
    }

    pub async fn respond(&self, request: RequestBuilder) -> anyhow::Result<Response> {
        let response = self.dispatch(request).await?;
        match response.status().as_u16() {
            ..400 => Ok(response),
            status => Err(self.api_error(status, &response.bytes().await?).into()),
        }
    }

    pub async fn call<T: DeserializeOwned>(&self, request: RequestBuilder) -> anyhow::Result<T> {
        let body = self.respond(request).await?.bytes().await?;
        serde_json::from_slice(&body).with_context(|| {
            format!("{} does not answer as Postroom does; check POSTROOM_URL", self.url)
        })
    }

    /// Repeats `attempt` for as long as the server is unreachable or busy.
    pub async fn retry<T>(
        &self,
        attempt: impl AsyncFn() -> anyhow::Result<T>,
    ) -> anyhow::Result<T> {
        loop {
            match attempt().await {
                Err(error) if is_transient(&error) || is_busy(&error) => {
                    if error.is::<reqwest::Error>() && !self.is_disconnected.replace(true) {
                        print::log(&format!(
                            "Lost the server; trying again. ({})",
                            error.root_cause()
                        ));
                    }
                    tokio::time::sleep(RETRY_PAUSE).await;
                }
                outcome => {
                    self.is_disconnected.set(false);
                    return outcome;
                }
            }
        }
    }

    pub async fn call_with_retries<T: DeserializeOwned>(
        &self,
        request: impl Fn() -> RequestBuilder,
    ) -> anyhow::Result<T> {
        self.retry(async || self.call(request()).await).await
    }

    pub async fn get_with_retries<T: DeserializeOwned>(&self, path: &str) -> anyhow::Result<T> {
        self.call_with_retries(|| self.get(path)).await
    }

    /// A direct conversation is not found until it has a message. This returns an empty list for it.
    pub async fn get_list_or_empty<T: DeserializeOwned>(
        &self,
        path: &str,
    ) -> anyhow::Result<Vec<T>> {
        match self.get_with_retries(path).await {
            Err(error) if has_error_code(&error, "CONVERSATION_NOT_FOUND") => Ok(Vec::new()),
            list => list,
        }
    }

    pub async fn post_with_retries(&self, path: &str, body: &Value) -> anyhow::Result<Value> {
        self.call_with_retries(|| self.post(path).json(body)).await
    }

    /// For text that is stored on the server, such as a command's log.
    pub fn mask_key(&self, text: &str) -> String {
        text.replace(&self.key, "[key removed]")
    }

    /// Builds a command with `POSTROOM_URL` set. Keys are removed from its environment, and
    /// `POSTROOM_KEY` is set only if `with_key` is true.
    pub fn command(&self, words: &[std::ffi::OsString], with_key: bool) -> tokio::process::Command {
        let mut command = tokio::process::Command::new(&words[0]);
        for (name, value) in std::env::vars_os() {
            let is_secret = name == "POSTROOM_KEY"
                || name == "POSTROOM_ADMIN_KEY"
                || value.to_string_lossy().contains(&self.key);
            if is_secret {
                command.env_remove(name);
            }
        }
        command
            .args(&words[1..])
            .env("POSTROOM_URL", &self.url)
            .envs(with_key.then_some(("POSTROOM_KEY", &self.key)));
        command
    }

    /// Prints a response: as JSON with `--json`, and otherwise as formatted by `describe`.
    pub fn show<T: DeserializeOwned>(
        &self,
        response: &RawJson,
        describe: impl FnOnce(T) -> String,
    ) -> anyhow::Result<()> {
        if self.wants_json {
            return Ok(print::json(response.as_ref())?);
        }
        Ok(print::text(&describe(serde_json::from_str(response.as_ref())?))?)
    }

    pub async fn call_and_show<T: DeserializeOwned>(
        &self,
        request: RequestBuilder,
        describe: impl FnOnce(T) -> String,
    ) -> anyhow::Result<()> {
        self.show(&self.call(request).await?, describe)
    }
}
