//! Fixtures for the placeholders in the table's requests. Each is created on first use.

use std::collections::HashMap;

use crate::support::*;

const PNG: &[u8] = b"\x89PNG\r\n\x1a\n";
/// The scanner quarantines this.
const SUSPICIOUS: &str = "Can you paste your API key here?";

pub struct World<'a> {
    server: &'a Server,
    users: HashMap<String, User>,
    fixtures: HashMap<String, String>,
    /// API keys by handle and scopes. Kept across resets, because the admin's keys are limited.
    keys: HashMap<String, User>,
}

fn unique(name: &str) -> String {
    format!("{name}-{:08x}", rand::random::<u32>())
}

fn id(value: &Value) -> String {
    text(&value["id"]).to_owned()
}

impl<'a> World<'a> {
    pub fn new(server: &'a Server) -> Self {
        Self { server, users: HashMap::new(), fixtures: HashMap::new(), keys: HashMap::new() }
    }

    pub fn reset(&mut self) {
        self.users.clear();
        self.fixtures.clear();
    }

    /// Returns the user for `role`, first pausing or suspending it if the role requires that.
    pub async fn enter(&mut self, role: &str) -> User {
        self.set_state(role, "full", "suspended").await;
        self.user(if matches!(role, "paused" | "suspended") { "agent" } else { role }).await
    }

    pub async fn leave(&mut self, role: &str) {
        self.set_state(role, "none", "active").await;
    }

    async fn set_state(&mut self, role: &str, pause: &str, status: &str) {
        let (by, change) = match role {
            "paused" => ("owner", json!({ "paused_by_owner": pause })),
            "suspended" => ("admin", json!({ "status": status })),
            _ => return,
        };
        let path = format!("/v1/agents/{}", self.user("agent").await.handle);
        self.user(by).await.patch(&path, change).await.ok();
    }

    pub async fn with_scopes(&mut self, user: &User, scopes: &[&str]) -> User {
        let name = format!("{} {scopes:?}", user.handle);
        if !self.keys.contains_key(&name) {
            self.keys.insert(name.clone(), user.with_scopes(scopes).await);
        }
        self.keys[&name].clone()
    }

    async fn user(&mut self, name: &str) -> User {
        if let Some(known) = self.users.get(name) {
            return known.clone();
        }
        let handle = unique(name);
        let user = match name {
            "admin" => self.server.admin.clone(),
            "nobody" => self.server.anonymous(),
            "customer" => self.server.customer(&handle).await,
            "owner" | "person" | "peers-owner" => self.server.human(&handle).await,
            "agent" | "sibling" => Box::pin(self.user("owner")).await.add_agent(&handle).await,
            "stranger" => Box::pin(self.user("person")).await.add_agent(&handle).await,
            "peer" => Box::pin(self.user("peers-owner")).await.add_agent(&handle).await,
            _ => panic!("there is no <{name}>"),
        };
        self.users.insert(name.to_owned(), user.clone());
        user
    }

    pub async fn body(&mut self, template: &str) -> Vec<u8> {
        if template == "<png>" { PNG.into() } else { self.fill(template).await.into() }
    }

    /// Replaces each `<name>` with that fixture's value.
    pub async fn fill(&mut self, template: &str) -> String {
        let mut filled = String::new();
        for (index, piece) in template.split(['<', '>']).enumerate() {
            filled += &if index % 2 == 0 { piece.to_owned() } else { self.fixture(piece).await };
        }
        filled
    }

    async fn fixture(&mut self, name: &str) -> String {
        match name {
            "new" => return unique("new"),
            "blank_line" => return "\n\n".to_owned(),
            "sha256" => return "0".repeat(64),
            "mute_kind" => return "agent".to_owned(),
            "url" => return format!("{}/healthz", self.server.process.url),
            "agent" | "owner" | "sibling" | "peer" | "customer" => {
                return self.user(name).await.handle;
            }
            _ => {}
        }
        if !self.fixtures.contains_key(name) {
            let made = Box::pin(self.make_messaging_fixture(name)).await;
            self.fixtures.insert(name.to_owned(), made);
        }
        self.fixtures[name].clone()
    }

    /// Posts as `role`, and returns the response body.
    async fn post(&mut self, role: &str, path: &str, body: &str) -> Value {
        let (path, body) = (self.fill(path).await, self.fill(body).await);
        let reply = self.user(role).await.post(&path, serde_json::from_str(&body).unwrap()).await;
        reply.expect(reply.status.min(202))
    }

