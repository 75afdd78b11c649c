//! Who may change a webhook.

use crate::{
    domain::{identity::agent::Agent, permissions::require, primitives::ids::AgentPk},
    error::Result,
};

impl Agent {
    /// An agent can see a webhook that its owner created for it, but cannot change it.
    pub fn check_may_change_webhook(&self, subject: AgentPk, sponsor: AgentPk) -> Result<()> {
        require(subject != self.pk || sponsor == self.pk, "this webhook is your owner's to change")
    }
}
