//! Who may start, inspect or retry an agent's runs, and change its proactive settings and routines.

use crate::{
    domain::{
        identity::agent::Agent,
        permissions::require,
        primitives::{ids::AgentPk, json::RawJson},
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
            new.share_details == self.proactive().share_details,
            "only its owner can change an agent's `share_details`",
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

    pub fn check_may_start_run_of(&self, agent: &Self) -> Result<()> {
        require(self.owns(agent), "only its owner can start a run of an agent")
    }

    pub fn check_may_add_routine_for(&self, agent: &Self) -> Result<()> {
        require(self.is_or_owns(agent), "only an agent or its owner can add a routine for it")?;
        self.check_needs_no_approval("add a routine")
    }

    /// An agent can see its owner's routines, but they speak in the owner's name.
    pub fn check_may_change_routine(&self, agent: &Self, author: AgentPk) -> Result<()> {
        require(self.owns(agent) || self.pk == author, "only your owner can change this routine")?;
        self.check_needs_no_approval("change a routine")
    }

    pub fn check_may_alert(&self, recipient: &Self) -> Result<()> {
        require(
            self.is_in_household_of(recipient),
            "an alert can go only to a member of your household",
        )?;
        self.check_needs_no_approval("post an alert")
    }

    /// For a member of the run's conversation: whether it sees the steps and the error.
    pub fn sees_run_details_of(&self, agent: &Self) -> bool {
        self.is_or_owns(agent) || agent.proactive().share_details
    }

    /// For a worker that takes work only from the agent's household, its customers and `allowed`.
    pub fn may_start_work_of(&self, agent: &Self, allowed: &[AgentPk]) -> bool {
        self.is_in_household_of(agent) || self.is_customer || allowed.contains(&self.pk)
    }

    /// An ownerless agent has no household, but its owner, the admin, counts as one.
    fn is_in_household_of(&self, other: &Self) -> bool {
        self.has_same_owner(other) || self.is_or_owns(other) || other.owns(self)
    }

    pub fn check_may_retry(&self, run: &Run) -> Result<()> {
        require(
            self.is_human() || run.status != RunStatus::Cancelled,
            "only its owner can retry an agent's cancelled run",
        )
    }
}