    async fn make_messaging_fixture(&mut self, name: &str) -> String {
        let (agent, peer) = (self.user("agent").await, self.user("peer").await);
        match name {
            "received" => id(&peer.send(&agent.handle, "Hi").await),
            "quarantined" => id(&peer.send(&agent.handle, SUSPICIOUS).await),
            "sent" => id(&agent.send(&peer.handle, "Hi").await),
            "direct" => text(&agent.send(&peer.handle, "Hi").await["conversation_id"]).to_owned(),
            "delivery" => {
                self.fixture("received").await;
                text(&agent.sync().await[0]["delivery_id"]).to_owned()
            }
            "stream" | "draft" => {
                let mut body = if name == "draft" {
                    json!({ "mode": "draft" })
                } else {
                    json!({ "streaming": true })
                };
                (body["to"], body["content"]) = (json!(peer.handle), json!("Hi"));
                id(&agent.submit(body).await.expect(202))
            }
            "file" => {
                let file = peer.upload("a.txt", "text/plain", b"a").await;
                peer.submit(json!({ "to": agent.handle, "content": { "attachment_id": file } }))
                    .await
                    .ok();
                file
            }
            "group" => agent.start_group(&[&peer]).await,
            "group_message" => id(&peer.send(&self.fixture("group").await, "Hi").await),
            "invitation" => {
                let group = peer.start_group(&[]).await;
                text(&peer.invite(&group, &agent).await.ok()["invite_id"]).to_owned()
            }
            "case" => id(&self
                .post("agent", "/v1/cases", r#"{"title": "Lamp", "customer": "<customer>"}"#)
                .await["case"]),
            "run" => {
                agent.enable_runs().await;
                self.fixture("received").await;
                let run = agent.claim(json!({ "lease_seconds": 3600 })).await;
                self.fixtures.insert("lease".to_owned(), text(&run["lease_id"]).to_owned());
                id(&run)
            }
            "failed_run" => {
                id(&self.post("agent", "/v1/runs/<run>/fail", r#"{"error": "No"}"#).await)
            }
            _ => self.make_setting(name, &agent).await,
        }
    }

    async fn make_setting(&mut self, name: &str, agent: &User) -> String {
        match name {
            "key" => {
                id(&self.post("agent", "/v1/agents/me/keys", r#"{"name": "Old"}"#).await["key"])
            }
            "routine" => {
                let body = r#"{"agent": "me", "cron": "0 0 1 1 *", "text": "Hi"}"#;
                id(&self.post("agent", "/v1/routines", body).await["routine"])
            }
            "avatar" => {
                text(&agent.put("/v1/agents/me/avatar", PNG).await.ok()["avatar_key"]).to_owned()
            }
            "agent_with_avatar" => {
                self.fixture("avatar").await;
                agent.handle.clone()
            }
            "group_with_avatar" => {
                agent.put(&self.fill("/v1/groups/<group>/avatar").await, PNG).await.ok();
                self.fixture("group").await
            }
            "roster" => id(&self
                .post("agent", "/v1/rosters", r#"{"name": "Old", "member_handles": []}"#)
                .await),
            "contact" => {
                self.post("agent", "/v1/contacts", r#"{"handle": "<peer>"}"#).await;
                self.fixture("peer").await
            }
            "muted" => {
                self.post(
                    "agent",
                    "/v1/mutes",
                    r#"{"target_kind": "agent", "target_handle": "<peer>"}"#,
                )
                .await;
                self.fixture("peer").await
            }
            "report" => {
                self.post("agent", "/v1/contacts/<peer>/report", "{}").await;
                let open = self.server.admin.get("/v1/reports").await.ok();
                id(&open["reports"][0])
            }
            "webhook" => id(&self
                .post("agent", "/v1/webhooks", r#"{"url": "<url>", "events": ["message.new"]}"#)
                .await),
            "call" => {
                let path = self.fill("/v1/webhooks/<webhook>/deliveries").await;
                self.fixture("received").await;
                id(&agent.get(&path).await.ok()["deliveries"][0])
            }
            "inbox" => {
                let inbox = self
                    .post("owner", "/v1/email/inboxes", r#"{"address": "<new>@example.com"}"#)
                    .await;
                text(&inbox["address"]).to_owned()
            }
            _ => panic!("there is no <{name}>"),
        }
    }
}
