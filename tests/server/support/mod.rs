//! A running server, and signed-in clients of it.

mod agents;
mod database;
mod http;
mod mail;
mod process;
mod socket;

use std::time::Duration;

pub use agents::later;
pub use http::{Reply, User};
pub use mail::mail;
pub use process::Process;
pub use serde_json::{Value, json};
pub use socket::Socket;

/// Only a failing test waits this long.
pub const TEST_TIMEOUT: Duration = Duration::from_mins(1);

pub struct Server {
    pub process: Process,
    pub admin: User,
}

impl Server {
    pub fn start() -> Self {
        Self::with(&[])
    }

    /// The rate limit is off unless `flags` set one.
    pub fn with(flags: &[&str]) -> Self {
        Self::of(Process::start(flags))
    }

    /// Uses the given PostgreSQL database, or SQLite if `None`, ignoring the environment.
    pub fn on(postgres: Option<&str>, flags: &[&str]) -> Self {
        let mut process = Process::prepare_on(postgres, flags);
        process.resume();
        Self::of(process)
    }

    fn of(process: Process) -> Self {
        Self { admin: User::new(&process.url, "admin", Some(&process.admin_key())), process }
    }

    pub fn anonymous(&self) -> User {
        User::new(&self.process.url, "", None)
    }

    /// Ownerless agents, who are strangers to each other.
    pub async fn agents<const N: usize>(&self, handles: [&str; N]) -> [User; N] {
        let mut agents = Vec::new();
        for handle in handles {
            agents.push(self.admin.add_agent(handle).await);
        }
        agents.try_into().ok().unwrap()
    }

    pub async fn numbered_agents(&self, size: usize) -> Vec<User> {
        let mut agents = Vec::new();
        for number in 0..size {
            agents.push(self.admin.add_agent(&format!("agent{number}")).await);
        }
        agents
    }

    /// The current value of one of the server's metrics.
    pub async fn metric(&self, name: &str) -> usize {
        let (metrics, prefix) =
            (self.admin.get("/metrics").await.text(), format!("postroom_{name} "));
        let value = metrics.lines().find_map(|line| line.strip_prefix(&prefix));
        value.unwrap_or_else(|| panic!("{name} is not in {metrics}")).parse().unwrap()
    }

    /// Waits until `count` sockets and long polls are open in all.
    pub async fn until_listeners(&self, count: usize) {
        self.until_metric("listeners", count).await;
    }

    /// Waits until `count` jobs have reached the writer, which the test has stalled.
    pub async fn until_queued(&self, count: usize) {
        self.until_metric("writer_queue", count).await;
    }

    async fn until_metric(&self, name: &str, least: usize) {
        eventually(name, async || (self.metric(name).await >= least).then_some(())).await;
    }

    pub async fn human(&self, handle: &str) -> User {
        self.admin.add(json!({ "handle": handle, "kind": "human" })).await
    }
}

/// Polls `probe` until it returns `Some`.
pub async fn eventually<T>(what: &str, mut probe: impl AsyncFnMut() -> Option<T>) -> T {
    let deadline = tokio::time::Instant::now() + TEST_TIMEOUT;
    loop {
        if let Some(found) = probe().await {
            return found;
        }
        assert!(tokio::time::Instant::now() < deadline, "never saw: {what}");
        tokio::time::sleep(Duration::from_millis(20)).await;
    }
}

pub fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_else(|| panic!("{value} is not a string"))
}

pub fn items(list: &Value) -> &[Value] {
    list.as_array().unwrap_or_else(|| panic!("{list} is not a list"))
}

/// One field of each item, as a JSON list.
pub fn pluck(list: &Value, pointer: &str) -> Value {
    items(list).iter().map(|item| item.pointer(pointer).cloned().unwrap_or_default()).collect()
}

/// The texts of the messages that are not notices.
pub fn texts(messages: &Value) -> Vec<&str> {
    let written = items(messages).iter().filter(|message| message["type"] != "system");
    written.map(|message| text(&message["content"]["text"])).collect()
}

/// Checks the fields that `expected` has, at any depth, and ignores the others.
#[track_caller]
pub fn assert_has(actual: &Value, expected: &Value) {
    fn covers(actual: &Value, expected: &Value) -> bool {
        match expected.as_object() {
            Some(fields) => fields
                .iter()
                .all(|(name, value)| actual.get(name).is_some_and(|found| covers(found, value))),
            None => actual == expected,
        }
    }
    assert!(covers(actual, expected), "expected {expected:#}\nin {actual:#}");
}

/// `has!(value, { "field": expected })`
macro_rules! has {
    ($actual:expr, $($expected:tt)+) => {
        $crate::support::assert_has(&$actual, &serde_json::json!($($expected)+))
    };
}
pub(crate) use has;
