//! The settings that the store and the send path obey.

use std::time::Duration;

use crate::domain::{metering::quota::Quota, moderation::safety::SafetyMode};

pub struct ServerSettings {
    /// Pending deliveries an agent; 0 is no limit.
    pub backlog: i64,
    pub quota: Quota,
    pub read_timeout: Duration,
    pub max_hops: i64,
    pub stream_idle: Duration,
    pub safety: SafetyMode,
    pub is_metered: bool,
    /// A key that the operator chose has no shape by which the scanner could know it.
    pub chosen_admin_key: Option<String>,
    pub mail_domain: String,
    /// This process's name, if it is one of several nodes.
    pub node: Option<String>,
}

impl ServerSettings {
    /// How many runs may descend from one message.
    pub fn max_descendants(&self) -> i64 {
        self.max_hops.saturating_mul(5)
    }
}
