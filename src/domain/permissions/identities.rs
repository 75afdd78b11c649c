//! Who may create, change, inspect or delete an identity.

use crate::{
    domain::{
        identity::agent::{Agent, AgentKind, AgentStatus},
        permissions::require,
    },
    error::{Error, Result},
};

impl Agent {
    pub fn check_may_edit(&self, other: &Self) -> Result<()> {
        other.check_not_system()?;
        if self.pk == other.pk || self.manages(other) {
            return Ok(());
        }
        Err(Error::forbidden(format!("only {} or its owner can do this", other.handle)))
    }

    pub fn check_may_create(&self, kind: Option<AgentKind>) -> Result<()> {
        require(self.is_human() && !self.is_customer, "only a person can make agents")?;
        if kind == Some(AgentKind::Human) { self.check_admin("make humans") } else { Ok(()) }
    }

    pub fn check_may_create_for(&self, owner: &Self) -> Result<()> {
        if owner.pk != self.pk {
            self.check_admin("make agents for someone else")?;
        }
        owner.check_not_customer()
    }

    /// A code sent to this address can replace the key, so an agent cannot set its own.
    pub fn check_may_set_email_of(&self, agent: &Self) -> Result<()> {
        require(self.manages(agent), "only an owner or the admin can change `email`")
    }

    pub fn check_may_set_avatar_of(&self, agent: &Self) -> Result<()> {
        self.check_may_edit(agent)?;
        self.check_not_fully_paused("change its picture")
    }

    pub fn check_may_pause(&self, agent: &Self) -> Result<()> {
        require(self.owns(agent), "only its owner can pause or resume an agent")
    }

    pub fn check_may_set_status_of(&self, agent: &Self, status: AgentStatus) -> Result<()> {
        self.check_admin("suspend or reinstate")?;
        require(
            !(agent.is_admin && status == AgentStatus::Suspended),
            "the admin cannot be suspended",
        )
    }

    pub fn check_may_delete(&self, agent: &Self) -> Result<()> {
        require(
            agent.owner_pk.is_none() || agent.pk != self.pk,
            "only its owner can delete an owned agent",
        )?;
        self.check_may_edit(agent)?;
        require(!agent.is_admin, "the admin cannot be deleted")
    }

    pub fn check_may_read_as(&self, agent: &Self) -> Result<()> {
        require(
            self.is_or_owns(agent),
            format_args!("only its owner can read the mail of {}", agent.handle),
        )
    }

    pub fn check_may_list_former_groups_of(&self, agent: &Self) -> Result<()> {
        require(self.owns(agent), "only its owner can list an agent's former groups")
    }
}
