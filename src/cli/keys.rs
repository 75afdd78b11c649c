//! The `key` command: manages an identity's API keys.

use std::time::Duration;

use reqwest::Method;
use serde_json::{Value, json};

use crate::{
    cli::format,
    client::{
        http::{Client, non_empty, segment},
        print::field,
    },
    config::parse_duration,
    domain::primitives::time::Timestamp,
};

#[derive(clap::Subcommand)]
pub enum Action {
    /// Create another key and print it. By default it can only read and send, which suits a model
    Add {
        /// An agent's address, or `me`
        #[arg(value_parser = non_empty)]
        handle: String,
        /// What the key is for
        #[arg(long, default_value = "model")]
        name: String,
        /// The key's scopes, separated by commas
        #[arg(long, default_value = "read,send", value_delimiter = ',', value_parser = ["read", "send", "cases", "manage"])]
        scopes: Vec<String>,
        /// Expire the key after this long, like 30d [default: when your own key expires]
        #[arg(long, value_parser = parse_duration, value_name = "TIME")]
        expires_in: Option<Duration>,
        /// Print only the key, for KEY=$(postroom key add …)
        #[arg(long, short)]
        quiet: bool,
    },
    /// List an identity's keys
    List {
        /// An agent's address, or `me`
        #[arg(value_parser = non_empty)]
        handle: String,
    },
    /// Revoke one key immediately; the other keys keep working
    Delete {
        /// An agent's address, or `me`
        #[arg(value_parser = non_empty)]
        handle: String,
        /// The key's id, from `postroom key list`
        #[arg(value_parser = non_empty)]
        id: String,
    },
}

fn path(handle: &str) -> String {
    format!("/v1/agents/{}/keys", segment(handle))
}

fn scopes_of(key: &Value) -> String {
    let scopes = key["scopes"].as_array().into_iter().flatten().filter_map(Value::as_str);
    scopes.collect::<Vec<_>>().join(", ")
}

pub async fn run(client: &Client, action: Action) -> anyhow::Result<()> {
    match action {
        Action::Add { handle, name, scopes, expires_in, quiet } => {
            let expires_at = expires_in.map(|span| Timestamp::now().plus(span));
            let body = json!({ "name": name, "scopes": scopes, "expires_at": expires_at });
            let describe = |made: Value| {
                let (secret, scopes) = (field(&made, "/api_key"), scopes_of(&made["key"]));
                if quiet {
                    return secret;
                }
                format!(
                    "Made a key for: {scopes}. It is shown only this once:\n\n  export POSTROOM_KEY={secret}\n"
                )
            };
            client.call_and_show(client.post(&path(&handle)).json(&body), describe).await
        }
        Action::List { handle } => {
            client.call_and_show(client.get(&path(&handle)), |listed| table(&listed)).await
        }
        Action::Delete { handle, id } => {
            let request =
                client.request(Method::DELETE, &format!("{}/{}", path(&handle), segment(&id)));
            client.call_and_show(request, |_: Value| format!("Deleted {id}.")).await
        }
    }
}

fn table(listed: &Value) -> String {
    let mut keys = listed["keys"].as_array().cloned().unwrap_or_default();
    for key in &mut keys {
        key["scopes"] = scopes_of(key).into();
    }
    let columns = [
        ("ID", "/id"),
        ("SCOPES", "/scopes"),
        ("EXPIRES", "/expires_at"),
        ("LAST USED", "/last_used_at"),
        ("NAME", "/name"),
    ];
    format::table(&keys, &columns, "It has no key. Make one with `postroom key add`.")
}
