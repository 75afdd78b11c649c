//! Checks on an identity's own state: suspended, paused, in need of approval, or the admin.

use crate::{
    domain::identity::agent::{self, Agent, AgentStatus, Pause},
    error::{Code, Error, Result},
};

impl Agent {
    pub fn check_active(&self) -> Result<()> {
        match self.status {
            AgentStatus::Active => Ok(()),
            AgentStatus::Suspended => {
                Err(Code::AgentSuspended.because("this account is suspended; ask the admin"))
            }
            AgentStatus::Deleted => Err(agent::invalid_key()),
        }
    }

    /// Checks that `self` may do things that reach others: send, invite, or start a group.
    pub fn check_may_send(&self) -> Result<()> {
        self.check_active()?;
        if self.paused != Pause::None {
            return Err(Code::AgentPausedByOwner.because("this agent is paused by its owner"));
        }
        Ok(())
    }

    pub fn check_may_read(&self) -> Result<()> {
        if self.is_delivery_paused() {
            return Err(Code::AgentPausedByOwner
                .because("this agent is paused by its owner, and its mail is held"));
        }
        Ok(())
    }

    /// For changes that a fully paused agent must leave to its owner.
    pub fn check_not_fully_paused(&self, action: &str) -> Result<()> {
        if self.paused == Pause::Full {
            return Err(Code::AgentPausedByOwner
                .because(format!("this agent is paused by its owner, and cannot {action}")));
        }
        Ok(())
    }

    /// For text that others see but that cannot go through a draft, such as a group's name.
    pub fn check_needs_no_approval(&self, action: &str) -> Result<()> {
        if self.needs_approval {
            return Err(Error::forbidden(format!(
                "an agent whose sends need approval cannot {action}"
            )));
        }
        Ok(())
    }

    pub fn check_admin(&self, action: &str) -> Result<()> {
        if self.is_admin {
            Ok(())
        } else {
            Err(Error::forbidden(format!("only the admin can {action}")))
        }
    }

    pub fn check_not_deleted(&self) -> Result<()> {
        if self.is_deleted() {
            return Err(Code::AgentNotFound.because(format!("{} has been deleted", self.handle)));
        }
        Ok(())
    }

    pub fn check_not_system(&self) -> Result<()> {
        if self.is_system() {
            return Err(Code::SystemAgentProtected
                .because("`system` is the server itself; it only sends notices"));
        }
        Ok(())
    }
}
