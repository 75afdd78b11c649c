//! The server settings that the store and the send path use.

use std::time::Duration;

use crate::domain::{metering::quota::Quota, moderation::safety::SafetyMode};

pub struct ServerSettings {
    /// The maximum number of pending deliveries per agent. 0 means no limit.
    pub backlog: i64,
    pub quota: Quota,
    pub read_timeout: Duration,
    pub max_hops: i64,
    pub stream_idle: Duration,
    pub safety: SafetyMode,
    pub is_metered: bool,
    /// The admin key, if the operator chose it. It may have any format, so the scanner needs its
    /// text.
    pub chosen_admin_key: Option<String>,
    pub mail_domain: String,
    /// This process's name, if it is one of several nodes.
    pub node: Option<String>,
}

impl ServerSettings {
    /// Returns how many runs one message may cause, directly or through replies.
    pub fn max_descendants(&self) -> i64 {
        self.max_hops.saturating_mul(5)
    }
}
