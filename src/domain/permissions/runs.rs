//! Who may change an agent's proactive settings, or retry its runs.

use crate::{
    domain::{
        identity::agent::Agent,
        permissions::require,
        primitives::json::RawJson,
        runs::{
            proactive::Proactive,
            run::{Run, RunStatus},
        },
    },
    error::Result,
};

impl Agent {
    pub fn check_may_access_settings_of(&self, agent: &Self) -> Result<()> {
        require(
            self.is_or_owns(agent) || self.is_admin,
            format_args!(
                "only {}, its owner and the admin have access to its settings",
                agent.handle
            ),
        )
    }

    /// An agent can make its own settings stricter, but not looser than its owner set them.
    pub fn check_may_set_own(&self, new: &Proactive, lifts_approval: bool) -> Result<()> {
        require(
            !(self.needs_approval && lifts_approval),
            "only its owner can lift an agent's `require_approval`",
        )?;
        require(
            !(new.enabled && new.is_off_by_owner),
            "this agent's owner has switched its triggers off, and only the owner can switch them on",
        )?;
        require(
            new.limits.tightened_to(new.floor) == new.limits,
            format_args!(
                "an agent cannot loosen what its owner set: {}",
                RawJson::of(&new.floor).as_ref()
            ),
        )
    }

    pub fn check_may_retry(&self, run: &Run) -> Result<()> {
        require(
            self.is_human() || run.status != RunStatus::Cancelled,
            "only its owner can retry an agent's cancelled run",
        )
    }
}
