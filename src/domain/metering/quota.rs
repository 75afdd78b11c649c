//! Resource limits for one account: a person with their agents, or an ownerless agent.

use bytesize::ByteSize;
use serde_json::json;

use crate::error::{Code, Error, Result};

/// `None` means no limit.
#[derive(Clone, Copy)]
pub struct Quota {
    pub agents: Option<i64>,
    pub groups: Option<i64>,
    pub stored_bytes: Option<i64>,
}

impl Quota {
    /// Converts a command-line value, in which 0 means no limit.
    pub fn limit(flag: u64) -> Option<i64> {
        i64::try_from(flag).ok().filter(|limit| *limit > 0)
    }

    pub fn check_agents(&self, count: i64) -> Result<()> {
        let Some(limit) = self.agents.filter(|limit| count > *limit) else { return Ok(()) };
        let message = format!("a person can have {limit} agents; delete one first");
        Err(refusal(&message, "agent", limit))
    }

    pub fn check_groups(&self, count: i64) -> Result<()> {
        let Some(limit) = self.groups.filter(|limit| count > *limit) else { return Ok(()) };
        let message = format!(
            "a person and its agents can have started {limit} groups and cases; delete a group first"
        );
        Err(refusal(&message, "group", limit))
    }

    pub fn check_stored_bytes(&self, bytes: i64) -> Result<()> {
        self.stored_bytes
            .filter(|limit| bytes > *limit)
            .map_or(Ok(()), |limit| Err(storage_full(limit)))
    }
}

pub fn storage_full(limit: i64) -> Error {
    let size = ByteSize::b(limit.cast_unsigned());
    let message = format!("a person and its agents can store {size} of messages and files");
    refusal(&message, "storage", limit)
}

fn refusal(message: &str, name: &str, limit: i64) -> Error {
    Code::LimitReached
        .because(format!("{message}. The admin can raise --{name}-limit"))
        .with_details(json!({ "quota": name, "limit": limit }))
}
