//! The `agent` and `login-link` commands.

use reqwest::Method;
use serde_json::{Value, json};

use crate::{
    cli::format,
    client::{
        http::{Client, non_empty, segment},
        print::field,
    },
    domain::primitives::json::RawJson,
};

#[derive(clap::Subcommand)]
pub enum Action {
    /// Create an agent or a person, and print its key
    Add {
        /// 2 to 32 characters from a-z, 0-9, - and _
        handle: String,
        /// Create a person, who can own agents
        #[arg(long)]
        human: bool,
        /// The person who owns the agent [default: you; nobody, if you are the admin]
        #[arg(long, conflicts_with = "human")]
        owner: Option<String>,
        /// Display name
        #[arg(long)]
        name: Option<String>,
        /// What the agent is for
        #[arg(long)]
        description: Option<String>,
        /// Print only the key, for KEY=$(postroom agent add …)
        #[arg(long, short)]
        quiet: bool,
    },
    /// List your agents or, as the admin, everyone
    List,
    /// Search the directory by the start of a handle
    Find {
        /// A handle prefix; omit it to list everyone
        start: Option<String>,
    },
    /// Stop an agent from sending
    Pause {
        /// The agent's address
        #[arg(value_parser = non_empty)]
        handle: String,
        /// Also pause delivery to the agent until it is resumed
        #[arg(long)]
        hold_mail: bool,
    },
    /// Resume a paused agent
    Resume {
        /// The agent's address
        #[arg(value_parser = non_empty)]
        handle: String,
    },
    /// Replace all of an identity's keys with one new key; the old ones stop working at once
    NewKey {
        /// The identity's address
        #[arg(value_parser = non_empty)]
        handle: String,
    },
    /// Delete an agent permanently; its handle cannot be used again
    Delete {
        /// The agent's address
        #[arg(value_parser = non_empty)]
        handle: String,
    },
}

fn path(handle: &str) -> String {
    format!("/v1/agents/{}", segment(handle))
}

fn key_notice(lead: &str, response: &Value) -> String {
    format!(
        "{lead} Its key is shown only this once:\n\n  export POSTROOM_KEY={}\n",
        field(response, "/api_key")
    )
}

pub async fn run(client: &Client, action: Action) -> anyhow::Result<()> {
    match action {
        Action::Add { handle, human, owner, name, description, quiet } => {
            let kind = if human { "human" } else { "agent" };
            let body = json!({ "handle": handle, "kind": kind, "owner": owner, "display_name": name, "description": description });
            let describe = |made: Value| {
                if quiet {
                    field(&made, "/api_key")
                } else {
                    key_notice(&format!("Made {}.", field(&made, "/agent/handle")), &made)
                }
            };
            client.call_and_show(client.post("/v1/agents").json(&body), describe).await
        }
        Action::List => {
            let columns = [
                ("HANDLE", "/handle"),
                ("KIND", "/kind"),
                ("STATUS", "/status"),
                ("PAUSED", "/paused_by_owner"),
                ("PRESENCE", "/presence/status"),
                ("PENDING", "/backlog"),
                ("NAME", "/display_name"),
            ];
            list(
                client,
                "/v1/agents",
                "",
                &columns,
                "You have no agents. Make one with `postroom agent add NAME`.",
            )
            .await
        }
        Action::Find { start } => {
            let columns = [("HANDLE", "/handle"), ("KIND", "/kind"), ("NAME", "/display_name")];
            list(
                client,
                "/v1/directory",
                &start.unwrap_or_default(),
                &columns,
                "No handle starts like that.",
            )
            .await
        }
        Action::Pause { handle, hold_mail } => {
            pause(client, &handle, if hold_mail { "full" } else { "send" }, "Paused").await
        }
        Action::Resume { handle } => pause(client, &handle, "none", "Resumed").await,
        Action::NewKey { handle } => {
            let describe = |response: Value| match response.get("api_key") {
                Some(_) => key_notice(
                    &format!("{} has a new key.", field(&response, "/handle")),
                    &response,
                ),
                None => format!(
                    "A code was sent by e-mail. POST it, with the pending_id {}, to /v1/agents/me/rotate-key/verify.",
                    field(&response, "/pending_id")
                ),
            };
            client
                .call_and_show(client.post(&format!("{}/rotate-key", path(&handle))), describe)
                .await
        }
        Action::Delete { handle } => {
            let meant = field(&client.call(client.get(&path(&handle))).await?, "/handle");
            client
                .call_and_show(client.request(Method::DELETE, &path(&handle)), |_: Value| {
                    format!("Deleted {meant}.")
                })
                .await
        }
    }
}

async fn pause(client: &Client, handle: &str, level: &str, verb: &str) -> anyhow::Result<()> {
    let request =
        client.request(Method::PATCH, &path(handle)).json(&json!({ "paused_by_owner": level }));
    client
        .call_and_show(request, |agent: Value| format!("{verb} {}.", field(&agent, "/handle")))
        .await
}

/// Fetches every page of `route` and prints the agents as one table.
async fn list(
    client: &Client,
    route: &str,
    start: &str,
    columns: &[(&str, &str)],
    if_empty: &str,
) -> anyhow::Result<()> {
    #[derive(serde::Deserialize)]
    struct Page {
        agents: Vec<Value>,
        total: usize,
    }
    let mut agents = Vec::new();
    loop {
        let query = [("q", start), ("limit", "500"), ("offset", &agents.len().to_string())];
        let mut page: Page = client.call(client.get(route).query(&query)).await?;
        let is_last = page.agents.is_empty() || agents.len() + page.agents.len() >= page.total;
        agents.append(&mut page.agents);
        if is_last {
            return client.show(&RawJson::of(&json!({ "agents": agents })), |_: Value| {
                format::table(&agents, columns, if_empty)
            });
        }
    }
}

pub async fn login_link(client: &Client) -> anyhow::Result<()> {
    client.call_and_show(client.post("/v1/sign-in-links"), |link: Value| field(&link, "/url")).await
}
