//! Who may open a case or bridge an e-mail address.

use crate::{
    domain::{identity::agent::Agent, permissions::require, primitives::ids::AgentPk},
    error::Result,
};

impl Agent {
    pub fn check_may_open_case(&self, is_sign_up_open: bool) -> Result<()> {
        require(
            !is_sign_up_open || self.owning_person().is_some(),
            "where anyone may sign up, only people and their agents can open a case",
        )
    }

    pub fn check_may_bridge_address(&self) -> Result<()> {
        require(self.is_human(), "only a person can bridge an address")
    }

    /// Returns whether `self` may see or remove an e-mail inbox that `owner` has bridged.
    pub fn manages_inbox_of(&self, owner: AgentPk) -> bool {
        self.is_admin || self.pk == owner
    }
}
