//! Finding the server, calling it, and saying what to do when that fails.

use std::{fs, path::PathBuf, time::Duration};

use anyhow::{Context, anyhow};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use reqwest::{Method, RequestBuilder, Response};
use serde::{Deserialize, de::DeserializeOwned};

use crate::{
    client::print,
    config::{DEFAULT_DATA_DIR, DEFAULT_LISTEN, is_loopback, web_url},
    data_dir::DataDir,
    domain::primitives::json::RawJson,
};

pub const RETRY_PAUSE: Duration = Duration::from_millis(500);
/// Set for the command of a run.
pub const RUN_VARIABLE: &str = "POSTROOM_RUN_ID";

#[derive(clap::Args)]
#[command(next_help_heading = "Connection")]
pub struct Connection {
    /// The server [default: the one in the data dir, or http://127.0.0.1:8080]
    #[arg(long, global = true, env = "POSTROOM_URL", value_parser = web_url)]
    url: Option<String>,
    /// Who you are [default: the admin, on the server's own machine]
    #[arg(long, global = true, env = "POSTROOM_KEY", hide_env_values = true)]
    key: Option<String>,
    /// Where a server on this machine keeps admin.key
    #[arg(long, global = true, env = "POSTROOM_DATA_DIR", default_value = DEFAULT_DATA_DIR, value_name = "DIR")]
    data_dir: PathBuf,
    /// Print the server's JSON, for scripts
    #[arg(long, global = true)]
    json: bool,
}

/// The server's own error.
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

/// Whether the same request might succeed in a moment.
pub fn is_transient(error: &anyhow::Error) -> bool {
    error.is::<reqwest::Error>()
        || error.downcast_ref().is_some_and(|refusal: &ApiError| refusal.status >= 500)
}

pub fn has_error_code(error: &anyhow::Error, code: &str) -> bool {
    error.downcast_ref().is_some_and(|refusal: &ApiError| refusal.code == code)
}

/// Refuses an argument that would vanish from a URL.
pub fn non_empty(text: &str) -> Result<String, &'static str> {
    if text.trim_matches(['.', ' ']).is_empty() {
        Err("it must name something")
    } else {
        Ok(text.to_owned())
    }
}

/// A user's text as one segment of a path.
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
        // The admin's key is offered only to a server on this machine.
        let is_local = is_loopback(&url) || local().as_ref() == Some(&url);
        let key = match connection.key {
            // An unset shell variable must not turn a script into the admin.
            Some(key) if key.trim().is_empty() => {
                anyhow::bail!("the key is empty; set POSTROOM_KEY to an agent's key")
            }
            Some(key) => key,
            // Nor must a command that answers strangers become it.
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

    /// A link that the server made, by the address at which this client reaches the server.
    pub fn follow(&self, method: Method, link: &str) -> RequestBuilder {
        self.request(method, link.rfind("/v1/").map_or(link, |start| &link[start..]))
    }

    /// Any answer at all is a success.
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

    /// Tries for as long as the server is away or busy.
    pub async fn call_with_retries<T: DeserializeOwned>(
        &self,
        request: impl Fn() -> RequestBuilder,
    ) -> anyhow::Result<T> {
        loop {
            match self.call(request()).await {
                Err(error) if is_transient(&error) || has_error_code(&error, "RATE_LIMITED") => {
                    if error.is::<reqwest::Error>() && !self.is_disconnected.replace(true) {
                        eprintln!(
                            "Lost the server; trying again. ({})",
                            print::escape_controls(&error.root_cause().to_string())
                        );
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

    /// A child process that knows this server and, only if asked, this key.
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

    /// Prints an answer as it came for `--json`, and as `describe` puts it for people.
    pub fn show<T: DeserializeOwned>(
        &self,
        answer: &RawJson,
        describe: impl FnOnce(T) -> String,
    ) -> anyhow::Result<()> {
        if self.wants_json {
            return Ok(print::json(answer.as_ref())?);
        }
        Ok(print::text(&describe(serde_json::from_str(answer.as_ref())?))?)
    }

    pub async fn call_and_show<T: DeserializeOwned>(
        &self,
        request: RequestBuilder,
        describe: impl FnOnce(T) -> String,
    ) -> anyhow::Result<()> {
        self.show(&self.call(request).await?, describe)
    }
}
