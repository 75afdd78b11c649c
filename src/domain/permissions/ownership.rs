//! Who owns whom. Most other permissions build on this.
//!
//! `store/identity/ownership.rs` has the same rules in SQL, and a test there compares the two.

use crate::domain::{
    identity::agent::{Agent, AgentKind},
    primitives::ids::AgentPk,
};

impl Agent {
    /// Returns a human's own `pk`, or that of an agent's owner. `None` for an ownerless agent.
    pub fn owning_person(&self) -> Option<AgentPk> {
        if self.is_human() { Some(self.pk) } else { self.owner_pk }
    }

    pub fn owning_person_handle(&self) -> Option<&str> {
        if self.is_human() { Some(&self.handle) } else { self.owner_handle() }
    }

    pub fn has_same_owner(&self, other: &Self) -> bool {
        self.owning_person().is_some() && self.owning_person() == other.owning_person()
    }

    /// Returns whether `self` has an owner's rights over `other`.
    pub fn owns(&self, other: &Self) -> bool {
        other.kind == AgentKind::Agent
            && other.owner_pk.map_or(self.owns_ownerless_agents(), |pk| pk == self.pk)
    }

    /// Returns whether `self` may change or delete `other`: as its owner, or as the admin if
    /// `other` is a human.
    pub fn manages(&self, other: &Self) -> bool {
        self.owns(other) || self.is_admin && other.is_human()
    }

    /// An agent with no owner belongs to the admin.
    pub fn owns_ownerless_agents(&self) -> bool {
        self.is_admin
    }

    pub fn is_or_owns(&self, other: &Self) -> bool {
        self.pk == other.pk || self.owns(other)
    }
}
