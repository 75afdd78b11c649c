//! Client helpers for streams, runs and cases.

use reqwest::Method;

use super::{Reply, Server, User, Value, eventually, items, json, text};

impl User {
    /// POSTs to `/v1/messages/{id}/{verb}`.
    pub async fn on(&self, message: &Value, verb: &str, body: Value) -> Reply {
        self.post(&format!("/v1/messages/{}/{verb}", text(&message["id"])), body).await
    }

    pub async fn edit(&self, message: &Value, body: Value) -> Reply {
        self.patch(&format!("/v1/messages/{}", text(&message["id"])), body).await
    }

    pub async fn open_stream(&self, to: &str) -> Value {
        self.submit(json!({ "to": to, "streaming": true })).await.expect(202)
    }

    pub async fn chunk(&self, stream: &Value, index: usize, text: &str) -> Reply {
        self.on(stream, "chunks", json!({ "index": index, "text": text })).await
    }

    pub async fn put_json(&self, path: &str, body: Value) -> Reply {
        Reply::to(self.request(Method::PUT, path).json(&body)).await
    }

    pub async fn set_proactive(&self, agent: &Self, settings: Value) -> Reply {
        self.put_json(&format!("/v1/proactive/settings?agent={}", agent.handle), settings).await
    }

    pub async fn enable_runs(&self) {
        self.set_proactive(self, json!({ "enabled": true })).await.ok();
    }

    /// Oldest first.
    pub async fn runs(&self) -> Value {
        items(&self.get("/v1/runs?limit=500").await.ok()["runs"]).iter().rev().cloned().collect()
    }

    pub async fn claim(&self, terms: Value) -> Value {
        self.post("/v1/runs/claim", terms).await.ok()["run"].take()
    }

    /// Sends the reply that completes a claimed run.
    pub async fn reply(&self, run: &Value, text: &str) -> Reply {
        self.submit(json!({ "to": run["conversation_id"], "content": text, "run_id": run["id"] }))
            .await
    }

    pub async fn get_run(&self, run: &Value) -> Value {
        self.get(&format!("/v1/runs/{}", text(&run["id"]))).await.ok()
    }

    pub async fn on_run(&self, run: &Value, verb: &str) -> Reply {
        self.post(
            &format!("/v1/runs/{}/{verb}", text(&run["id"])),
            json!({ "lease_id": run["lease_id"] }),
        )
        .await
    }

    /// The data of each pending notice of this event.
    pub async fn notices(&self, event: &str) -> Vec<Value> {
        let all = self.sync().await;
        items(&all)
            .iter()
            .map(|it| it["content"]["data"].clone())
            .filter(|data| data["event"] == event)
            .collect()
    }

    pub async fn await_notice(&self, event: &str) -> Value {
        eventually(event, async || self.notices(event).await.pop()).await
    }

    /// The same identity, with a new key that has only these scopes.
    pub async fn with_scopes(&self, scopes: &[&str]) -> Self {
        let new = json!({ "name": "narrow", "scopes": scopes });
        self.with_key(text(&self.post("/v1/agents/me/keys", new).await.expect(201)["api_key"]))
    }

    pub async fn audit(&self, action: &str) -> Value {
        self.get(&format!("/v1/audit?action={action}")).await.ok()["entries"].take()
    }

    pub async fn drafts(&self) -> Value {
        self.get("/v1/drafts").await.ok()["messages"].take()
    }
}

impl Server {
    pub async fn customer(&self, handle: &str) -> User {
        let email = format!("{handle}@example.com");
        self.admin
            .add(json!({ "handle": handle, "kind": "human", "customer": true, "email": email }))
            .await
    }

    /// A person, `ada`, and her agents, with triggers on and the given `wake_on`.
    pub async fn team<const N: usize>(&self, slugs: [&str; N], wake_on: &str) -> (User, [User; N]) {
        let (owner, mut agents) = (self.human("ada").await, Vec::new());
        for slug in slugs {
            let agent = owner.add_agent(slug).await;
            agent.set_proactive(&agent, json!({ "enabled": true, "wake_on": wake_on })).await.ok();
            agents.push(agent);
        }
        (owner, agents.try_into().ok().unwrap())
    }

    pub async fn open_case(&self, customer: &User, staff: &[&User]) -> String {
        let handles: Vec<_> = staff.iter().map(|member| &member.handle).collect();
        let new = json!({ "title": "Broken lamp", "customer": customer.handle, "member_handles": handles });
        text(&self.admin.post("/v1/cases", new).await.expect(201)["case"]["id"]).to_owned()
    }
}

/// The time `millis` from now, in RFC 3339 with a +09:00 offset.
pub fn later(millis: i64) -> String {
    let time = chrono::Utc::now() + chrono::Duration::milliseconds(millis);
    time.with_timezone(&chrono::FixedOffset::east_opt(9 * 3600).unwrap()).to_rfc3339()
}
